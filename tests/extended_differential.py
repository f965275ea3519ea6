"""Random extended programs through the public API, against the reference reasoner."""

import tempfile
from random import Random

from dlgp import InconsistentError, KnowledgeBase, Limits
from tests.extended_programs import EXTRAS, random_program
from tests.extended_reference import reason
from tests.servers import new_url
from tests.stratified import parsed

SCENARIOS = ("at_once", "counted", "one_by_one", "piecemeal", "retracted")
PASSING = ["p0(b).", "p1(c).", "r0(c, a).", "r1(a, a).", "v0(b, 3).", "v2(a, 0)."]
"""Facts that are added, queried and removed again."""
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
    """`complete`, `incomplete` or `skipped`. It raises on a fault. A store for `new_url` is first given the facts."""
    random, queries = Random(seed), [line for line in lines if line[0] == "?"]
    if not queries or not (expected := reason(parsed("\n".join(lines)))).finished:
        return "skipped"
    late = [line for line in lines if scenario == "piecemeal" and _is_fact(line) and random.random() < 0.3]
    rewrites = strategy in ("rewrite", "compiled")
    options = {"strategy": strategy, "limits": Limits(max_rewritings=12, max_rounds=4) if rewrites else None}
    stored = [line for line in lines if "{" in (store or "") and _is_fact(line) and line not in late]
    with tempfile.TemporaryDirectory() as folder, _opened(store, stored, folder) as kb:
        kb.add("\n".join(line for line in lines if line not in late + stored))
        for line in random.sample(PASSING, 2) if scenario == "retracted" else ():
            if line not in lines:
                _warm_up(kb.add(line), random.choice(queries), options)
                kb.remove(line)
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


def _is_fact(line):
    return ":-" not in line and line[0] != "@"


def _opened(store, facts, folder):
    if "{" in (store or ""):
        KnowledgeBase().add("\n".join(facts)).persist(store := new_url(store, folder))
    return KnowledgeBase(store=store)


def _warm_up(kb, query, options):
    """With fewer facts, a `not` may hold that sets off a constraint."""
    try:
        kb.query(query, **options)
    except InconsistentError:
        return
