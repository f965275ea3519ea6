"""Explanations where statements have tests, negations, computed values or aggregates."""
