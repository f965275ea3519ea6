"""Faults in the state that a limit, a pause or a change of engine leaves behind."""

from contextlib import suppress
from itertools import count

import pytest

from dlgp import InconsistentError, KnowledgeBase, Limits
from dlgp.engines.sql.engine import SqlEngine
from dlgp.reasoning.planning import STRATEGIES
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop
from tests.differential import stressed

CHAIN = "".join(f"e(n{n}, n{n + 1}). " for n in range(8)) + "t(X, Y) :- e(X, Y). t(X, Z) :- t(X, Y), e(Y, Z)."


def after_each_timeout(text, first, second, *, store):
    """Stop the query `first` at each look at the clock in turn, and list what `second` then gives.

    None stands for an inconsistency. The last run is the one in which `first` was not stopped.
    """
    results = []
    for looks in count():
        with KnowledgeBase(store=store).add(text) as kb:
            stopped = False
            with suppress(InconsistentError), stressed(step=1):
                stopped = not first(kb, Limits(timeout=looks)).complete
            try:
                results.append(set(second(kb)))
            except InconsistentError:
                results.append(None)
        if not stopped:
            break
    assert len(results) > 3, "the query was hardly ever stopped"
    return results


def ask(text, **options):
    return lambda kb, limits=None: kb.query(text, limits=limits, **options)


@pytest.mark.parametrize("store", ["memory:", "sqlite:"])
@pytest.mark.parametrize("conflict", ["! :- p(X, Y).", "X = Y :- p(X, Y)."])
def test_a_timeout_does_not_hide_an_inconsistency_from_later_queries(store, conflict):
    text, query = f"p(1, 2). q(X) :- p(X, Y). {conflict} r(X) :- p(X, Y).", ask("?(X) :- q(X).")
    assert all(found is None for found in after_each_timeout(text, query, query, store=store))


def test_a_timeout_does_not_lose_facts_that_are_loaded_after_a_merge():
    text = "a = b. s(a). f(a, a). f(b, c). r(X, Y), s(Y) :- s(X). u(X) :- f(X, Y)."
    query = ask("?(Y) :- u(X), f(X, Y), s(X).", strategy="compiled")
    for found in after_each_timeout(text, query, query, store="sqlite:"):
        assert found == {("a",), ("b",), ("c",)}


def test_a_merge_that_ran_out_of_memory_is_not_built_upon(monkeypatch):
    def refuse(*_):
        raise LimitReached(Stop("memory", 1 << 20))

    with KnowledgeBase(store="duckdb:").add("p(a, b). q(b). X = Y :- p(X, Y).") as kb:
        with monkeypatch.context() as patched:
            patched.setattr(SqlEngine, "merge", refuse)
            assert not kb.query("?(X) :- q(X), p(X, X).").complete
        assert set(kb.query("?(X) :- q(X), p(X, X).")) == {("a",), ("b",)}


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
def test_limits_count_from_the_start_of_each_query(store):
    with KnowledgeBase(store=store).add("p(a). p(b). p(c). r(X, Y) :- p(X).") as kb:
        counts = [kb.query("?(X) :- r(X, Y).", limits=Limits(max_facts=0)).count for _ in range(3)]
        assert counts == [1, 2, 3]
        kb.add("p(d).")
        assert kb.query("?(X) :- r(X, Y).", limits=Limits(max_facts=1, max_rounds=1)).complete


@pytest.mark.parametrize("rules", [CHAIN, "s(a). t(a, X), s(Y), n(X, Y) :- s(X). t(X, Y) :- t(X, Z), n(Z, Y)."])
def test_pauses_do_not_change_what_a_limit_on_rounds_allows(rules, monkeypatch):
    def size():
        return len(KnowledgeBase().add(rules).saturate(limits=Limits(max_rounds=4)))

    unpaused = size()
    monkeypatch.setattr("dlgp.reasoning.migration.STATEMENT", 1e9)
    with stressed(step=0.08):
        assert size() == unpaused


@pytest.mark.parametrize("store", ["memory:", "duckdb:", "sqlite:"])
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("limit", ["timeout", "max_rounds", "max_facts", "max_rewritings", "memory_limit"])
def test_a_limit_of_zero_gives_a_result(store, strategy, limit):
    text = "p(a). r(X, Y), p(Y) :- p(X). r(X, Z) :- r(X, Y), r(Y, Z). ! :- r(X, X), q(X)."
    with KnowledgeBase(store=store).add(text) as kb, stressed(step=0.02):
        answers = kb.query("?(X) :- r(X, Y).", strategy=strategy, limits=Limits(**{"timeout": 1} | {limit: 0}))
    assert set(answers) <= {("a",)}
    assert not answers.complete or answers.count == 1


def test_nulls_stay_apart_when_a_chase_returns_to_duckdb():
    steps = "".join(f"r{n + 1}(X, Z) :- r{n}(X, Y). same(X, Y) :- r{n}(X, N), r{n}(Y, N)." for n in range(1, 12))
    names = [f"c{n}" for n in range(4)]
    text = "".join(f"r0({name}, k)." for name in names) + "r1(X, Z) :- r0(X, Y)." + steps
    text += "".join(f"n(X, N) :- r{n}(X, N)." for n in range(1, 12))
    with KnowledgeBase().add(text) as kb, stressed(step=0.004, restless=True):
        saturation = kb.saturate()
        nulls = [atom.terms[1] for atom in saturation if atom.predicate.name == "n"]
    assert len(set(nulls)) == len(nulls) == 44


def test_views_catch_up_after_a_change_of_engine():
    text = CHAIN + "h(X, Y), g(Y) :- g(X). g(X) :- t(n0, X). k(X) :- g(X). k(X) :- l(X). l(z)."
    text = text.replace("g(X) :- t(n0, X)", "l(X) :- t(n0, X)")
    with KnowledgeBase().add(text) as kb:
        assert kb.query("?(X) :- k(X).", strategy="combined").count == 9
        kb.add("e(n8, n9). g(y).")
        with stressed(step=0.03, restless=True):
            assert kb.query("?(X) :- k(X).", strategy="combined").count == 11


def test_the_parts_of_two_rewriters_do_not_mix(monkeypatch):
    monkeypatch.setattr("dlgp.rewriting.rewriter.LARGEST_PRODUCT", 0)
    text = CHAIN
    for p, constant in (("p", "a"), ("q", "b")):
        text += f"{p}r(X, Y), {p}(Y) :- {p}(X). {p}({constant})."
        text += "".join(f"{p}r(X, Y) :- {p}{n}(X), t(X, X). {p}{n}(z)." for n in range(2))
    with KnowledgeBase().add(text) as kb:
        for p, constant in (("p", "a"), ("q", "b")):
            answers = kb.query(f"?(X, Y) :- {p}r(X, U), {p}r(Y, V).", strategy="combined")
            assert set(answers) == {(constant, constant)}


INPUTS = {
    "facts.dlgp": "p(a).\n" * 3,
    "facts.ttl": "<http://e/a> <http://e/p> <http://e/b> .",
    "axioms.ofn": "Ontology(SubClassOf(<http://e/a> <http://e/b>))",
    "rules.ruleml": "<RuleML><Assert><Atom><Rel>p</Rel><Ind>a</Ind></Atom></Assert></RuleML>",
}


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize("command", ["query", "saturate", "rewrite", "explain", "analyse", "compile"])
def test_the_timeout_covers_reading(name, command, cli, tmp_path, monkeypatch):
    def ring(budget):
        budget.alarm.append(None)
        return budget

    monkeypatch.setattr(Budget, "__enter__", ring)
    (tmp_path / name).write_text(INPUTS[name])
    with pytest.raises(LimitReached):
        KnowledgeBase().load(tmp_path / name, limits=Limits(timeout=0))
    run = cli(command, tmp_path / name, "--timeout", 0, "--format", "json")
    assert (run.code, run.json["status"], run.json["reason"]) == (3, "incomplete", "the timeout of 0 s was reached")


def test_a_stopped_run_gives_answers_even_if_there_is_no_time_to_fetch_them_all(monkeypatch):
    select = SqlEngine.select

    def slow(engine, union, *, certain=True, limit=None):
        if limit is None:
            raise LimitReached(Stop("timeout", 1))
        return select(engine, union, certain=certain, limit=limit)

    monkeypatch.setattr(SqlEngine, "select", slow)
    monkeypatch.setattr("dlgp.engines.duckdb.engine.DuckDBEngine.sorted_answers", lambda *given: slow(*given[:2]))
    facts = "".join(f"p(c{number})." for number in range(1500))
    with KnowledgeBase(store="duckdb:").add(facts + "r(X, Y), p(Y) :- p(X).") as kb:
        options = {"strategy": "chase", "limits": Limits(max_rounds=2)}
        fetched, counted = kb.query("?(X) :- p(X).", **options), kb.query("?(X) :- p(X).", count=True, **options)
    assert (len(set(fetched)), fetched.complete) == (1000, False)
    assert (counted.count, counted.complete) == (1500, False)
