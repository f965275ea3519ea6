"""What an editor needs to know of an input that it does not parse: a table, an ontology or a large file.

`python -m dlgp.api.input_summary PATH` prints a summary as JSON, so that a slow one can be made in another process.
"""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from dlgp.api.editing.contents import all_atoms, outline_of
from dlgp.formats.file_names import format_by_name as format_by_name
from dlgp.inputs.reading import read_stated
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.tables import columns_in
from dlgp.logic.terms import Term
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors


class InputSummary(NamedTuple):
    facts: dict[Predicate, int]
    """Roughly how many each predicate has."""
    derived: frozenset[Predicate]
    """The predicates in the heads of its rules."""
    named: frozenset[Predicate]
    """All that it mentions."""
    readable: bool
    """If not, it may mention more."""
    columns: Mapping[Term, Sequence[tuple[str, str]]] = MappingProxyType({})
    """For each of its tables, their names and types."""


def inputs_in(folder: str) -> list[str]:
    """The files directly in a folder whose name alone tells a format."""
    try:
        names = sorted(name for name in os.listdir(folder) if not name.startswith((".", "~$")))
    except OSError:
        return []
    return [os.path.join(folder, name) for name in names if format_by_name(name) not in (None, "xml", "json", "txt")]


def summarise(path: str) -> InputSummary:
    program, diagnostics = _outline(path)
    facts = dict.fromkeys(program.fact_predicates(), 0)
    for source in program.sources:
        for predicate in source.predicates():
            facts[predicate] += source.estimate({predicate})
    for predicate in (atom.predicate for fact in program.facts for atom in fact.atoms if atom.predicate in facts):
        facts[predicate] += 1
    derived = frozenset(atom.predicate for rule in program.rules for atom in rule.head)
    named = frozenset(facts).union(atom.predicate for atom in all_atoms(program))
    columns = {name: [(one.name, one.type) for one in found] for name, found in columns_in(program.sources).items()}
    return InputSummary(facts, derived, named, not has_errors(diagnostics), columns)


def may_hold(path: str, constant: Term) -> bool:
    """Whether the input mentions a constant, or cannot be read. It reads all of the input."""
    program, diagnostics = _outline(path)
    if has_errors(diagnostics) or any(constant in atom.terms for atom in all_atoms(program)):
        return True
    try:
        return any(constant in row for _, rows in program.batches() for row in rows)
    except InputError:
        return True


def from_json(text: bytes) -> InputSummary:
    facts, derived, named, readable, columns = json.loads(text)
    counts = {Predicate(*predicate): count for predicate, count in facts}
    derived, named = (frozenset(map(Predicate._make, part)) for part in (derived, named))
    return InputSummary(counts, derived, named, readable, columns)


def _outline(path: str) -> tuple[Program, list[Diagnostic]]:
    """A plain program with all the predicates and terms of the input."""
    stated, diagnostics, *_ = read_stated([path])
    return outline_of(stated), diagnostics


if __name__ == "__main__":
    found = summarise(sys.argv[1])
    parts = list(found.facts.items()), list(found.derived), list(found.named), found.readable, dict(found.columns)
    json.dump(parts, sys.stdout)
