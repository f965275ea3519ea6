"""One stage of a join, generated as a comprehension: extend each row through an index, filter it, and project it.

    lambda rows, a0, a1: {(v0, v2) for (v0, v1) in rows for v2 in a0.get(v1, ()) if (v2, v0) in a1}

Variables are numbered, and constants and indexes are arguments. So users' names never enter the source, and all the
rules of one shape share one compiled function.
"""

from collections.abc import Callable, Collection, Container, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from dlgp.engines.join_order import Lookup
from dlgp.engines.memory.relation import Relation
from dlgp.logic.terms import Row, Term, is_variable


class JoinStage(NamedTuple):
    function: Callable[..., Collection[Row]]
    lookups: tuple[Lookup[Relation], ...]
    constants: tuple[Term, ...]
    expansions: int
    """How many of the first lookups give new values. Those of two are intersected."""
    repeats: bool
    """Whether a variable is projected away, so that different calls may give the same row."""


def build_stage(
    pattern: Sequence[Term],
    expansions: Sequence[Lookup[Relation]],
    filters: Sequence[Lookup[Relation]],
    output: Sequence[Term],
    certain: Container[Term],
) -> JoinStage:
    """The stage that takes rows matching `pattern` to rows of `output`, with no null for the `certain` variables."""
    lookups = (*expansions, *filters)
    names: dict[Term, str] = {}
    constants: list[Term] = []

    def name(term: Term) -> str:
        if term not in names:
            names[term] = f"a{len(lookups) + len(constants)}"
            constants.append(term)
        return names[term]

    def key(lookup: Lookup[Relation]) -> str:
        return _bare_or_tuple([name(lookup.terms[position]) for position in lookup.access.keys])

    targets, tests = [], []
    for place, term in enumerate(pattern):
        targets.append(f"v{place}")
        if is_variable(term) and term not in names:
            names[term] = targets[-1]
            if term in certain:
                tests.append(f"v{place}[0] != '_'")
        else:
            tests.append(f"v{place} == {name(term)}")
    loops = f"for {tuple_source(targets)} in rows{_condition(tests)}"

    tests = []
    if expansions:
        known, bound = list(map(key, expansions)), [expansions[0].terms[at] for at in expansions[0].access.values]
        values = f"a0.get({known[0]}, none) & a1.get({known[1]}, none)" if known[1:] else f"a0.get({known[0]}, ())"
        names.update((term, f"w{place}") for place, term in enumerate(bound))
        loops += f" for {_bare_or_tuple([names[term] for term in bound])} in {values}"
        tests += [f"{names[term]}[0] != '_'" for term in bound if term in certain]
    tests += [f"{key(lookup)} in a{place}" for place, lookup in enumerate(filters, len(expansions))]

    row = tuple_source(map(name, output))
    repeats = len(names) - len(constants) > len(set(filter(is_variable, output)))
    comprehension = f"{row} {loops}{_condition(tests)}"
    if comprehension == f"{row} for {row} in rows":
        body = "rows"
    else:
        body = f"{{{comprehension}}}" if repeats else f"[{comprehension}]"
    parameters = "".join(f", a{place}" for place in range(len(lookups) + len(constants)))
    return JoinStage(_compile(f"lambda rows{parameters}: {body}"), lookups, tuple(constants), len(expansions), repeats)


def projection(pattern: Sequence[Term], output: Sequence[Term]) -> Callable[[Collection[Row]], Collection[Row]]:
    """A function that takes distinct rows of `pattern` to distinct rows of `output`."""
    stage = build_stage(pattern, (), (), output, ())
    return lambda rows: stage.function(rows, *stage.constants)


@lru_cache(maxsize=4096)
def _compile(source: str) -> Any:
    return eval(source, {"__builtins__": {}, "none": frozenset()})


def tuple_source(names: Iterable[str]) -> str:
    return "(" + "".join(f"{name}, " for name in names) + ")"


def _bare_or_tuple(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else tuple_source(names)


def _condition(tests: Sequence[str]) -> str:
    return " if " + " and ".join(tests) if tests else ""
