"""The proof of a rate, and of an envelope."""
