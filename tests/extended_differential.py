"""Random extended programs through the public API, against the reference reasoner."""

from random import Random

from dlgp import InconsistentError, KnowledgeBase, Limits
from tests.extended_programs import EXTRAS, random_program
from tests.extended_reference import reason
from tests.stratified import parsed

SCENARIOS = ("at_once", "counted", "one_by_one", "piecemeal")
SELECTIVE = ["?(N) :- v2(a, N).", "?(N) :- v1(b, N).", "?(Y) :- r2(c, Y).", "?(X) :- v2(X, 1).", "? :- p2(b)."]
TOP = [
    "@top thing",
    "known(a, b, c, 0, 1, 2, 3, 4, 1.0, 2.5) :- .",
    "p2(X) :- thing(X), not p0(X), #isiri(X).",
    "?(#count(X)) :- thing(X), not v1(_, X).",
]
"""It names each constant, since the reference has those of all the queries in `@top` for each."""


def random_lines(random):
    """Half of the programs merge no names, since that turns the pushing of constants off."""
    merges = random.random() < 0.5
    extras = [line for line in EXTRAS if (merges or line[0] == "?" or " = " not in line) and random.random() < 0.25]
    extras += random.choice([[], [], [], ["@una"], TOP])
    return [*random_program(random, equality=merges).split("\n"), *extras, *random.sample(SELECTIVE, 3)]


def compare(lines, store, strategy, scenario, seed):
    """`complete`, `incomplete` or `skipped`. It raises on a fault."""
    random, queries = Random(seed), [line for line in lines if line[0] == "?"]
    if not queries or not (expected := reason(parsed("\n".join(lines)))).finished:
        return "skipped"
    late = [
        line
        for line in lines
        if scenario == "piecemeal" and ":-" not in line and line[0] != "@" and random.random() < 0.3
    ]
    rewrites = strategy in ("rewrite", "compiled")
    options = {"strategy": strategy, "limits": Limits(max_rewritings=12, max_rounds=4) if rewrites else None}
    with KnowledgeBase(store=store) as kb:
        kb.add("\n".join(line for line in lines if line not in late))
        for line in late:
            _warm_up(kb, random.choice(queries), options)
            kb.add(line)
        try:
            if scenario in ("at_once", "counted"):
                results = list(kb.query_all(count=scenario == "counted", **options))
            else:
                results = [kb.query(query, **options) for query in queries]
        except InconsistentError:
            assert not expected.consistent
            return "complete"
        for found, wanted in zip(results, expected.answers, strict=True):
            if not expected.consistent:
                assert not found.complete
            elif scenario == "counted":
                assert found.count == len(wanted) if found.complete else found.count <= len(wanted)
            else:
                assert set(found) == wanted if found.complete else set(found) <= wanted, (set(found), wanted)
    return "complete" if all(found.complete for found in results) else "incomplete"


def _warm_up(kb, query, options):
    """With fewer facts, a `not` may hold that sets off a constraint."""
    try:
        kb.query(query, **options)
    except InconsistentError:
        return
