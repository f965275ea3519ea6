"""Join plans against the reference's nested loops, on relations with hubs."""

import random
from itertools import pairwise

import pytest

from dlgp import KnowledgeBase
from dlgp.engines.sql.select import Joins
from dlgp.logic.formulas import Atom, Predicate, Query, variables
from dlgp.reasoning.engine_choice import duckdb_engine, memory_engine
from dlgp.runtime.limits import Budget
from tests.generators import random_atom
from tests.reference import matches

PREDICATES = (Predicate("r", 2), Predicate("s", 2), Predicate("t", 3))


@pytest.mark.parametrize(
    ("make", "seeds", "thresholds"),
    [
        (memory_engine, 300, {"memory.joins.BUSY_KEY": 0, "memory.joins.CHUNK_WORK": 20}),
        (duckdb_engine, 60, {"sql.select.BUSY_KEY": 0, "sql.select.BUSY_JOIN": 0, "sql.select.BRIDGE_RATIO": 0}),
        (duckdb_engine, 150, {"sql.select.BRIDGED_KEY": 0, "sql.select.BRIDGE_RATIO": 1000}),
        (duckdb_engine, 100, {"sql.select.SPARSE": 0.001, "sql.select.SPREAD": 0, "sql.select.LEAST_SPREAD": 0}),
        (duckdb_engine, 100, {"sql.reduction.LEAST_PRODUCT": 0, "sql.reduction.GAIN": 0}),
    ],
)
def test_cyclic_joins(make, seeds, thresholds, monkeypatch):
    """The thresholds are moved so that a plan meant for large data is chosen wherever it can be."""
    for name, value in thresholds.items():
        monkeypatch.setattr(f"dlgp.engines.{name}", value)
    rng = random.Random(0)
    facts = {random_atom(rng, ["a"] * 3 + [*"bcdef", "_:n"], PREDICATES) for _ in range(90)}
    engine = make(Budget())
    for predicate in PREDICATES:
        engine.add(predicate, [fact.terms for fact in facts if fact.predicate == predicate])
    for _ in range(seeds):
        cycle = [Atom(rng.choice(PREDICATES[:2]), pair) for pair in pairwise(rng.choice(["XYZX", "XYZVX"]))]
        others = [random_atom(rng, list("XYZWXYZWa"), PREDICATES) for _ in range(rng.randint(1, 3))]
        body = (*cycle[: rng.randint(1, 5)], *others)
        answer = tuple(variable for variable in variables(body) if rng.random() < 0.6)
        expected = {tuple(match[variable] for variable in answer) for match in matches(body, facts)}
        certain = [row for row in expected if "_:n" not in row]
        assert sorted(engine.select([Query(answer, body)], certain=False)) == sorted(expected), body
        assert engine.count([Query(answer, body)]) == len(certain), body
    engine.close()


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
def test_triangles_through_a_hub(store, tmp_path):
    """Any two of its atoms have 2.5 billion matches."""
    (tmp_path / "e.csv").write_text("".join(f"h,n{n}\nn{n},h\nn{n},n{n + 1}\n" for n in range(50_000)))
    with KnowledgeBase(store=store).load(tmp_path) as kb:
        assert kb.query("?(X, Y, Z) :- e(X, Y), e(Y, Z), e(Z, X).", count=True).count == 3 * 49_999


@pytest.mark.parametrize(("shift", "reduced"), [(0, False), (190, True)])
def test_only_an_atom_that_refuses_many_rows_reduces_a_join(shift, reduced, monkeypatch):
    reductions, semi_join = [], Joins._semi_join
    monkeypatch.setattr(Joins, "_semi_join", lambda *given: reductions.append(given) or semi_join(*given))
    monkeypatch.setattr("dlgp.engines.sql.reduction.GAIN", 0)
    rng = random.Random(0)
    r, s = ({tuple(f"n{rng.randrange(200) + by}" for _ in "XY") for _ in range(8000)} for by in (0, shift))
    engine = duckdb_engine(Budget())
    engine.add(PREDICATES[0], r)
    engine.add(PREDICATES[1], s)
    body = (Atom(PREDICATES[0], ("X", "Y")), Atom(PREDICATES[0], ("X", "Z")), Atom(PREDICATES[1], ("Y", "Z")))
    expected = sum((f"n{x}", y) in r and (f"n{x}", z) in r for y, z in s for x in range(200))
    assert engine.count([Query(("X", "Y", "Z"), body)]) == expected
    assert bool(reductions) == reduced
    engine.close()
