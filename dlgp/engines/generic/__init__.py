"""Reasoning over any store, through the narrow protocol alone."""
