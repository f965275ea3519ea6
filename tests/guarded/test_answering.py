import random
from contextlib import closing

import pytest

from dlgp.engines.memory.engine import MemoryEngine
from dlgp.guarded.answering import prepare
from dlgp.guarded.normalisation import normalise
from dlgp.guarded.roots import Roots
from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import is_constant
from dlgp.reasoning.engine_choice import duckdb_engine
from dlgp.runtime.limits import Budget, LimitReached, Limits
from dlgp.syntax.reader import read
from tests import reference
from tests.guarded.programs import KINDS, chase_answers, guarded_answers, loaded, sampled_query

ENDLESS = "next(X, Y), node(Y) :- node(X).\n"


def parsed(text):
    program, errors = read(text, "test.dlgp")
    assert not errors
    return program


def answers(text):
    """For each query, its rows as sorted text. A Boolean query that holds gives one empty row."""
    return [sorted(map(" ".join, rows)) for rows in guarded_answers(parsed(text))]


@pytest.mark.parametrize("kind", KINDS)
def test_answers_equal_those_of_a_deep_chase(kind):
    endless = 0
    for seed in range(500):
        program = KINDS[kind](random.Random(seed))
        found = guarded_answers(program)
        expected, ended = chase_answers(program, 500)
        if found != expected and not ended:
            expected, ended = chase_answers(program, 20_000)
        assert found == expected, seed
        endless += not ended
    assert endless > 20


@pytest.mark.parametrize("kind", KINDS)
def test_queries_drawn_from_the_chase_are_answered(kind):
    for seed in range(300):
        rng = random.Random(seed)
        program = KINDS[kind](rng)
        if query := sampled_query(rng, program):
            program.queries = [query]
            (found,), ((expected,), ended) = guarded_answers(program), chase_answers(program, 200)
            assert expected
            assert found == expected if ended else found >= expected, seed


@pytest.mark.parametrize("kind", KINDS)
def test_answers_agree_with_the_reference(kind):
    for seed in range(1000, 1100):
        program = KINDS[kind](random.Random(seed))
        model = reference.chase(program, rounds=6, size=120)
        for query, found in zip(program.queries, guarded_answers(program), strict=True):
            if any(is_constant(term) for atom in query.body for term in atom.terms) and program.tops:
                continue  # putting a query's constants in the domain is the caller's job
            expected = reference.answers(query, model.atoms)
            assert found == expected if model.finished else found >= expected, seed


def test_information_goes_down_and_comes_back():
    assert answers(
        ENDLESS
        + """node(a). node(b). start(a). next(c, a).
        one(Y) :- next(X, Y), start(X).  two(Y) :- next(X, Y), one(X).  back(Y) :- next(X, Y), two(X).
        back(X) :- next(X, Y), back(Y).
        ?(X) :- back(X).  ?(X) :- next(X, Y), next(Y, Z), two(Z).  ? :- one(X), two(X)."""
    ) == [["a", "c"], ["a"], []]


def test_a_match_may_lie_far_from_every_constant():
    counter = "".join(f"c{n + 1}(Y) :- next(X, Y), c{n}(X).\n" for n in range(400))
    queries = "? :- next(X, Y), c400(Y).  ?(X) :- node(X), c300(Y).  ? :- c399(X), c400(X)."
    assert answers(ENDLESS + counter + "node(a). c0(a)." + queries) == [[""], ["a"], []]


def test_a_constant_carried_down_the_tree_meets_a_deep_null():
    steps = "".join(f"at{n + 1}(O, Y, Z) :- at{n}(O, X, Y).\n" for n in range(40))
    text = steps + "at0(a, b, c). at40(d, e, f). end(O, Y) :- at40(O, X, Y). sink(Y, Z) :- end(O, Y)."
    assert answers(text + "?(O) :- end(O, Y), sink(Y, Z).  ?(O, P) :- end(O, Y), end(P, Y).") == [
        ["a", "d"],
        ["a a", "d d"],
    ]


def test_individuals_of_one_type_do_not_share_nulls():
    queries = "?(X, Y) :- next(X, Z), next(Y, Z).  ? :- next(X, X).  ? :- next(a, Z), next(b, Z)."
    assert answers(ENDLESS + "node(a). node(b)." + queries) == [["a a", "b b"], [], []]


def test_equal_terms_and_constants_in_a_trigger_count():
    assert answers(
        """r(a, a). r(b, c). r(d, k).  t(X, Y, Z) :- r(X, Y).
        same(X) :- t(X, X, Z).  keyed(X) :- t(X, k, Z).
        ?(X) :- same(X).  ?(X) :- keyed(X).  ?(X) :- t(X, c, Z).  ?(X) :- t(X, X, Z)."""
    ) == [["a"], ["d"], ["b"], ["a"]]


def test_facts_about_constants_pass_between_trees():
    assert answers(
        ENDLESS
        + """node(a). r(X, Y) :- other(X). other(b).
        deep(Y) :- next(X, Y).  on(switch) :- next(X, Y), deep(X).
        lit(Y) :- r(X, Y), on(switch).  ?(X) :- r(X, Y), lit(Y)."""
    ) == [["b"]]


def test_a_tree_can_start_another_at_its_root():
    rules = "r(X, Y) :- p(X).  s(X, Z) :- r(X, Y), t(Y), q(X).  t(Y) :- r(X, Y), q(X)."
    assert answers(rules + "p(a). p(b). q(a). ?(X) :- s(X, Z).") == [["a"]]
    assert answers("r(X, Y) :- p(X).  s(Z, Z) :- r(X, Y), q(X).  p(a). q(a). ? :- s(Z, Z).") == [[""]]


def test_top_holds_of_nulls_and_the_domain_is_never_empty():
    rules = "@top thing\n r(X, Y) :- thing(X).  ? :- r(X, Y), r(Y, Z), r(Z, W).  ?(X) :- thing(X)."
    assert answers(rules) == [[""], []]
    assert answers(rules + "p(a). s(b) :- .") == [[""], ["a", "b"]]


def test_nested_restrictions_and_disconnected_bodies():
    assert answers(
        ENDLESS
        + """node(a). p(b). next(c, N), node(N).
        long(X) :- next(X, Y), next(Y, Z), node(Z).  seen(X) :- p(X), next(Y, Z), long(Z).
        ?(X) :- long(X).  ?(X) :- seen(X).  ?(X) :- node(X)."""
    ) == [["a", "c"], ["b"], ["a"]]


def test_a_chain_in_the_data_goes_through_a_null_at_each_step():
    chain = "".join(f"edge(n{n}, n{n + 1}). node(n{n}).\n" for n in range(300))
    rules = "in(Y) :- edge(X, Y), out(X).  below(Y) :- next(X, Y), in(X).  out(X) :- next(X, Y), below(Y)."
    assert answers(ENDLESS + chain + rules + "in(n100). ?(X) :- out(X).") == [[f"n{n}" for n in range(100, 300)]]


def test_a_star_query_is_not_copied_for_each_subset_of_its_leaves():
    classes = "".join(f"c{n}(X) :- node(X).\n" for n in range(8))
    star = ", ".join(f"next(Y, Z{n}), c{n}(Z{n})" for n in range(8))
    engine = MemoryEngine()
    text = f"{ENDLESS}{classes}next(Y, X) :- next(X, Y). node(a). ?(X) :- next(X, Y), {star}."
    assert guarded_answers(parsed(text), engine) == [{("a",)}]
    assert engine.size(Predicate("next", 2)) < 50


def test_rules_without_inverses_have_one_type_for_each_restriction():
    rules = "".join(f"c{n + 1}(X) :- c{n}(X), next(X, Y), node(Y).\n" for n in range(20))
    program = parsed(ENDLESS + rules + "".join(f"node(i{n}). c{n}(i{n}).\n" for n in range(20)))
    engine = MemoryEngine()
    last = Predicate("c20", 1)
    roots = Roots(engine, normalise(loaded(program, engine)[0], [last], engine.budget), (), engine.budget)
    roots.saturate()
    assert (len(roots.types), engine.size(last)) == (1, 20)


def test_a_type_asks_for_nothing_that_would_add_nothing():
    rules = "".join(f"ok(Y) :- next(X, Y), c{n}(X). node(i{n}). c{n}(i{n}).\n" for n in range(20))
    program, engine = parsed(ENDLESS + rules + "ok(X) :- next(X, Y). done(X) :- next(X, Y), ok(Y)."), MemoryEngine()
    done = Predicate("done", 1)
    roots = Roots(engine, normalise(loaded(program, engine)[0], [done], engine.budget), (), engine.budget)
    roots.saturate()
    assert (len(roots.types), engine.size(done)) == (1, 20)


def test_an_ask_for_a_child_outlasts_the_clause_that_shares_it():
    rules = """t(O, Y, Z) :- s(O, Y).  u(O, Z, W) :- t(O, Y, Z).  seen(Z) :- t(O, Y, Z), key(O).
        deep(W) :- u(O, Z, W), key(O).  mark(Z) :- t(O, Y, Z).  low(W) :- u(O, Z, W), mark(Z).
        seen(Z) :- u(O, Z, W), low(W).  s(a, b). s(c, d). key(a)."""
    assert answers(rules + "?(O) :- u(O, Z, W), deep(W), seen(Z).") == [["a"]]


def test_trees_tell_each_other_of_constants():
    assert answers(
        ENDLESS
        + """node(a). deep(b). other(b, c).
        r(X, Y), far(Y) :- deep(X).  sees(X, hub) :- far(X).  lit(Y) :- sees(X, Y).
        glows(Y) :- next(X, Y), lit(hub).  warm(X) :- next(X, Y), glows(Y).  hot(hub) :- warm(X).
        done(X) :- r(X, Y), far(Y), hot(hub).  never(X) :- next(X, Y), cold(hub).
        ?(X) :- warm(X).  ?(X) :- done(X).  ?(X) :- never(X).  ?(X) :- next(X, Y), next(Y, Z), glows(Z)."""
    ) == [["a"], ["b"], [], ["a"]]


def test_facts_about_constants_make_no_more_types():
    rules = "".join(f"c{n}(Y) :- next(X, Y), c{n}(hub). d(X) :- c{n}(X). c{n}(hub).\n" for n in range(20))
    program, engine = parsed(ENDLESS + rules + "node(a). ok(X) :- next(X, Y), d(Y)."), MemoryEngine()
    normalised = normalise(loaded(program, engine)[0], [Predicate("ok", 1)], engine.budget)
    roots = Roots(engine, normalised, {"hub"}, engine.budget)
    roots.saturate()
    assert (len(roots.types), engine.size(Predicate("ok", 1))) == (1, 1)


def test_an_engine_can_be_prepared_again():
    for seed in range(100):
        program = KINDS["ontology"](random.Random(seed))
        engine = MemoryEngine()
        rules, queries = loaded(program, engine)
        one_by_one = [set(engine.select(prepare(engine, rules, [query], engine.budget)[0])) for query in queries]
        assert one_by_one == guarded_answers(program), seed


def test_a_run_that_is_cut_short_leaves_sound_facts():
    stopped = 0
    for seed in range(200):
        program = KINDS["ontology"](random.Random(seed))
        engine = MemoryEngine(Budget(Limits(max_facts=seed % 12)))
        rules, queries = loaded(program, engine)
        try:
            prepare(engine, rules, queries, engine.budget)
        except LimitReached:
            stopped += 1
        for query, complete in zip(queries, guarded_answers(program), strict=True):
            assert set(engine.select([query])) <= complete, seed
    assert stopped > 50


def test_the_timeout_stops_an_exponential_number_of_types():
    bits = range(40)
    rules = "".join(f"r{n}(X, Y), step(X, Y), node(Y), c{n}(Y) :- node(X).\n" for n in bits)
    rules += "".join(f"c{n}(Y) :- step(X, Y), c{n}(X).\n" for n in bits)
    program = parsed(rules + "node(a). ? :- " + ", ".join(f"c{n}(X)" for n in bits) + ".")
    with Budget(Limits(timeout=0.3)) as budget, pytest.raises(LimitReached, match="timeout"):
        guarded_answers(program, MemoryEngine(budget))


@pytest.mark.parametrize("rule", ["r(X, Z) :- r(X, Y), r(Y, Z).", "X = Y :- r(X, Y)."])
def test_other_rules_are_refused(rule):
    engine = MemoryEngine()
    with pytest.raises(ValueError, match="the rule bad"):
        prepare(engine, *loaded(parsed(f"[bad] {rule} ?(X) :- r(X, Y)."), engine), engine.budget)


@pytest.mark.parametrize("kind", KINDS)
def test_duckdb_gives_the_same_answers(kind):
    for seed in range(8):
        program = KINDS[kind](random.Random(seed))
        with closing(duckdb_engine(Budget())) as engine:
            assert guarded_answers(program, engine) == guarded_answers(program), seed
