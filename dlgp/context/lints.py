"""Warnings about a context that may not check what its author thinks."""

import os
from collections.abc import Collection, Iterator, Sequence

from dlgp.context.constraints import Check
from dlgp.logic.formulas import DOMAIN, Predicate, Span
from dlgp.logic.program import Program
from dlgp.logic.terms import local_name
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.places import Lint, Places, atoms_of
from dlgp.syntax.spelling import nearest
from dlgp.syntax.writer import Writer

MOST = 10
"""A context may cover far more predicates than the data at hand has."""


def among_inputs(context: Program, program: Program) -> list[Diagnostic]:
    """Warn if the context's file is also an input, as happens when it lies in a folder that is loaded."""
    loaded = set(map(os.path.realpath, program.texts))
    message = "the context is also an input, so its constraints are applied as rules too"
    hint = "leave it out of the inputs, and out of their folders"
    files = [file for file in context.texts if os.path.realpath(file) in loaded]
    return [Diagnostic("warning", "context-is-input", message, Span(file, 1), hint) for file in files]


def unstated(
    context: Program, checks: Sequence[Check], program: Program, derived: Collection[Predicate]
) -> list[Diagnostic]:
    """The predicates of the checks that have no stated fact, where that looks like a slip or rules derive them."""
    places, seen, warnings = Places(context), program.fact_predicates(), list[Diagnostic]()
    stated, writer = frozenset(seen), Writer(context.prefixes | program.prefixes)
    for check in checks:
        for index, (predicate, _) in enumerate(atoms_of(check.statement)):
            if predicate in check.predicates - {DOMAIN} and predicate not in seen and len(warnings) < MOST:
                seen.add(predicate)
                if hint := next(_hints(predicate, stated, derived, writer), ""):
                    effect = "finds no witness" if check.head and index == 0 else "never applies"
                    message = f"no input states a fact of {writer.term(predicate.name)}, so this constraint {effect}"
                    warnings.append(places.warning(Lint("unstated-predicate", message, hint, check.statement, index)))
    return warnings


def _hints(
    predicate: Predicate, stated: Collection[Predicate], derived: Collection[Predicate], writer: Writer
) -> Iterator[str]:
    if predicate in derived:
        yield "a context checks stated facts only, not those that rules derive"
    for other in sorted(stated):
        if other.name == predicate.name:
            yield f"its facts have {other.arity} argument{'s' * (other.arity != 1)}, not {predicate.arity}"
    names = {local_name(other.name): other for other in sorted(stated) if other.arity == predicate.arity}
    own = local_name(predicate.name)
    if meant := names.get(own) or names.get(nearest(own, names) or ""):
        yield f"did you mean {writer.term(meant.name)}?"
