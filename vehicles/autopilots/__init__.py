"""What makes a machine follow its reference: one module for each autopilot."""
