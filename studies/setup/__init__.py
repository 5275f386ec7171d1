"""What a study describes, worked out once for all its designs."""
