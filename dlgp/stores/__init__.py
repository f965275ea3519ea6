"""Persistence: facts in relational databases, graph databases and Spark."""
