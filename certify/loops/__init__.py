"""Loops and graphs, made ready for a proof."""
