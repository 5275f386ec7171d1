"""Non-linear flight, for simulation."""
