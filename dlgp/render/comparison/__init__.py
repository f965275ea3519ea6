"""A comparison of stores as text, JSON and a web page."""
