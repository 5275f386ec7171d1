"""The machines by themselves: physical data, presets and open-loop models."""
