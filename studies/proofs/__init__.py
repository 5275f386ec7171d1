"""What is proved of one design, how that is said, and its verification."""
