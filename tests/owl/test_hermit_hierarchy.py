"""On random Horn ontologies, the hierarchies agree with HermiT. DLGP_OWL_SEEDS sets how many."""

import os
import random

from dlgp import InconsistentError, KnowledgeBase, Limits
from tests.owl.horn_ontologies import CLASS_AXIOMS, PROPERTY_AXIOMS, Generator
from tests.owl.test_hermit import hermit

SEEDS = range(int(os.environ.get("DLGP_OWL_SEEDS", "100")))
QUERIES = """@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> @prefix owl: <http://www.w3.org/2002/07/owl#>
?(X, Y) :- rdfs:subClassOf(X, Y).
?(X, Y) :- rdfs:subPropertyOf(X, Y), owl:ObjectProperty(X).
"""
BEYOND_TREES = ("Value(", "OneOf", "Self", "Cardinality(2", "HasKey", "eflexive")


def ontology(seed):
    """Every other one has no facts, and more axioms, but only those that consequence-based reasoning takes."""
    generator = Generator(random.Random(seed))
    text = generator.ontology("http://example.org/o")
    if seed % 2:
        return text
    axioms = [generator.fill(templates, 3) for templates in [CLASS_AXIOMS] * 14 + [PROPERTY_AXIOMS] * 4]
    kept = [axiom for axiom in axioms if not any(word in axiom for word in BEYOND_TREES)]
    header = [line for line in text.split("\n") if line.startswith(("Prefix", "Ontology", "Declaration"))]
    return "\n".join([*header, *kept, ")"])


def ours(path):
    """The subsumptions, or None for an inconsistency, and whether reasoning ended."""
    with KnowledgeBase().load(path) as kb:
        try:
            results = kb.query_all(QUERIES, limits=Limits(max_facts=1000, max_rewritings=100, timeout=20))
        except InconsistentError:
            return None, True
        return {row for found in results for row in found}, results.complete


def test_agreement(tmp_path):
    paths = [tmp_path / f"{seed}.ofn" for seed in SEEDS]
    for seed, path in zip(SEEDS, paths, strict=True):
        path.write_text(ontology(seed), encoding="utf-8")
    decided, wrong = 0, []
    for path, expected in zip(paths, hermit(paths, "subsumptions"), strict=True):
        found, complete = ours(path)
        decided += complete and expected is not None
        if found != expected and (complete or (expected is not None and not found <= expected)):
            wrong.append((str(path), found and expected and found ^ expected))
    assert wrong == []
    print(f"{decided} of {len(paths)} consistent and decided")
    assert decided > 0.5 * len(paths)
