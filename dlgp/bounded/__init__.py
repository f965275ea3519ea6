"""Answers bounded from both sides: by a prefix of the chase, and by finite models."""
