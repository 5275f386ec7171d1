"""Flights of one vehicle, a formation or a flock. What is measured here is simulated, not proved."""
