"""Evaluation: the engines in which rules are applied and queries answered. Nothing here outlasts a run."""
