"""Push constants into the definitions: which values of each position can matter to the queries and constraints.

    ?(S) :- spent(c7, S).   spent(C, #sum(V, O)) :- kept(O, C, V).   kept(O, C, V) :- sale(O, C, V), not barred(C).

Only the facts of `spent`, `kept`, `sale` and `barred` with `c7` for C are read, so only those need be complete. A value
passes down through a variable of an atom, and never through a function or an aggregate, so the strata stay as they are.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from dlgp.logic.extended import BodyLiteral, Literals, Negation, flattened, is_identity
from dlgp.logic.formulas import Atom, Predicate, Rule, variables
from dlgp.logic.terms import Term, is_variable
from dlgp.strata.lowering import Definition

Values: TypeAlias = frozenset[Term]
Demanded: TypeAlias = Mapping[int, Values]
"""For some positions of a predicate, the only values that are read."""

MOST_VALUES = 64
"""A position with more wanted values is left unrestricted, which bounds the work of this analysis."""


def demands(
    read: Iterable[Atom], rules: Sequence[Rule], definitions: Mapping[Predicate, Definition]
) -> dict[Predicate, Demanded]:
    """The demand on each predicate that `read` depends on. The rules are in normal form, with no equality head."""
    producers: dict[Predicate, list[tuple[Atom, Sequence[Atom]]]] = {}
    for rule in rules:
        for head in rule.head:
            producers.setdefault(head.predicate, []).append((head, rule.body))
    found: dict[Predicate, Demanded] = {}
    pending: list[tuple[Atom, Mapping[Term, Values]]] = [(atom, {}) for atom in read]
    while pending:
        (predicate, terms), known = pending.pop()
        wanted = {at: frozenset([term]) for at, term in enumerate(terms) if not is_variable(term)}
        wanted |= {at: known[term] for at, term in enumerate(terms) if term in known}
        if (old := found.get(predicate)) is not None:
            wanted = {at: both for at in old.keys() & wanted if len(both := old[at] | wanted[at]) <= MOST_VALUES}
        if wanted == old:
            continue
        found[predicate] = wanted
        for head, body in producers.get(predicate, ()):
            known = {head.terms[at]: values for at, values in wanted.items() if is_variable(head.terms[at])}
            pending += [(atom, known) for atom in body]
        if definition := definitions.get(predicate):
            known = _restrictions(definition, wanted)
            pending += [(one, known) for one, _ in flattened(definition.literals) if isinstance(one, Atom)]
    return found


def usable(definition: Definition, demand: Demanded) -> Demanded:
    """The part of a demand that restricts a variable of the definition's own atoms."""
    matched = variables(_atoms(definition.literals))
    return {at: values for at, values in demand.items() if definition.outputs[at] in matched}


def covers(done: Demanded, wanted: Demanded) -> bool:
    return all(at in wanted and wanted[at] <= values for at, values in done.items())


def restricted(definition: Definition, demand: Demanded, table_of: Callable[[Values], Predicate]) -> Definition:
    """The definition of just the facts that are wanted. `table_of` gives a predicate that holds the values."""
    guards = [Atom(table_of(values), (name,)) for name, values in _restrictions(definition, demand).items()]

    def guarded(literals: Literals) -> Literals:
        matched = variables(_atoms(literals))
        inner: Iterator[BodyLiteral] = (
            Negation(guarded(one.literals)) if isinstance(one, Negation) else one for one in literals
        )
        return *(guard for guard in guards if guard.terms[0] in matched), *inner

    return replace(definition, literals=guarded(definition.literals)) if guards else definition


def _restrictions(definition: Definition, demand: Demanded) -> dict[Term, Values]:
    return {str(definition.outputs[at]): values for at, values in usable(definition, demand).items()}


def _atoms(literals: Literals) -> list[Atom]:
    return [one for one in literals if isinstance(one, Atom) and not is_identity(one)]
