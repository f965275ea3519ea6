"""Classifying, and finding a class by the name that a user gives."""

import re
from difflib import get_close_matches

from dlgp.api.exactness import left_out
from dlgp.api.hierarchy import Hierarchy
from dlgp.api.state import State
from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import Term, iri_text
from dlgp.owl.labels import labels_of
from dlgp.owl.model import NOTHING, STANDARD_PREFIXES, THING
from dlgp.runtime.diagnostics import input_error
from dlgp.runtime.limits import Limits
from dlgp.syntax.writer import Writer


def classify(state: State, limits: Limits | None) -> Hierarchy:
    state.require_plain("classify")
    with state.run(limits, ()) as (_, budget):
        taxonomy = state.schema().taxonomy(1, budget)
    groups = taxonomy.reduction()
    hidden = THING.name if state.program.ontologies else None
    parents = {
        name: tuple(sorted(parent for above in direct for parent in above if parent != hidden))
        for group, direct in groups.items()
        for name in group
        if name != hidden
    }
    return Hierarchy(
        parents=dict(sorted(parents.items())),
        equivalent=tuple(group for group in groups if len(group) > 1),
        unsatisfiable=tuple(sorted(taxonomy.unsatisfiable - {hidden})),
        undecided=tuple(sorted(taxonomy.undecided - {hidden})),
        exact=is_exact(state),
        stopped=taxonomy.stopped,
        prefixes=dict(state.program.prefixes),
    )


def is_exact(state: State) -> bool:
    classes = [Predicate(name, 1) for name in state.schema().names(1)] if state.program.ontologies else []
    return not left_out(state, classes, classes)


def labels(state: State, language: str) -> dict[Term, str]:
    with state.reading():
        return labels_of(state.program, language)


def named_class(state: State, text: str) -> Term:
    """The class with this name as dlgp writes it; or else the only one with this IRI, last part of an IRI, or label."""
    names = state.schema().names(1) | ({NOTHING.name} if state.program.ontologies else set())
    if text in names:
        return text
    prefix, colon, local = text.partition(":")
    namespace = (STANDARD_PREFIXES | state.program.prefixes).get(prefix) if colon else None
    found = [name for name in names if iri_text(name) == (text if namespace is None else namespace + local)]
    found = found or [name for name in names if _last_part(name) == text]
    found = found or [name for name, label in labels(state, "en").items() if name in names and label == text.strip("'")]
    if len(found) == 1:
        return found[0]
    spell = Writer(state.program.prefixes).term
    if found:
        raise input_error("bad-class", f"{text} may be {' or '.join(sorted(map(spell, found)))}", "<class>")
    by_last_part = {_last_part(name): name for name in sorted(names)}
    close = get_close_matches(_last_part(text), by_last_part, 1)
    hint = f"did you mean {spell(by_last_part[close[0]])}?" if close else "dlgp classify lists the classes"
    raise input_error("bad-class", f"there is no class {text}", "<class>", hint)


def _last_part(name: str) -> str:
    return re.split("[#/:]", name.strip("<>"))[-1]
