"""Warnings for where the other inputs ask more of an ontology than its translation can give."""

from collections.abc import Iterable, Iterator

from dlgp.logic.formulas import Atom, Constraint, Predicate, Query, Rule
from dlgp.logic.program import Program
from dlgp.owl.annotations import AnnotatedAssertions, with_feeders
from dlgp.owl.domain import Background, backgrounds_of
from dlgp.owl.graph import reserved_name
from dlgp.owl.model import DIFFERENT, NAMED, NOTHING, STANDARD_PREFIXES, THING, show
from dlgp.owl.same_as import same_as_warnings
from dlgp.owl.schema import SCHEMA_PREDICATES
from dlgp.runtime.diagnostics import Diagnostic

STATED_DIFFERENCE = "owl:differentFrom matches only individuals that are stated to differ, so answers may be missing"
_HINTS = {
    "sameAs": "write X = Y",
    "type": "write C(X), or pass --triples to query the RDF as it is, with no reasoning",
}


def add_lints(program: Program, queries: Iterable[Query] = ()) -> None:
    """The warnings go to the program's first `Background`, each once. Reading the facts may raise InputError."""
    if backgrounds := backgrounds_of(program):
        _lint_bodies(program, backgrounds, queries)
        warnings = backgrounds[0].warnings
        vocabularies = [names for one in backgrounds for names in (one.signature.classes, one.signature.properties())]
        warnings += [warning for warning in same_as_warnings(program, vocabularies) if warning not in warnings]


def _lint_bodies(program: Program, backgrounds: list[Background], queries: Iterable[Query]) -> None:
    """Warn of the queries, and the rules from other inputs, that may miss matches."""
    translated = {file for background in backgrounds for file in background.files}
    testing: list[Rule | Constraint | Query] = [*program.rules, *program.constraints, *program.queries, *queries]
    known: dict[Predicate, list[tuple[str, str, str]]] = {}
    warnings = backgrounds[0].warnings
    for statement in testing:
        if statement.span and statement.span.file not in translated:
            for predicate, terms in statement.body:
                if predicate == DIFFERENT and terms[0] == terms[1]:
                    continue
                if predicate not in known:
                    known[predicate] = list(_lints_of(program, backgrounds, predicate))
                for code, message, hint in known[predicate]:
                    if (warning := Diagnostic("warning", code, message, statement.span, hint)) not in warnings:
                        warnings.append(warning)


def _lints_of(program: Program, backgrounds: list[Background], predicate: Predicate) -> Iterator[tuple[str, str, str]]:
    if predicate == DIFFERENT:
        if may_imply_difference(program, backgrounds):
            hint = "to test a pair, state that they are equal and look for a conflict"
            yield "stated-difference", STATED_DIFFERENCE, hint
    elif name := reserved_name(predicate.name):
        if predicate not in (THING, NOTHING, NAMED, *SCHEMA_PREDICATES) and not _is_defined(program, predicate):
            from difflib import get_close_matches

            shown = show(predicate.name, STANDARD_PREFIXES)
            hint = _HINTS.get(name, "to query the axioms themselves, as RDF and with no reasoning, pass --triples")
            known = [show(one.name, STANDARD_PREFIXES) for one in sorted(SCHEMA_PREDICATES)]
            if close := get_close_matches(shown, known, 1, 0.85):
                hint = f"did you mean {close[0]}?"
            backgrounds[0].axiom_queries.add(predicate)
            yield "axiom-query", f"an ontology's axioms become rules, so {shown} has no facts to match", hint
    elif any(_loses_blanks(program, background, predicate) for background in backgrounds):
        shown = show(predicate.name, program.prefixes | STANDARD_PREFIXES)
        message = f"the annotations with {shown} that hold a blank node are left out, so answers may be missing"
        yield "blank-annotation", message, "query the ontology's file, not the store that has its facts"


def may_imply_difference(program: Program, backgrounds: list[Background]) -> bool:
    """Two individuals differ if making them one gives a conflict, which takes a constraint or an equality."""
    halves = {name for background in backgrounds for split in background.splits for name in split}
    of_difference = (
        constraint.body == (Atom(DIFFERENT, ("X", "X")),)
        or all(one.predicate.name in halves for one in constraint.body)
        for constraint in program.constraints
    )
    return program.una or not all(of_difference) or any(rule.equates for rule in program.rules)


def _is_defined(program: Program, predicate: Predicate) -> bool:
    heads = (one.predicate for rule in program.rules for one in rule.head)
    return predicate in program.fact_predicates() or predicate in heads


def _loses_blanks(program: Program, background: Background, predicate: Predicate) -> bool:
    """Once a document's facts have moved to a store, its annotations can no longer share their blank nodes."""
    present = [one.annotations.assertions if isinstance(one, AnnotatedAssertions) else one for one in program.sources]
    apart = [one for one in background.annotations if one.assertions.predicates() and one.assertions not in present]
    return any(any(one.blank_batches(with_feeders([predicate], background.annotation_rules), "")) for one in apart)
