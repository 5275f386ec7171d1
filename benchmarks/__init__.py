"""The figures of docs/figures.md. Speeds are ratios to a baseline measured in the same run."""
