"""Answers bounded from both sides: by a prefix of the chase, and by finite models.

Start at `bounds`, which runs several chases in turns. Each is a `structure`, on an `engine` that takes its nulls from
`nulls`.
"""
