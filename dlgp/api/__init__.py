"""The public API: one `State`, a module for each call on it, and the classes of the results."""
