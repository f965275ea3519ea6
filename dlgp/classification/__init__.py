"""The hierarchy of classes and of properties.

Start at `classifier`. `rolling_up` turns rules into a `terminology`, on which `consequences` reasons without a chase.
`probing` asks the reasoner about what that leaves open. The result is a `taxonomy`, which `schema` offers to queries.
"""
