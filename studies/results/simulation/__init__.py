"""Flights of one vehicle, a formation or a flock. These are simulated, not proved."""
