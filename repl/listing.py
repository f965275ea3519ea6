"""The commands that list statements and predicates, each with a filter."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeAlias

from dlgp.api.editing import chasing
from dlgp.api.editing.contents import atoms_in, outline_of
from dlgp.api.editing.dropping import AnyStatement, fits
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Constraint, Predicate, Query, Rule
from dlgp.logic.program import source_scope
from dlgp.logic.terms import is_null
from dlgp.render.tables import aligned
from dlgp.render.words import plural
from dlgp.repl.arguments import Arguments
from dlgp.repl.naming import constraint_labels, filter_pattern, query_labels, rule_labels
from dlgp.repl.shell import Shell
from dlgp.syntax.column_spots import written_column

Clause: TypeAlias = Rule | Constraint | Query
NULL_FACTS = 10
"""For each predicate."""


class _Filter:
    def __init__(self, shell: Shell, text: str) -> None:
        self.given = bool(text)
        self.pattern = filter_pattern(shell, text)
        self._clue = "" if self.pattern else text.casefold()

    def takes_atoms(self, atoms: Atoms) -> bool:
        return self.pattern is None or any(fits(self.pattern, *one) for one in atoms)

    def takes_text(self, text: str) -> bool:
        return self._clue in text.casefold()


def facts(shell: Shell, arguments: Arguments) -> None:
    wanted, writer, program = _Filter(shell, arguments.text), shell.writer, shell.kb.program
    if arguments.options:
        _entailed(shell, wanted, certain="--certain" in arguments.options, derived="--derived" in arguments.options)
        return
    stated = (writer.statement(fact) for fact in program.facts if wanted.takes_atoms(fact.atoms))
    predicates = {wanted.pattern.predicate} if wanted.pattern else None
    batches = (
        (predicate, [row for row in rows if wanted.takes_atoms((Atom(predicate, row),))])
        for index, source in enumerate(program.sources)
        for predicate, rows in source.batches(predicates, source_scope(index))
    )
    _show(shell, chain(stated, writer.facts(batches)), wanted, "stated facts")


def rules(shell: Shell, arguments: Arguments) -> None:
    stated = shell.kb.stated
    _clauses(shell, arguments, stated.all_rules(), rule_labels(stated), "rules")


def constraints(shell: Shell, arguments: Arguments) -> None:
    stated = shell.kb.stated
    _clauses(shell, arguments, stated.all_constraints(), constraint_labels(stated), "constraints")


def queries(shell: Shell, arguments: Arguments) -> None:
    stated = shell.kb.stated
    _clauses(shell, arguments, stated.all_queries(), query_labels(stated), "stored queries")


def predicates(shell: Shell, arguments: Arguments) -> None:
    from dlgp.api.tables import table_columns

    wanted, term, program = _Filter(shell, arguments.text), shell.writer.term, outline_of(shell.kb.stated)
    clauses: list[Clause] = [*program.rules, *program.constraints, *program.queries]
    stated: Counter[Predicate] = Counter()
    for predicate, batch in program.batches():
        stated[predicate] += len(batch)
    heads = _mentions(rule.head for rule in program.rules)
    bodies = _mentions(clause.body for clause in clauses)
    names = {f"{term(one.name)}/{one.arity}": one for one in {*stated, *heads, *bodies, *program.tops} - {EQUALITY}}
    rows = [
        (name, *(f"{counts[predicate]:,}" for counts in (stated, heads, bodies)))
        for name, predicate in sorted(names.items())
        if wanted.takes_text(name) and (wanted.pattern is None or wanted.pattern.predicate == predicate)
    ]
    columns = [
        (term(name), written_column(column.name), column.type)
        for name, found in sorted(table_columns(shell.kb.state).items())
        if wanted.takes_text(term(name)) and (wanted.pattern is None or wanted.pattern.predicate.name == name)
        for column in found
    ]
    parts = [table(shell, ("predicate", "facts", "in heads", "in bodies"), rows)] if rows else []
    parts += [chain([""] * bool(rows), table(shell, ("table", "column", "type"), columns))] if columns else []
    if parts:
        shell.screen.show(chain(*parts))
    else:
        _say_none(shell, wanted, "predicates")


def table(shell: Shell, header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    lines = aligned(header, rows)
    yield shell.screen.paint(next(lines), "bold")
    yield shell.screen.paint(next(lines), "faint")
    yield from lines


def _clauses(shell: Shell, arguments: Arguments, clauses: Sequence[AnyStatement], labels: list[str], kind: str) -> None:
    wanted, writer = _Filter(shell, arguments.text), shell.writer
    lines = (
        shell.written(replace(clause, label=label), writer)
        for clause, label in zip(clauses, labels, strict=True)
        if wanted.pattern is None or wanted.takes_atoms(atoms_in(clause))
    )
    _show(shell, lines, wanted, kind)


def _entailed(shell: Shell, wanted: _Filter, *, certain: bool, derived: bool) -> None:
    """A chase that was cut off has made nulls for as long as it ran, so only a few of their facts are listed."""
    atoms, stopped = chasing.entailed(shell.kb.state, shell.settings.limits, certain=certain, derived=derived)
    most = NULL_FACTS if stopped and stopped.cause not in ("rounds", "facts") else len(atoms)
    seen: Counter[Predicate] = Counter()

    def lines() -> Iterator[str]:
        for one in atoms:
            if not wanted.given or (wanted.takes_atoms((one,)) and wanted.takes_text(shell.writer.atom(one))):
                seen[one.predicate] += (has_null := any(map(is_null, one.terms)))
                if not has_null or seen[one.predicate] <= most:
                    yield shell.writer.atom(one)

    _show(shell, list(lines()), wanted, "derived facts" if derived else "certain facts")
    if hidden := sum(max(0, count - most) for count in seen.values()):
        shell.screen.say(f"Not listed: {plural(hidden, 'more fact')} with nulls. `.save FILE --saturated` writes all.")
    shell.incomplete(stopped)


def _show(shell: Shell, lines: Iterable[str], wanted: _Filter, kind: str) -> None:
    kept = filter(wanted.takes_text, lines)
    if (first := next(kept, None)) is None:
        _say_none(shell, wanted, kind)
    else:
        shell.screen.show(map(shell.screen.code, chain([first], kept)))


def _say_none(shell: Shell, wanted: _Filter, kind: str) -> None:
    shell.screen.confirm(f"No {kind}{' match' * wanted.given}.")


def _mentions(conjunctions: Iterable[Atoms]) -> Counter[Predicate]:
    return Counter(predicate for atoms in conjunctions for predicate in {one.predicate for one in atoms})
