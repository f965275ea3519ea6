"""SPARQL queries that are not conjunctive: the reasoner answers their patterns, and Oxigraph does the rest."""
