"""Stores that speak SQL."""
