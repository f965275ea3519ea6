"""Writing a knowledge base's statements to a file."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TextIO

from dlgp.api.outputs import require_path
from dlgp.api.state import State, require_pure
from dlgp.formats import export
from dlgp.formats.export import ALIASES as ALIASES
from dlgp.formats.export import FORMATS as FORMATS
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import ForeignQuery, Rule, Span
from dlgp.logic.program import Program
from dlgp.reasoning.budgets import running
from dlgp.runtime.diagnostics import Diagnostic, InputError

if TYPE_CHECKING:
    from dlgp.logic.extended import ExtendedRule


def save(
    state: State,
    out: "str | os.PathLike[str] | TextIO",
    to: str | None,
    rules: "Sequence[Rule | ExtendedRule] | None" = None,
    strict: bool = False,
) -> list[Diagnostic]:
    from dlgp.api.storing import undumped

    require_path(out)
    state.reads_all_tables = True
    with state.reading(), running(None, state.progress) as budget:
        budget.status = "writing"
        stated = replace(state.stated, pure=state.with_implied(()))
        if rules is not None:
            pure = replace(stated.pure, rules=[rule for rule in rules if isinstance(rule, Rule)])
            stated = replace(stated, pure=pure, rules=[rule for rule in rules if not isinstance(rule, Rule)])
        message = "this SPARQL query is not conjunctive, so it is left out"
        foreign = [query.span for query in stated.pure.queries if isinstance(query, ForeignQuery)]
        lost = [Diagnostic("warning", "not-written", message, span) for span in foreign if span]
        stated = stated.with_queries([query for query in stated.all_queries() if not isinstance(query, ForeignQuery)])
        program, more, warnings = _as_plain(stated, export.chosen_format(out, to))
        if (warnings := undumped(state.stored) + lost + warnings) and strict:
            raise InputError(warnings)
        return warnings + export.save(program, out, to, strict=strict, more=more)


def _as_plain(stated: ExtendedProgram, to: str) -> tuple[Program, Iterable[str], list[Diagnostic]]:
    """What to write as a plain program, the lines of dlgp to follow it, and warnings about what is lost."""
    if stated.is_pure:
        return stated.pure, (), []
    from dlgp.syntax.extended_checks import outlined
    from dlgp.syntax.extended_writer import ExtendedWriter
    from dlgp.syntax.writer import Writer

    if to == "dlgp":
        facts = replace(stated.pure, rules=[], constraints=[], queries=[])
        return facts, ExtendedWriter(Writer(facts.prefixes)).clauses(stated), _unnamed_columns(stated)
    if to == "ruleml":
        require_pure("RuleML output", stated)
    if to == "sparql":
        require_pure("SPARQL output", ExtendedProgram(stated.pure, queries=stated.queries))
    return outlined(stated), (), []  # these formats only count the statements that they leave out


def _unnamed_columns(stated: ExtendedProgram) -> list[Diagnostic]:
    from dlgp.logic.extended import TableAtom, flattened

    given, first = {one.name for one in stated.pure.fact_predicates()} - {view.name for view in stated.views}, {}
    for statement in reversed(stated.statements()):
        for literal, _ in flattened(statement.literals):
            if isinstance(literal, TableAtom) and literal.table in given:
                first[literal.table] = statement.span or Span("<input>", 1)
    hint = "give the table again beside what is written"
    return [
        Diagnostic(
            "warning", "not-written", f"dlgp cannot hold the names and types of the columns of {table}", span, hint
        )
        for table, span in sorted(first.items())
    ]
