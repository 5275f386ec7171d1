"""What is made of a finished design: its files, its sensitivity and its flights."""
