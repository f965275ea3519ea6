"""SPARQL queries."""
