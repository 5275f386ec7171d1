"""A result as files, tables, plots and a report."""
