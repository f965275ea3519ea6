"""Splitting rule heads into pieces, or into atoms (Baget et al., Graal, RuleML 2015, section 6).

Single-piece rules are equivalent to their rule. Atomic ones need a new predicate, and give the same answers to every
query that does not use it.
"""

from collections.abc import Iterable, Iterator
from itertools import count

from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Rule, variables
from dlgp.logic.program import Program
from dlgp.logic.terms import Term

DECOMPOSITIONS = ("pieces", "atomic")


def pieces(rule: Rule) -> list[Rule]:
    """One rule for each group of head atoms that existential variables link, with the same body, label and span."""
    if len(rule.head) == 1:
        return [rule]
    universal = {term for atom in rule.body for term in atom.terms}
    for term in rule.head[0].terms if rule.head else ():
        if term not in universal and "A" <= term < "[" and all(term in atom.terms for atom in rule.head):
            return [rule]
    from dlgp.logic.homomorphism import components

    return [Rule(head, rule.body, rule.label, rule.span) for head in components(rule.head, universal)]


def atomic(rules: Iterable[Rule], names: Iterator[Term]) -> list[Rule]:
    """Rules with one head atom each. A piece of several atoms goes through a predicate with the next of the names."""
    result = []
    for rule in rules:
        for piece in pieces(rule):
            if len(piece.head) == 1:
                result.append(piece)
                continue
            terms = variables(piece.head)
            link = (Atom(Predicate(next(names), len(terms)), terms),)
            result.append(Rule(link, piece.body, rule.label, rule.span))
            result += [Rule((atom,), link, rule.label, rule.span) for atom in piece.head]
    return result


def decompose(program: Program, to: str) -> list[Rule]:
    """The program's rules with single-piece heads (`pieces`) or with heads of one atom (`atomic`)."""
    if to == "pieces":
        return [piece for rule in program.rules for piece in pieces(rule)]
    if to == "atomic":
        return atomic(program.rules, unused_names(program, "aux"))
    raise ValueError(f"unknown decomposition {to!r}: choose from {', '.join(DECOMPOSITIONS)}")


def unused_names(program: Program, stem: str) -> Iterator[Term]:
    """`stem1`, `stem2` and so on, but for the names of the program's predicates."""
    taken = predicate_names(program)
    return (name for number in count(1) if (name := f"{stem}{number}") not in taken)


def predicates(program: Program) -> set[Predicate]:
    """Those that the program mentions, equality aside."""
    bodies = [rule.head + rule.body for rule in program.rules]
    bodies += [constraint.body for constraint in program.constraints] + [query.body for query in program.queries]
    return (
        ({atom.predicate for body in bodies for atom in body} - {EQUALITY}) | program.fact_predicates() | program.tops
    )


def predicate_names(program: Program) -> set[Term]:
    """The name of each of the program's predicates, and what it would be if written relative to a base."""
    names = {predicate.name for predicate in predicates(program)}
    return names | {name[:-1].rpartition("/")[2] for name in names if name[0] == "<"}
