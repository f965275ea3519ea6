"""Do without the predicates that only pass facts on: copies, and joins that are read in few places."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import count, product

from dlgp.logic.components import recursive_predicates
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Predicate, Query, Rule, atom, substitute, variables
from dlgp.logic.terms import is_variable
from dlgp.transform.chase_input import ChaseInput, multiplies
from dlgp.transform.magic_sets import bound_positions
from dlgp.transform.views import View, apply_views

MOST_READS = 12
MOST_READS_OF_LONG_JOIN = 2
"""Each atom that is unfolded repeats the join. That of two atoms seldom costs much more than reading its result."""
LONGEST_BODY = 12
MOST_UNFOLDINGS = 8
"""The most rules that one body may turn into."""
MOST_JOINS = 50
"""Each is unfolded in a pass over all the rules."""


def inline_funnels(given: ChaseInput) -> ChaseInput:
    """If only `b(X) :- a(X)` reads `a`, derive the facts of `a` as facts of `b`."""
    return apply_views(given, _funnels(given.rules, given.queries, given.checked())) if given.specialise else given


def inline_aliases(given: ChaseInput) -> ChaseInput:
    """If only `b(X) :- a(X)` derives `b`, read `a` in its place."""
    return apply_views(given, _aliases(given.rules, given.checked(), given.stated)) if given.specialise else given


def separate_stated_facts(given: ChaseInput) -> ChaseInput:
    """Let the stated facts enter a recursion through a rule, which magic sets can then restrict like any other."""
    if not (given.specialise and given.helpers):
        return given
    looping = {head for rule in given.rules for head, _ in rule.head if any(head == read for read, _ in rule.body)}
    if not (both := looping.intersection(given.stated)):
        return given
    chosen = (found for found in bound_positions(given) if found in both)
    views = {old: View(old._replace(name=f"_all_{old.name}"), tuple(range(old.arity))) for old in chosen}
    return apply_views(given, views)


def unfold_joins(given: ChaseInput) -> ChaseInput:
    """Put the body of a rule that multiplies facts in the place of the atoms that read its head, outside recursions.

    The join is then planned together with its reader, and its pairs are never all made: in
    `?(X) :- works(X, D), works(Y, D), boss(Y)`, the bosses give a few departments, and those give the answers.
    """
    if not (given.specialise and given.helpers):
        return given
    if not (heads := dict.fromkeys(rule.head[0].predicate for rule in given.rules if _is_join(rule))):
        return given
    recursive, checked = recursive_predicates(given.rules), given.checked()
    numbers = count()
    for predicate in [found for found in heads if found not in recursive and found not in checked][:MOST_JOINS]:
        given = _unfold(given, predicate, recursive, numbers)
    return given


def _is_join(rule: Rule) -> bool:
    """Its head has distinct variables, so an atom is unfolded without comparing constants, which may become equal."""
    return len(rule.head) == 1 and multiplies(rule) and rule.frontier == rule.head[0].terms


def _unfold(
    given: ChaseInput, predicate: Predicate, recursive: Container[Predicate], numbers: Iterator[int]
) -> ChaseInput:
    def reads(reader: Rule | Query) -> int:
        return sum(part.predicate == predicate for part in reader.body)

    joins = [rule for rule in given.rules if rule.head[0].predicate == predicate and _is_join(rule)]
    others = [rule for rule in given.rules if rule.head[0].predicate != predicate or not _is_join(rule)]
    remains = predicate in given.stated or any(part.predicate == predicate for rule in others for part in rule.head)
    statements: list[Rule | Query] = [*others, *given.queries]
    readers = list(filter(reads, statements))
    # A lone atom of distinct variables asks for the whole join anyway.
    if not joins or all(reader.body[0].terms == variables(reader.body) and not reader.body[1:] for reader in readers):
        return given
    added = max(len(join.body) - 1 for join in joins)
    times_read = sum(map(reads, readers))
    if times_read * (len(joins) + remains) > MOST_READS or (added > 1 and times_read > MOST_READS_OF_LONG_JOIN):
        return given
    if any(len(reader.body) + reads(reader) * added > LONGEST_BODY for reader in readers):
        return given
    if (len(joins) + remains) ** max(map(reads, readers)) > MOST_UNFOLDINGS:
        return given
    if any(part.predicate in recursive for rule in others if reads(rule) for part in rule.head):
        return given

    def meanings(part: Atom) -> Iterator[Atoms]:
        if part.predicate != predicate or remains:
            yield (part,)
        for join in joins if part.predicate == predicate else ():
            fresh = {variable: f"U#{next(numbers)}" for variable in variables(join.body)}
            yield substitute(join.body, fresh | dict(zip(join.head[0].terms, part.terms, strict=True)))

    def bodies(body: Atoms) -> list[Atoms]:
        return [tuple(dict.fromkeys(sum(parts, ()))) for parts in product(*map(meanings, body))]

    rules = [
        new for old in others for new in ([replace(old, body=b) for b in bodies(old.body)] if reads(old) else [old])
    ]
    queries = []
    for query in given.queries:
        body, *more = bodies(query.body)
        if more:
            union = atom(f"_union{next(numbers)}", *dict.fromkeys(filter(is_variable, query.answer)) or ["true"])
            rules += [Rule((union,), one) for one in (body, *more)]
            body = (union,)
        queries.append(replace(query, body=body))
    return given._replace(rules=rules, queries=queries, pruned=True)


def _copies(rules: Sequence[Rule]) -> Iterator[tuple[Atom, Atom]]:
    """The head and the body of each rule that copies one predicate into another, in some order of the positions."""
    for rule in rules:
        if len(rule.head) == len(rule.body) == 1:
            (head, terms), (body, body_terms) = rule.head[0], rule.body[0]
            permutes = len(set(terms)) == len(terms) and sorted(terms) == sorted(body_terms)
            if permutes and head != body and EQUALITY not in (head, body) and all(map(is_variable, terms)):
                yield rule.head[0], rule.body[0]


def _funnels(
    rules: Sequence[Rule], queries: Sequence[Query], kept: Container[Predicate]
) -> dict[Predicate, View | None]:
    """Send the facts of a predicate that only one copy reads straight on, so that they do not climb a hierarchy."""
    readers: list[Rule | Query] = [*rules, *queries]
    reads = Counter(atom.predicate for reader in readers for atom in reader.body)
    feeders: dict[Predicate, list[tuple[Atom, Atom]]] = {}
    for head, body in _copies(rules):
        if reads[body.predicate] == 1 and body.predicate not in kept:
            feeders.setdefault(head.predicate, []).append((head, body))
    passing = {body.predicate for copies in feeders.values() for _, body in copies}
    views = {end: View(end, tuple(range(end.arity))) for end in feeders if end not in passing}
    targets = list(views)
    while targets:
        for head, body in feeders.get(target := targets.pop(), ()):
            end = views[target].of(head.terms)
            views[body.predicate] = View(end.predicate, tuple(map(body.terms.index, end.terms)))
            targets.append(body.predicate)
    return {predicate: view for predicate, view in views.items() if predicate in passing}


def _aliases(
    rules: Sequence[Rule], kept: Container[Predicate], stored: Container[Predicate]
) -> dict[Predicate, View | None]:
    """Find the predicates that only mirror another: its one copy, or one half of a pair that copy each other."""
    definitions = Counter(atom.predicate for rule in rules for atom in rule.head)
    copies = {
        (head, View(body, tuple(map(terms.index, body_terms)))): tuple(map(body_terms.index, terms))
        for (head, terms), (body, body_terms) in _copies(rules)
    }
    views: dict[Predicate, View] = {}
    targets = set()
    for (head, view), inverse in copies.items():
        mirrors = (definitions[head] == 1 and head not in stored) or (view.predicate, View(head, inverse)) in copies
        if mirrors and head not in kept and head not in views and head not in targets and view.predicate not in views:
            views[head] = view
            targets.add(view.predicate)
    return dict(views)
