"""Firmware that a drone already has, to which we only stream setpoints."""
