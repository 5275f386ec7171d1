"""What runs in flight, step by step. It needs no solver."""
