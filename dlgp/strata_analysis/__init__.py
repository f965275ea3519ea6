"""The strata of extended rules, and whether reasoning on them is sure to end."""
