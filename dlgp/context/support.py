"""Positive constraints: the greatest set of facts in which each is supported for every constraint that it triggers.

A *support* is a fact that matches the constraint's head. A predicate is decided after those that can support it. In a
cycle, facts start at their own confidence, and are lowered or removed until nothing changes, which gives the greatest
fixpoint for validity and confidence alike.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from dlgp.context.constraints import Check
from dlgp.context.tables import Intermediates, Table, pattern, weight, weighted, whole
from dlgp.engines.selection import Selection
from dlgp.logic.formulas import Atom, Predicate
from dlgp.logic.graphs import strong_components
from dlgp.logic.terms import Row, Term, is_variable

ROUNDS = 8
"""Each round reads all the facts of a cycle. Longer chains of supports are followed in Python, in linear time."""
ROOM = 5_000_000
"""The most facts that are brought into Python for that."""


def support_graph(checks: Iterable[Check]) -> dict[Predicate, list[Predicate]]:
    graph: dict[Predicate, list[Predicate]] = {}
    for check in checks:
        if check.head:
            graph.setdefault(check.body[0].predicate, []).append(check.head[0].predicate)
    return graph


def supported(
    tables: Intermediates, checks: Sequence[Check], facts: Mapping[Predicate, Table], decided: Mapping[Predicate, Table]
) -> dict[Predicate, Table]:
    """Those of `facts` that positive constraints allow. A support is one of them, or one of the `decided` facts."""
    found = dict(facts)
    checks = [check for check in checks if check.head and check.body[0].predicate in facts]
    graph = support_graph(checks)
    for component in strong_components(sorted(facts), graph):
        own = [check for check in checks if check.body[0].predicate in component]
        cyclic = [check for check in own if check.head[0].predicate in component]
        for check in own:
            if check not in cyclic:
                found[check.body[0].predicate] = _apply(tables, check, found, decided)
        if cyclic:
            _fixpoint(tables, cyclic, found, decided)
    return found


def _fixpoint(
    tables: Intermediates, checks: Sequence[Check], found: dict[Predicate, Table], decided: Mapping[Predicate, Table]
) -> None:
    rounds, changed = 0, True
    while changed:
        if rounds >= ROUNDS and sum(tables.size(found[check.body[0].predicate]) for check in checks) <= ROOM:
            found |= _peel(tables, checks, found, decided)
            return
        rounds, changed = rounds + 1, False
        for check in checks:
            predicate = check.body[0].predicate
            before, after = found[predicate], _apply(tables, check, found, decided)
            changed = changed or not _same(tables, before, after)
            found[predicate] = after


def _same(tables: Intermediates, before: Table, after: Table) -> bool:
    if tables.size(before) != tables.size(after):
        return False
    terms = pattern(after.arity)
    return not tables.size(tables.plain(0, [Selection((), (Atom(after, terms),), unless=(Atom(before, terms),))]))


def _supports(tables: Intermediates, check: Check, *among: Mapping[Predicate, Table]) -> Table:
    """The confidence of the best support for each image of the frontier."""
    ((predicate, terms),), frontier = check.head, check.frontier
    sources = [facts[predicate] for facts in among if predicate in facts and tables.size(facts[predicate])]
    if len(sources) == 1 and terms == frontier:
        return sources[0]
    return tables.best(
        len(frontier), [Selection(frontier, (weighted(table, terms),), (weight(),)) for table in sources]
    )


def _apply(
    tables: Intermediates, check: Check, found: Mapping[Predicate, Table], decided: Mapping[Predicate, Table]
) -> Table:
    ((predicate, terms),) = check.body
    if not tables.size(facts := found[predicate]):
        return facts
    trigger = weighted(facts, terms)
    support = weighted(_supports(tables, check, found, decided), check.frontier, 1)
    clauses = [Selection(terms, (trigger, support), (weight(), weight(1)))]
    if len(set(filter(is_variable, terms))) < len(terms):
        clauses.append(whole(facts, tables.plain(len(terms), [Selection(terms, (trigger,))])))
    return tables.best(len(terms), clauses)


def _peel(
    tables: Intermediates, checks: Sequence[Check], found: Mapping[Predicate, Table], decided: Mapping[Predicate, Table]
) -> dict[Predicate, Table]:
    """Take facts away in order of confidence. One that loses its last support goes with it, at the same confidence."""
    predicates = sorted({check.body[0].predicate for check in checks})
    own = {Atom(predicate, row[:-1]): row[-1] for predicate in predicates for row in tables.rows(found[predicate])}
    waiting: dict[tuple[int, Row], list[Atom]] = {}
    serves: dict[object, list[tuple[int, Row]]] = {}
    leaving: dict[Term, list[object]] = {}
    for fact, level in own.items():
        leaving.setdefault(level, []).append(fact)
    for number, check in enumerate(checks):
        for fact, key in _keyed(tables, found, check.body[0], check.frontier):
            waiting.setdefault((number, key), []).append(fact)
        for fact, key in _keyed(tables, found, check.head[0], check.frontier):
            serves.setdefault(fact, []).append((number, key))
        for row in tables.rows(_supports(tables, check, decided)):
            serves[number, row] = [(number, row[:-1])]
            leaving.setdefault(row[-1], []).append((number, row))
    alive = Counter(need for needs in serves.values() for need in needs)
    leaving[""] = [fact for need, facts in waiting.items() if not alive[need] for fact in facts]
    final: dict[object, Term] = {}
    budget = tables.engine.budget
    for level, pending in sorted(leaving.items()):
        while pending:
            if (gone := pending.pop()) not in final:
                final[gone] = level
                for need in serves.get(gone, ()):
                    alive[need] -= 1
                    if not alive[need]:
                        pending += waiting.get(need, ())
            if budget.alarm:
                budget.check()
    kept: dict[Predicate, list[Row]] = {predicate: [] for predicate in predicates}
    for fact in own:
        if final[fact]:
            kept[fact.predicate].append((*fact.terms, final[fact]))
    return {predicate: tables.new(predicate.arity + 1, rows) for predicate, rows in kept.items()}


def _keyed(
    tables: Intermediates, found: Mapping[Predicate, Table], atom: Atom, frontier: Row
) -> Iterator[tuple[Atom, Row]]:
    """The facts that match the atom, each with the image of the frontier."""
    predicate, terms = atom
    for row in tables.select(terms + frontier, [weighted(found[predicate], terms)]):
        yield Atom(predicate, row[: len(terms)]), row[len(terms) :]
