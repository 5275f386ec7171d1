"""A study's tables: their schema, spelling and overrides, and the bundled studies."""
