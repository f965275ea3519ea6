import pytest

from dlgp.bounded.bounds import LARGE, Bound
from dlgp.chase.violations import InconsistentError
from dlgp.runtime.limits import Budget, LimitReached, Limits
from tests.analysis.helpers import program_of
from tests.bounded.helpers import bounds_of

WORK = 20_000
CHAIN = "p(a). r(X, Y), p(Y) :- p(X). "
MOTHERS = "person(ann). mother(X, Y), person(Y) :- person(X). Y = Z :- mother(X, Y), mother(X, Z). "
SETTLED = {
    "a functional chain": (MOTHERS + "mother(ann, bea). ?(X) :- person(X).", {("ann",), ("bea",)}),
    "merged names": (MOTHERS + "mother(ann, b). mother(ann, c). ?(X) :- person(X).", {("ann",), ("b",), ("c",)}),
    "a shared null joins": (MOTHERS + "person(b). ?(X) :- mother(ann, Y), mother(X, Y).", {("ann",)}),
    "a shared null merges": (CHAIN + "p(b). Y = Z :- r(Y, X), r(Z, X), p(X). ?(X) :- p(X), X = a.", {("a",)}),
    "a shared null clashes": ("@una\n" + CHAIN + "p(b). Y = Z :- r(Y, X), r(Z, X), p(X). ? :- a = b.", set()),
    "a fold violates": (CHAIN + "! :- r(X, X). ! :- r(X, Y), r(Y, X). ?(X) :- p(X).", {("a",)}),
    "a cyclic query": (CHAIN + "? :- r(X, Y), r(Y, Z), r(Z, W), r(W, X).", set()),
    "a deep answer": (CHAIN + "?(A) :- r(A, B), r(B, C), r(C, D), r(D, E), r(E, F), r(F, G).", {("a",)}),
    "top": ("@top t\nq(b). r(X, Y) :- t(X). ?(X) :- r(X, Y), r(Y, Z), r(c, W).", {("b",), ("c",)}),
    "only infinite models": (CHAIN + "Y = Z :- r(Y, X), r(Z, X). ! :- r(X, a). ? :- r(X, X).", set()),
    "a key that the facts break": (CHAIN + "r(b, d). r(a, d). Y = Z :- r(Y, X), r(Z, X). ? :- p(b).", {()}),
}


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
@pytest.mark.parametrize("name", SETTLED)
def test_the_bounds_meet(name, store):
    text, expected = SETTLED[name]
    program = program_of(text)
    with bounds_of(program, store) as bounds:
        assert bounds.advance(program.queries, Budget(), WORK)
        assert bounds.consistent
        assert bounds.bound(program.queries[0]) == Bound(expected, set())


def test_what_holds_in_every_finite_model_stays_open():
    program = program_of(CHAIN + "r(X, Z) :- r(X, Y), r(Y, Z). ?(X) :- r(X, Y), r(Y, Y). ? :- r(a, X), r(X, Y).")
    with bounds_of(program) as bounds:
        assert not bounds.advance(program.queries, Budget(), WORK)
        assert bounds.consistent
        assert list(map(bounds.bound, program.queries)) == [Bound(set(), {("a",)}), Bound({()}, set())]


def test_with_no_model_nothing_is_complete():
    program = program_of(CHAIN + "r(X, Z) :- r(X, Y), r(Y, Z). ! :- r(X, X). ? :- p(a).")
    with bounds_of(program) as bounds:
        assert not bounds.advance(program.queries, Budget(), WORK)
        assert not bounds.consistent
        assert bounds.bound(program.queries[0]) == Bound({()}, None)


@pytest.mark.parametrize("limits", [Limits(max_facts=50), Limits(max_rounds=5), Limits(timeout=0)], ids=str)
def test_limits_stop_it(limits):
    program = program_of(CHAIN + "r(X, Z) :- r(X, Y), r(Y, Z). ? :- r(X, X).")
    with bounds_of(program) as bounds:
        with pytest.raises(LimitReached, match="was reached"):
            bounds.advance(program.queries, Budget(limits))
        assert not bounds.bound(program.queries[0]).complete


def test_a_reused_null_sets_off_rules_that_no_fresh_one_can():
    """A long chase skips the rules that have no piece-unifier with the head that fired."""
    path = " ".join(f"e(n{at}, n{at + 1})." for at in range(300))
    rules = "on(n0). on(Y) :- on(X), e(X, Y). p(n0) :- on(n300). r(X, Y), p(Y) :- p(X). loop(X) :- r(X, X)."
    program = program_of(path + rules)
    with bounds_of(program) as bounds:
        assert bounds.advance([], Budget(), WORK)
        assert bounds.models[0].engine.size(program.rules[-1].head[0].predicate)


def test_a_clash_beside_a_huge_closure():
    people = " ".join(f"kin(p{at}, p{at + 1})." for at in range(1_000))
    program = program_of(
        people + "kin(Y, X) :- kin(X, Y). kin(X, Z) :- kin(X, Y), kin(Y, Z). p(p0). r(X, Y), p(Y) :- p(X)."
        "q(Z) :- r(X, Y), r(Y, Z). ! :- q(X), p(X)."
    )
    with bounds_of(program) as bounds:
        for _ in range(2):
            with pytest.raises(InconsistentError):
                bounds.advance([], Budget(), 200_000)


def test_a_later_query_uses_the_same_work():
    program = program_of(MOTHERS + "likes(ann, tea). ?(X) :- person(X). ?(X, Z) :- mother(X, Y), likes(X, Z).")
    first, later = program.queries
    with bounds_of(program, queries=[first]) as bounds:
        assert bounds.advance([first], Budget(), WORK)
        assert bounds.advance([later], Budget(), WORK)
        assert bounds.bound(later) == Bound({("ann", "tea")}, set())
        work = bounds.work
        assert bounds.advance([first, later], Budget(), WORK) and bounds.work == work


def test_the_constant_of_a_later_query_joins_the_domain_for_that_query_alone():
    program = program_of("@top t\np(a). r(X, Y) :- t(X). ?(X) :- r(X, Y). ? :- r(new, Y). ?(X) :- r(X, Y), r(Y, Z).")
    with bounds_of(program) as bounds:
        for query, expected in zip(program.queries, [{("a",)}, {()}, {("a",)}], strict=True):
            assert bounds.advance([query], Budget(), WORK)
            assert bounds.bound(query) == Bound(expected, set())


def test_a_later_query_cannot_bring_in_the_domain():
    program = program_of("@top t\n" + CHAIN + "?(X) :- t(X).")
    with bounds_of(program, queries=[]) as bounds, pytest.raises(ValueError, match="all terms"):
        bounds.advance(program.queries, Budget())


def test_large_data_is_refined_around_the_gap():
    crowd = " ".join(f"p(n{at})." for at in range(LARGE))
    program = program_of(crowd + CHAIN + "vip(a). ?(A) :- vip(A), r(A, B), r(B, C), r(C, D), r(D, E).")
    with bounds_of(program) as bounds:
        assert bounds.advance(program.queries, Budget(), 100 * LARGE)
        assert bounds.bound(program.queries[0]) == Bound({("a",)}, set())
        assert bounds.prefix.engine.size(program.rules[0].head[0].predicate) < 2 * LARGE
