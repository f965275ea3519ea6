"""OWL 2 ontologies, in every syntax, translated to existential rules."""
