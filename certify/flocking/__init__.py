"""The proofs for a flock."""
