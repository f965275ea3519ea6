"""A warning for `owl:sameAs` between classes or properties, which does not do what its author is likely to mean."""

from collections.abc import Collection, Iterable

from dlgp.logic.formulas import EQUALITY, Span
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term, is_constant
from dlgp.runtime.diagnostics import Diagnostic


def same_as_warnings(program: Program, vocabularies: Iterable[Collection[Term]] = ()) -> list[Diagnostic]:
    """One for each file that equates a name which is a predicate of the program, or is in one of the vocabularies."""
    equalities = [
        (fact.span, terms)
        for fact in program.facts
        for predicate, terms in fact.atoms
        if predicate == EQUALITY and fact.span and terms[0] != terms[1] and all(map(is_constant, terms))
    ]
    if not equalities:
        return []
    names = {predicate.name for predicate in program.fact_predicates()}.union(*vocabularies)
    names.update(one.predicate.name for rule in program.rules for one in (*rule.head, *rule.body))
    names.update(one.predicate.name for constraint in program.constraints for one in constraint.body)
    first: dict[str, tuple[Span, Row]] = {}
    for span, terms in equalities:
        if any(term in names and term[0] == "<" for term in terms):  # dlgp's bare names often serve twice
            first.setdefault(span.file, (span, terms))
    hint = "write owl:equivalentClass or owl:equivalentProperty, here and wherever else the file does this"
    message = "owl:sameAs makes {} and {} one individual, but as classes or properties they stay apart"
    return [Diagnostic("warning", "same-as-vocabulary", message.format(*pair), at, hint) for at, pair in first.values()]
