"""R2RML, the W3C's language for mapping relational databases to RDF (Das, Sundara and Cyganiak, 2012)."""
