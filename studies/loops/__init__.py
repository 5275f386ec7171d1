"""One design's loops, and what is computed of them."""
