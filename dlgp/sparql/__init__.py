"""SPARQL queries that are not conjunctive: the reasoner answers their patterns, and Oxigraph does the rest.

`matching` turns the patterns into conjunctive queries. `evaluation` takes their answers: `graph` writes them as RDF,
`translation` writes the query over that graph, and `oxigraph` runs it.
"""
