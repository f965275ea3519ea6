"""Work that is kept, users' functions, limits and `@top`."""

import sqlite3
from contextlib import closing

import pytest

from dlgp.chase.violations import InconsistentError
from dlgp.logic.functions import BUILT_IN, Function
from dlgp.runtime.diagnostics import InputError
from dlgp.runtime.limits import Limits
from tests.extended_reference import reason
from tests.stratified import answers, asked, opened, parsed

pytestmark = pytest.mark.parametrize("store", ["memory:", "duckdb:", "sqlite:"])


@pytest.fixture
def url(store, tmp_path):
    if store != "sqlite:":
        return store
    with closing(sqlite3.connect(tmp_path / "facts.db")) as database:
        database.execute("CREATE TABLE other (name TEXT)")
    return f"sqlite:{tmp_path}/facts.db"


def test_added_facts_redo_only_what_they_touch(url):
    seen = []
    functions = {**BUILT_IN, "spy": Function("spy", 1, 1, lambda term: seen.append(term) or term)}
    program = parsed("p(a). p(b). q(a). s(#spy(X)) :- p(X). t(X) :- s(X), not q(X). ?(X) :- t(X).")
    with opened(program, url, functions) as reasoner:
        assert asked(reasoner, program.all_queries(), keep=True).rows == [{("b",)}]
        program.extend(addition := parsed("q(b)."))
        assert reasoner.extend(program, addition)
        assert asked(reasoner, program.all_queries(), keep=True).rows == [set()]
        assert sorted(seen) == ["a", "b"]
        program.extend(addition := parsed("p(c)."))
        assert reasoner.extend(program, addition)
        assert asked(reasoner, program.all_queries(), keep=True).rows == [{("c",)}]


def test_a_failing_function_names_the_rule_and_its_arguments(url):
    functions = {**BUILT_IN, "f": Function("f", 1, 1, lambda term: 1 // 0)}
    with pytest.raises(InputError, match=r"#f\(a\) raised ZeroDivisionError.*\[mine\]"):
        answers("p(a). [mine] q(#f(X)) :- p(X). ?(X) :- q(X).", url, functions=functions)


def test_a_violation_shows_the_constraint_as_written(url):
    with pytest.raises(InconsistentError, match=r"not paid\(O\) is violated by order\(o2\)$"):
        answers("order(o1). order(o2). paid(o1). ! :- order(O), not paid(O). ? :- order(o1).", url)


def test_nothing_is_counted_or_negated_after_a_timeout(url):
    text = "n(0). m(-1). n(X + 1) :- n(X). ?(#count(X)) :- n(X). ?(X) :- m(X), not n(X)."
    found = answers(text, url, limits=Limits(timeout=0.2))
    assert found.rows == [set(), set()]
    assert all(found.stopped)


@pytest.mark.parametrize("rule", ["q(X + 1) :- p(X).", "q(X) :- p(X), X < 5."])
def test_top_holds_no_computed_value(url, rule):
    text = f"@top thing\np(1). r(a). {rule} ?(X) :- thing(X), not r(X). ?(X) :- q(X)."
    assert answers(text, url).rows == reason(parsed(text)).answers


def test_a_merge_that_a_test_causes_can_cause_another(url):
    text = """v(a, 1). v(b, 4). v(c, 10). w(a). z(b). v(X, 7) :- w(X), z(X).
        X = Y :- v(X, M), v(Y, N), M == N + 3. ?(X) :- w(X)."""
    assert answers(text, url).rows == [{("a",), ("b",), ("c",)}]


@pytest.mark.parametrize("more", ["", "n(X + X) :- r(X)."])
def test_top_holds_a_querys_own_constants_and_no_others(url, more):
    text = f"""@top thing\np(a). r(0). q(X) :- thing(X), not p(X), not r(X). {more}
        ? :- q(guest). ?(X) :- q(X). ?(X) :- p(X), not r(other). ?(#count(X)) :- thing(X). ?(X) :- q(X), X = own."""
    program, expected = parsed(text), [{()}, set(), {("a",)}, {("2",)}, {("own",)}]
    with opened(program, url) as reasoner:
        assert asked(reasoner, program.all_queries()).rows == expected
        assert [asked(reasoner, [query], keep=True).rows[0] for query in program.all_queries()] == expected
