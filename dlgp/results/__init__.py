"""Answers as plain values: what reasoning and contexts give, and the renderers take."""
