"""Why rows are missing from an answer: terms that differ only in their spelling, and cells with no value.

Start at `survey`. It takes a sample of the facts (`samples`, `probes`) and the statements in one form (`outlines`).
`loose_chase` runs them with a tolerant matching, and the rows that only this finds are the missing ones.
"""
