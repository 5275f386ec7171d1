"""How a search scores and improves designs, and the grid of a sweep."""
