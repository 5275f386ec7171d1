"""The work of each command. Each returns whether its result is good."""
