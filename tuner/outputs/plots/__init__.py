"""The plots of the commands and of the report."""
