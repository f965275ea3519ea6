"""The generic evaluators and their engine, against the naive reference."""

import random
from itertools import combinations, product

import pytest

from dlgp import DlgpError, InconsistentError, KnowledgeBase, Limits
from dlgp.engines.generic import csp, table
from dlgp.engines.generic.engine import GenericEngine
from dlgp.engines.generic.memory_store import MemoryStore
from dlgp.engines.generic.source import store_program
from dlgp.engines.protocol import Task
from dlgp.logic.formulas import Atom, Predicate, Query, Rule, atom, variables
from dlgp.logic.terms import is_null
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.syntax.writer import Writer
from tests import reference
from tests.generators import PREDICATES, random_atom, random_program

EVALUATORS = ["backtrack", "csp"]
TERMS = ("a", "b", "c", "d", "e", "42", "_:n")
EDGE = Predicate("r", 2)
FLAG = Predicate("flag", 0)


def random_atoms(rng, size):
    return {random_atom(rng, TERMS, constants=0) for _ in range(size)} | {Atom(FLAG, ())}


def random_conjunctive_query(rng):
    names = ("X", "Y", "Z", "W", "V", "U")[: rng.randint(2, 6)]
    body = tuple(random_atom(rng, names, (*PREDICATES, *PREDICATES, EDGE, FLAG)) for _ in range(rng.randint(1, 5)))
    return Query(tuple(rng.choice((*variables(body) * 4, "a")) for _ in range(rng.randint(0, 3))), body)


def fill(target, atoms):
    for predicate in {found.predicate for found in atoms}:
        target.add(predicate, [found.terms for found in atoms if found.predicate == predicate])
    return target


def contents(store):
    return {Atom(predicate, row) for predicate in store.predicates() for row in store.match(predicate, {})}


def assert_answers(engine, query, atoms):
    rows = {tuple(match.get(term, term) for term in query.answer) for match in reference.matches(query.body, atoms)}
    certain = {row for row in rows if not any(map(is_null, row))}
    assert sorted(engine.select([query], certain=False)) == sorted(rows), query
    assert sorted(engine.select([query])) == sorted(certain), query
    some = engine.select([query], limit=2)
    assert set(some) <= certain and len(some) == min(2, len(certain)), query


def engine_on(edges, evaluator, budget=None):
    engine = GenericEngine(None, evaluator, budget or Budget())
    engine.add(EDGE, [(f"n{one}", f"n{other}") for one, other in edges])
    return engine


@pytest.mark.parametrize("evaluator", EVALUATORS)
@pytest.mark.parametrize("in_place", [False, True])
def test_queries_over_a_store_and_its_overlay(evaluator, in_place, monkeypatch):
    if in_place:  # as for large data
        monkeypatch.setattr(table, "ROWS_PER_PROBE", 1)
        monkeypatch.setattr(table, "CACHED_ROWS", 0)
        monkeypatch.setattr(csp, "SMALL", 15)
        monkeypatch.setattr(csp, "REPEATED_MATCHES", 0)
    for seed in range(60 if evaluator == "backtrack" else 12):
        rng = random.Random(seed)
        stored, early, added, removed = (random_atoms(rng, size) for size in (70, 10, 15, 15))
        store = fill(MemoryStore(), stored)
        engine = fill(GenericEngine(store, evaluator, Budget()), early)
        engine.load(store_program(store), None)
        atoms = stored | early
        for step in range(4):
            if step == 1:
                fill(engine, added)
                atoms |= added
            elif step == 2:
                for predicate, row in removed:
                    engine.remove(predicate, [row])
                atoms -= removed
            elif step == 3:
                engine.merge({"e": "a"})
                atoms = {found.substitute({"e": "a"}) for found in atoms}
            assert sum(map(engine.size, engine.predicates())) == len(atoms)
            for _ in range(4):
                assert_answers(engine, random_conjunctive_query(rng), atoms)
        assert contents(store) == stored


@pytest.mark.parametrize("evaluator", EVALUATORS)
def test_the_chase_over_a_store(evaluator):
    finished = 0
    for seed in range(150 if evaluator == "backtrack" else 50):
        program = random_program(random.Random(seed), equality=True, top=seed % 3 == 0, constraints=True)
        models = [reference.chase(program, query=query, size=150) for query in program.queries]
        if not all(model.finished for model in models):
            continue
        store = MemoryStore()
        for predicate, rows in program.batches(None, "k"):
            store.add(predicate, rows)
        before, program.facts = contents(store), []
        kb = KnowledgeBase(store=store, evaluator=evaluator).add("\n".join(Writer().program(program)))
        try:
            results = kb.query_all(strategy="chase", limits=Limits(max_rounds=12, max_facts=3000))
        except InconsistentError:
            assert not models[0].consistent, seed
            continue
        if all(answers.complete for answers in results):
            finished += 1
            assert models[0].consistent, seed
            for answers, query, model in zip(results, program.queries, models, strict=True):
                assert set(answers) == reference.answers(query, model.atoms), seed
        assert contents(store) == before
    assert finished > 20


@pytest.mark.parametrize("evaluator", EVALUATORS)
def test_matches_that_give_the_same_answer_are_not_listed(evaluator):
    """Each answer has 8 ** 23 matches."""
    path = [atom("r", f"X{step}", f"X{step + 1}") for step in range(12)]
    arms = [
        atom("r", f"Y{arm}_{step}" if step else "X0", f"Y{arm}_{step + 1}") for arm in range(4) for step in range(3)
    ]
    engine = engine_on(product(range(8), repeat=2), evaluator)
    assert engine.count([Query(("X0", "X12"), (*path, *arms))]) == 64


def test_a_body_of_thousands_of_atoms():
    body = tuple(atom("r", f"X{step}", f"X{step + 1}") for step in range(3000))
    assert sorted(engine_on([(0, 1), (1, 0)], "backtrack").select([Query(("X0", "X3000"), body)])) == [
        ("n0", "n0"),
        ("n1", "n1"),
    ]


@pytest.mark.parametrize("evaluator", EVALUATORS)
def test_a_hopeless_search_honours_the_budget(evaluator):
    pigeons = tuple(atom("r", f"X{one}", f"X{other}") for one, other in combinations(range(19), 2))
    with Budget(Limits(timeout=0.5)) as budget, pytest.raises(LimitReached):
        holes = [(one, other) for one, other in product(range(18), repeat=2) if one != other]
        engine_on(holes, evaluator, budget).select([Query((), pigeons)])


def test_a_round_stops_once_it_has_no_room():
    engine = engine_on(product(range(30), repeat=2), "backtrack")
    body = tuple(atom("r", f"X{step}", f"X{step + 1}") for step in range(8))
    assert 100 < sum(engine.derive([Task(Rule((atom("path", *variables(body)),), body), 0)], 100).values()) < 1000


def test_a_selective_query_does_not_scan_the_store():
    class Unscanned(MemoryStore):
        def match(self, predicate, bound):
            assert bound
            return super().match(predicate, bound)

    store = Unscanned()
    store.add(EDGE, [(f"n{number}", f"n{number + 1}") for number in range(5000)])
    store.add(Predicate("p", 1), [(f"n{number}",) for number in range(5000)])
    engine = GenericEngine(store, "backtrack", Budget())
    engine.load(store_program(store), None)
    assert engine.select([Query(("Y",), (atom("p", "Y"), atom("r", "X", "Y"), atom("r", "n7", "X")))]) == [("n9",)]


def test_a_store_as_a_source():
    store = fill(MemoryStore(), {atom("p", "a"), atom("p", "_:x"), atom("r", "_:x", "_:y")})
    (source,) = store_program(store).sources
    assert {fact.atoms for fact in source.statements()} == {(atom("p", "a"),), (atom("p", "X1"), atom("r", "X1", "X2"))}
    assert (source.count(), source.estimate({EDGE})) == (2, 1)
    wide = Predicate("_weighted_r", 3)
    assert list(source.weighted(0.5).batches({wide}, "")) == [(wide, [("_:x", "_:y", "1.000000000")])]


def test_a_bare_store_refuses_what_it_would_lose(tmp_path):
    store = MemoryStore()
    kb = KnowledgeBase(store=store).add("p(a). a = b.")
    with pytest.raises(DlgpError, match="the equality a = b"):
        kb.persist()
    assert list(kb.query("?(X) :- p(X).")) == [("a",), ("b",)]
    (path := tmp_path / "r.csv").write_text("a,b\n")
    with pytest.raises(DlgpError, match=r"the confidence 0\.5"):
        KnowledgeBase(store=store).load(path).persist(sources={path: 0.5})
    path.write_text("a,b\n" * 30_000 + "a,b,c\n")
    with pytest.raises(DlgpError, match=r"r\.csv:30001"):
        KnowledgeBase(store=store).add("p(a).").load(path).persist()
    assert not contents(store)
