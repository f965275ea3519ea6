"""Negation, tests, computed values and aggregates, in strata above the reasoner.

Start at `reasoner`. `lowering` turns the program into pure rules and *definitions*, which hold all that is extended.
`layers` orders the definitions, `recipes` plans each as queries and steps, and `evaluation` runs those. The results lie
on the `shelf`, where the ordinary reasoner of `base` reads them as facts.
"""
