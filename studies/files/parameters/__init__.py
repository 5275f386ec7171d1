"""Parameter files, as each autopilot's own tools save and load them."""
