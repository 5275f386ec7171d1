"""The proofs of a real flight: peaks under the clip, arrival and the final radius."""
