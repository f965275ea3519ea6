"""From a program to a file, a folder or a stream. Invariant: whatever a format cannot hold earns a warning."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import TextIO

from dlgp.formats.file_names import format_by_name
from dlgp.formats.output import replacing
from dlgp.formats.source_warnings import source_warnings
from dlgp.formats.tables.writer import write_folder, write_table
from dlgp.logic.formulas import Span
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import Diagnostic, InputError, input_error

FORMATS = ("dlgp", "turtle", "ntriples", "sparql", "ruleml", "csv", "tsv", "parquet")
ALIASES = {"ttl": "turtle", "nt": "ntriples", "n-triples": "ntriples", "rq": "sparql", "dlp": "dlgp"}

_TABLES = ("csv", "tsv", "parquet")


def format_of(path: str) -> str | None:
    """The format that the name of an output asks for, which may be one that is only read. A folder gets CSV."""
    if path.endswith(("/", os.sep)) or os.path.isdir(path):
        return "csv"
    found = format_by_name(path)
    return {"txt": None, "xml": None, "trig": "turtle", "nquads": "ntriples"}.get(found or "", found)


def save(
    program: Program,
    out: "str | os.PathLike[str] | TextIO",
    to: str | None,
    *,
    strict: bool = False,
    more: Iterable[str] = (),
) -> list[Diagnostic]:
    """Write to a path or an open file, in the format `to` or that of the extension. `more` are last lines of dlgp."""
    if isinstance(out, str | os.PathLike):
        return export(program, chosen_format(out, to), os.fspath(out), sys.stdout, strict=strict, more=more)
    return export(program, chosen_format(out, to), None, out, strict=strict, more=more)


def chosen_format(out: "str | os.PathLike[str] | TextIO", to: str | None) -> str:
    to = to or (format_of(os.fspath(out)) if isinstance(out, str | os.PathLike) else None) or "dlgp"
    return ALIASES.get(to.lower(), to.lower())


def export(
    program: Program, to: str, out: str | None, stream: TextIO, *, strict: bool = False, more: Iterable[str] = ()
) -> list[Diagnostic]:
    """Write to `out`, or to the stream if that is None or `-`. Returns the warnings; raises InputError.

    With `strict`, a warning raises too, before `out` is replaced. That includes those of reading the facts.
    """
    to = ALIASES.get(to.lower(), to.lower())
    out = None if out == "-" else out
    name = out or "<stdout>"
    if to not in FORMATS:
        raise input_error("unknown-format", f"{to} cannot be written", name, f"choose from {', '.join(FORMATS)}")
    warnings: list[Diagnostic] = []

    def warn(more: list[Diagnostic]) -> None:
        warnings.extend(more)
        if strict and (found := [*source_warnings(program), *warnings]):
            raise InputError(found)

    if to in _TABLES and out and (os.path.isdir(out) or not (os.path.exists(out) or format_by_name(out))):
        write_folder(program, to, out, warn)
        return warnings
    warn(_left_out(program, to, name))
    if to in _TABLES:
        write_table(program, to, out, stream, warn)
    else:
        with nullcontext(stream) if out is None else replacing(out) as file:
            file.writelines(_text(program, to))
            file.writelines(line + "\n" for line in more)
            warn([])
    return warnings


def _text(program: Program, to: str) -> Iterable[str]:
    if to == "ruleml":
        from dlgp.formats.ruleml.writer import ruleml_lines

        return (line + "\n" for line in ruleml_lines(program))
    if to == "sparql":
        return _sparql_text(program)
    if to in ("turtle", "ntriples"):
        from dlgp.formats.rdf.writer import ntriples_text, rdf_tables, turtle_text

        tables = rdf_tables(program)
        return turtle_text(tables, program.prefixes) if to == "turtle" else ntriples_text(tables)
    from dlgp.syntax.writer import Writer, with_null_names

    return Writer(program.prefixes).text(replace(program, facts=list(map(with_null_names, program.facts))))


def _sparql_text(program: Program) -> Iterator[str]:
    from dlgp.formats.sparql.writer import literal_subjects_of, write_union
    from dlgp.logic.normal_form import normal_query

    subjects = literal_subjects_of(program)
    for index, query in enumerate(program.queries):
        text = write_union([normal_query(query, program.tops)], program.prefixes, literal_subjects=subjects)
        yield ("\n" if index else "") + text.removesuffix("\n") + "\n"


def _left_out(program: Program, to: str, name: str) -> list[Diagnostic]:
    if to in ("dlgp", "ruleml"):
        return []
    counts = {("rule", "rules"): len(program.rules), ("constraint", "constraints"): len(program.constraints)}
    if to != "sparql":
        counts["query", "queries"] = len(program.queries)
    parts = [f"{number:,} {nouns[number > 1]}" for nouns, number in counts.items() if number]
    parts += ["@una"] * program.una
    if to == "sparql":
        kept, hint = "queries", "to build the rules into the queries, use dlgp rewrite --to sparql"
        parts += ["the facts"] * bool(program.facts or program.fact_predicates())
    else:
        kept, hint = "facts", "to keep what the rules derive, use dlgp saturate -o"
        parts += ["@top"] * bool(program.tops)
    if not parts:
        return []
    message = f"{to} holds only {kept}; left out: {', '.join(parts)}"
    return [Diagnostic("warning", "not-written", message, Span(name, 1), hint if program.rules else "")]
