"""What sets the variants of the chase apart, and what equality, `@top` and constraints mean."""

import pytest

from dlgp import InconsistentError, KnowledgeBase, Limits, load
from dlgp.chase.chase import Chase
from dlgp.engines.memory.engine import MemoryEngine
from dlgp.logic.formulas import Predicate
from dlgp.reasoning import migration
from dlgp.reasoning.engine_choice import duckdb_engine, memory_engine
from dlgp.runtime.limits import Budget
from dlgp.syntax.reader import read
from tests.case_files import CASES


@pytest.fixture(params=["memory:", "duckdb:"])
def kb(request):
    with KnowledgeBase(store=request.param) as base:
        yield base


def facts(saturation):
    """Each fact as text, with `_` for a null."""
    return sorted(f"{p.name}({','.join('_' if t[0] == '_' else t for t in terms)})" for p, terms in saturation)


def running_example():
    lines = (CASES / "chase" / "paper-running-example.dlgp").read_text().splitlines()
    return "\n".join(line for line in lines if line.startswith("[R"))


def test_paper_examples_4_and_5(kb):
    saturation = kb.add(running_example() + "accreditedManager(claire), woman(claire).").saturate()
    assert saturation.complete
    first_step = {"isManagerOf(claire,_)", "project(_,_,_,_)", "security(_)"}
    second = {"hasManager(_,claire)", "sensitiveArea(_)", "hasArea(_,_)", "hasScManager(_,_)", "hasAdmManager(_,_)"}
    assert first_step | second | {"criticalManager(claire)"} <= set(facts(saturation))


def test_paper_example_6(kb):
    kb.add("manager(tom), isManagerOf(tom, project7). isManagerOf(X, Y) :- manager(X).")
    assert facts(kb.saturate()) == ["isManagerOf(tom,project7)", "manager(tom)"]


@pytest.mark.parametrize(
    ("variant", "invented"), [("restricted", 1), ("core", 1), ("semi-oblivious", 2), ("oblivious", 3)]
)
def test_each_variant_invents_its_own_number_of_nulls(kb, variant, invented):
    kb.add("p(a, 1). p(a, 2). p(b, 1). q(b, c). q(X, Z) :- p(X, Y).")
    assert sum("_" in fact for fact in facts(kb.saturate(chase=variant))) == invented


def test_the_core_chase_ends_where_the_restricted_one_does_not(kb):
    kb.add("r(a, b). r(Y, Z) :- r(X, Y). r(Y, Y) :- r(X, Y), r(Y, Z).")
    assert not kb.saturate(limits=Limits(max_rounds=8)).complete
    core = kb.saturate(chase="core", limits=Limits(max_rounds=8))
    assert core.complete
    assert facts(core) == ["r(a,b)", "r(b,b)"]


def test_the_core_of_redundant_input(kb):
    assert facts(kb.add("p(a, X), q(X). p(a, b). q(b). p(c, Y).").saturate(chase="core")) == [
        "p(a,b)",
        "p(c,_)",
        "q(b)",
    ]


def test_weak_acyclicity_promises_nothing_of_the_oblivious_chase(kb, monkeypatch):
    monkeypatch.setattr("dlgp.reasoning.budgets.DEFAULT_SECONDS", 1)
    kb.add("p(a, b). p(X, Z) :- p(X, Y).")
    assert kb.saturate(chase="semi-oblivious").complete
    assert "default budget" in kb.saturate(chase="oblivious").reason


def test_one_trigger_can_satisfy_another_of_the_same_rule(kb):
    kb.add("e(a, b). e(b, a). r(X, Z), r(Y, Z) :- e(X, Y).")
    assert facts(kb.saturate()) == ["e(a,b)", "e(b,a)", "r(a,_)", "r(b,_)"]


def test_a_violation_names_the_constraint_and_the_facts(kb):
    kb.add("open(door). shut(X) :- locked(X). locked(door).\n[either] ! :- open(X), shut(X).")
    with pytest.raises(InconsistentError, match=r"\[either\].* by open\(door\), shut\(door\)"):
        kb.query_all()


def test_a_violation_found_by_rewriting_names_stated_facts(kb):
    kb.add("open(door). shut(X) :- locked(X). locked(door). ! :- open(X), shut(X).")
    with pytest.raises(InconsistentError, match=r"by (?=.*open\(door\))(?=.*locked\(door\))"):
        kb.query_all(strategy="compiled")


def test_a_clash_names_the_rule_and_the_facts(kb):
    kb.add("age(kim, 41). age(kim, 42). [key] A = B :- age(P, A), age(P, B).")
    with pytest.raises(InconsistentError, match=r"41 and 42 .*\[key\](?=.*age\(kim, 41\))(?=.*age\(kim, 42\))"):
        kb.query_all()


def test_two_spellings_of_one_value_do_not_clash(kb):
    kb.add("@una size(a, 1). size(a, 1.0). big(1). X = Y :- size(A, X), size(A, Y).")
    assert list(kb.query("?(X) :- big(X).")) == [("1",), ("1.0",)]


def test_a_key_is_not_a_quadratic_join(kb):
    """Its self-join would have 400 million matches."""
    kb.add("".join(f"item(i{n}).\n" for n in range(20_000)))
    kb.add("box(X, B), in(B, store) :- item(X). in(main, store). A = B :- in(A, S), in(B, S).")
    assert kb.query("?(X) :- box(X, main).", count=True).count == 20_000


def test_a_constant_of_one_query_is_no_answer_to_another(kb):
    kb.add("@top thing p(a). known(X) :- thing(X). ? :- known(zed). ?(X) :- known(X).")
    assert [list(answers) for answers in kb.query_all()] == [[()], [("a",)]]


@pytest.mark.parametrize("strategy", ["rewrite", "compiled"])
def test_rewriting_never_ignores_an_equality(kb, strategy):
    kb.add("p(a, b). p(a, c). q(b). X = Y :- p(A, X), p(A, Y).")
    answers = kb.query("?(X) :- q(X).", strategy=strategy)
    assert list(answers) == [("b",)]
    assert "equality" in answers.reason


def test_an_irrelevant_endless_rule_does_no_harm(kb):
    kb.add("s(a, b). s(Y, Z) :- s(X, Y). s(X, Z) :- s(X, Y), s(Y, Z). q(X) :- p(X). p(c).")
    good, bad = kb.query_all("?(X) :- q(X). ? :- s(X, X).", limits=Limits(max_rounds=4))
    assert (list(good), good.complete, bad.complete) == ([("c",)], True, False)


def test_an_unchecked_constraint_leaves_every_answer_incomplete(kb):
    kb.add("s(a, b). s(Y, Z) :- s(X, Y). s(X, Z) :- s(X, Y), s(Y, Z). ! :- s(X, X). p(c).")
    assert not kb.query("?(X) :- p(X).", limits=Limits(max_rounds=4)).complete


def test_a_body_of_thousands_of_atoms(kb):
    body = ", ".join(f"e(X{n}, X{n + 1})" for n in range(1200))
    kb.add(f"e(a, b). e(b, a). e(c, d). far(X0) :- {body}.")
    assert list(kb.query("?(X) :- far(X).")) == [("a",), ("b",)]


def test_a_long_chase_skips_rules_that_cannot_be_set_off():
    links = "".join(f"t(n{n}, next, n{n + 1}).\n" for n in range(3000))
    idle = "".join(f"t(X, idle{n}, X) :- t(X, never{n}, Y).\n" for n in range(10))
    program, _ = read(f"{links}{idle} t(n0, is, reached). t(Y, is, reached) :- t(X, is, reached), t(X, next, Y).", "t")
    engine = MemoryEngine()
    engine.load(program, None)
    chase = Chase(engine, program.rules)
    chase.run()
    assert engine.size(Predicate("t", 3)) == 6001
    assert chase.tasks < 2 * 3000


def test_a_rule_is_not_applied_until_each_predicate_of_its_body_has_a_fact():
    idle = "".join(f"q{n}(X) :- reached(X), late{n}(X).\n" for n in range(200))
    program, _ = read(f"{idle} reached(a). e(a, b). e(b, c). reached(Y) :- reached(X), e(X, Y).", "t")
    engine = MemoryEngine()
    engine.load(program, None)
    chase = Chase(engine, program.rules)
    chase.run()
    assert chase.tasks < 10
    engine.add(Predicate("late7", 1), [("b",)])
    chase.absorb([Predicate("late7", 1)])
    chase.run()
    assert list(engine.rows(Predicate("q7", 1))) == [[("b",)]]


@pytest.mark.parametrize("first, second", [(memory_engine, duckdb_engine), (duckdb_engine, memory_engine)])
def test_a_chase_goes_on_in_another_engine(first, second):
    chain = "".join(f"next(n{n}, n{n + 1}).\n" for n in range(70))
    rules = "on(Y) :- on(X), next(X, Y). tag(X, T), all(T) :- next(X, Y). tag(X, T) :- on(X), last(T)."
    program, _ = read(f"{chain} on(n0), last(L). {rules}", "t")
    chase = Chase(first(Budget(Limits(max_rounds=5))), program.rules)
    chase.engine.load(program, None)
    with pytest.raises(Exception, match="5 rounds"):
        chase.run()
    chase.move_to(second(Budget()))
    chase.run()
    sizes = {predicate.name: chase.engine.size(predicate) for predicate in chase.engine.predicates()}
    assert sizes == {"next": 70, "on": 71, "last": 1, "tag": 141, "all": 70}
    assert len({row[1] for rows in chase.engine.rows(Predicate("tag", 2)) for row in rows}) == 71
    chase.engine.close()


def test_the_engine_changes_by_itself_both_ways(tmp_path, monkeypatch):
    moves = []
    move_to = Chase.move_to
    monkeypatch.setattr(Chase, "move_to", lambda chase, engine: (moves.append(type(engine)), move_to(chase, engine)))
    monkeypatch.setattr(migration, "PATIENCE", 0.001)
    monkeypatch.setattr(migration, "STATEMENT", 0)
    (tmp_path / "next.csv").write_text("".join(f"n{n},n{n + 1}\n" for n in range(2000)))
    with load(tmp_path).add("on(n0). on(Y) :- on(X), next(X, Y), on(n0).") as kb:  # not linear, so many statements
        assert kb.query("?(X) :- on(X).", count=True).count == 2001
    assert [engine.__name__ for engine in moves[:2]] == ["DuckDBEngine", "MemoryEngine"]


def test_a_chase_that_ended_with_no_proof_serves_later_queries(monkeypatch):
    kb = KnowledgeBase().add("p(a). r(X, Y), r(Y, Y), p(Y) :- p(X). s(X, Z) :- r(X, Y), s(Y, Z). s(X, Y) :- r(X, Y).")
    assert list(kb.query("?(X) :- s(X, Y).", strategy="chase")) == [("a",)]
    monkeypatch.setattr(MemoryEngine, "invent", None)
    assert list(kb.query("?(X) :- r(X, Y).")) == [("a",)]
