"""Answers as tables, as text in each format, as files and as data frames."""
