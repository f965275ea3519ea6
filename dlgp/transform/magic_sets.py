"""Push constants and small tables into the rules: magic sets, one for each bound position.

A position of a derived predicate is bound if, wherever the predicate is read, a chain of atoms leads to it from a
constant or a small table. Its magic set holds the values that those chains reach, and its rules fire for no others.

Magic sets are unary and no predicate is copied, so the rules only fire where they would have fired anyway, and a magic
set costs about a semi-join for each link of its chains. They are used only on the way to rules that multiply facts.
"""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dlgp.logic.components import components
from dlgp.logic.formulas import Atom, Atoms, Predicate, Query, Rule, atom
from dlgp.logic.terms import Term, is_variable
from dlgp.transform.chase_input import ChaseInput, multiplies
from dlgp.transform.relevance import read_by

LONGEST_BODY = 20
"""In a longer body no bindings pass from atom to atom, since working that out takes quadratic time."""
MOST_MAGIC_RULES = 200
"""Each costs a statement in SQL, and so many are a sign that most facts are wanted."""
SMALL_SHARE = 0.1
"""A table is small if it has at most this share of the rows of the largest that is read."""

Bound = dict[Predicate, set[int]]


class _Use(NamedTuple):
    """An atom of a body, and for each of its bound positions the chain that binds it."""

    atom: Atom
    chains: Mapping[int, Atoms]


def magic_sets(given: ChaseInput) -> ChaseInput:
    small = _small_predicates(given)
    if not (bound := _bound(given, small)):
        return given
    readers: list[Query | Rule] = [*given.rules, *given.queries]
    magic = dict.fromkeys(
        Rule((wanted,), chains[position])
        for reader in readers
        for part, chains in _uses(reader, bound, small)
        for position in sorted(bound[part.predicate])
        if (wanted := _magic(part, position)) not in chains[position]
    )
    if len(magic) > MOST_MAGIC_RULES:
        return given
    unguarded = {part.predicate for rule in given.rules if rule.head[1:] or rule.existentials for part in rule.head}
    unguarded.update(given.stated)
    guarded = (replace(rule, body=_needed_guards(rule, bound, unguarded) + rule.body) for rule in given.rules)
    return given._replace(rules=[*magic, *guarded], pruned=True)


def bound_positions(given: ChaseInput) -> Bound:
    """The positions that `magic_sets` would restrict."""
    return _bound(given, _small_predicates(given))


def _bound(given: ChaseInput, small: Collection[Predicate]) -> Bound:
    rules = given.rules
    asked = (term for query in given.queries for part in query.body for term in part.terms)
    if not given.specialise or (not small and all(map(is_variable, asked))):
        return {}
    derived = {part.predicate for rule in rules for part in rule.head}.difference(given.checked(), small)
    bound = {found: set(range(found.arity)) for found in sorted(_worthwhile(rules, derived))}
    while bound:
        _narrow(bound, [*rules, *given.queries], small)
        if (kept := _worthwhile(rules, bound)) == bound.keys():
            break
        bound = {predicate: bound[predicate] for predicate in sorted(kept)}
    return bound


def _small_predicates(given: ChaseInput) -> set[Predicate]:
    """The small tables, and the predicates whose rules all take their frontier from one small predicate."""
    if not (given.specialise and any(map(multiplies, given.rules))):
        return set()
    sizes = {found: given.size(found) for found in read_by(given.rules, given.queries)}
    most = SMALL_SHARE * max(sizes.values())
    producers: dict[Predicate, list[Rule]] = {}
    for rule in (*given.rules, *given.on_load):
        for part in rule.head:
            producers.setdefault(part.predicate, []).append(rule)
    small: set[Predicate] = set()

    def stays_small(rule: Rule) -> bool:
        return any(predicate in small and set(rule.frontier) <= set(terms) for predicate, terms in rule.body)

    # Each predicate comes after those that it depends on, a recursion apart, which is not small.
    ordered = [head for group in components(given.rules) for at in group for head, _ in given.rules[at].head]
    last = reversed(dict.fromkeys(reversed(ordered)))
    for predicate in [*(sizes.keys() - producers.keys()), *last] if most else ():
        if sizes.get(predicate, 0) <= most and all(map(stays_small, producers.get(predicate, ()))):
            small.add(predicate)
    return small


def _worthwhile(rules: Iterable[Rule], among: Collection[Predicate]) -> set[Predicate]:
    """The predicates with a rule that multiplies facts, and those derived from them, through which bindings pass."""
    readers: dict[Predicate, list[Predicate]] = {}
    pending = []
    for rule in rules:
        if len(rule.head) == 1 and (head := rule.head[0].predicate) in among and head.arity:
            for part in rule.body:
                readers.setdefault(part.predicate, []).append(head)
            if multiplies(rule):
                pending.append(head)
    found = set()
    while pending:
        found.add(predicate := pending.pop())
        pending += readers.pop(predicate, ())
    return found


def _narrow(bound: Bound, readers: Sequence[Query | Rule], small: Container[Predicate]) -> None:
    """Keep the positions that every use binds, and the predicates that have one: a greatest fixpoint."""
    affected: dict[Predicate, list[Query | Rule]] = {}
    pending = {id(reader): reader for reader in readers}
    for reader in readers:
        for part in reader.body + (reader.head if isinstance(reader, Rule) else ()):
            affected.setdefault(part.predicate, []).append(reader)
    while pending and bound:
        for (predicate, _), chains in _uses(pending.popitem()[1], bound, small):
            if not bound[predicate] <= chains.keys():
                bound[predicate] &= chains.keys()
                if not bound[predicate]:
                    del bound[predicate]
                pending.update((id(reader), reader) for reader in affected[predicate])
                break


def _uses(reader: Query | Rule, bound: Bound, small: Container[Predicate]) -> Iterator[_Use]:
    """The atoms of bound predicates in a body. Bindings pass first through the others, which need no magic set."""
    guards = _guards(reader, bound) if isinstance(reader, Rule) else ()
    reached: dict[Term, Atoms] = {guard.terms[0]: (guard,) for guard in guards if is_variable(guard.terms[0])}

    def chains_of(part: Atom) -> dict[int, Atoms]:
        known = ((at, term) for at, term in enumerate(part.terms) if term in reached or not is_variable(term))
        return {at: reached.get(term, guards[:1]) for at, term in known}

    def promise(part: Atom) -> tuple[bool, bool, int]:
        known = len(chains_of(part))
        return bool(known) or part.predicate in small, bool(known) and part.predicate not in bound, known

    waiting = list(reader.body)
    while len(reader.body) <= LONGEST_BODY and any(part.predicate in bound for part in waiting):
        if not (chains := chains_of(best := max(waiting, key=promise))) and best.predicate not in small:
            break
        waiting.remove(best)
        if best.predicate in bound:
            yield _Use(best, chains)
        chain = (*next((reached[term] for term in best.terms if term in reached), ()), best)
        reached.update({term: chain for term in best.terms if is_variable(term) and term not in reached})
    yield from (_Use(part, chains_of(part)) for part in waiting if part.predicate in bound)


def _guards(rule: Rule, bound: Bound) -> Atoms:
    """A rule with several head atoms has no guard, since any of them may be the one that is wanted."""
    if len(rule.head) != 1 or (head := rule.head[0]).predicate not in bound:
        return ()
    invented = rule.existentials
    return tuple(_magic(head, at) for at in sorted(bound[head.predicate]) if head.terms[at] not in invented)


def _needed_guards(rule: Rule, bound: Bound, unguarded: Container[Predicate]) -> Atoms:
    """A value that a recursion only carries along has passed the guard already, unless the facts have other sources."""
    own = [part for part in rule.body if part.predicate == rule.head[0].predicate and part.predicate not in unguarded]
    passed = {_magic(part, position) for part in own for position in range(part.predicate.arity)}
    return tuple(guard for guard in _guards(rule, bound) if guard not in passed)


def _magic(part: Atom, position: int) -> Atom:
    return atom(f"_magic{position}_{part.predicate.arity}_{part.predicate.name}", part.terms[position])
