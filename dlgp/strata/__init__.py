"""Negation, tests, computed values and aggregates, in strata above the reasoner."""
