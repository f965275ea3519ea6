"""The in-memory engine: sets of tuples, hash indexes, and joins generated as Python code."""
