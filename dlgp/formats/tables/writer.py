"""Facts as tables, a CSV, TSV or Parquet file for each predicate.

What tables cannot hold (rules, nulls that several cells share, a predicate with no usable file name) goes to
`rest.dlgp` beside them. Invariant: the folder reads back with the same meaning.
"""

import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import TextIO, TypeAlias

from dlgp.formats.file_names import format_by_name, predicate_name, split_name, table_stem
from dlgp.formats.output import replacing, replacing_bytes, scratch_name, unwritable
from dlgp.formats.tables.cell_columns import field_spelling
from dlgp.logic.columns import Column, columns_of, in_batches, program_tables, separated, split_at_nulls
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate, Span
from dlgp.logic.linked_rows import LinkedRows
from dlgp.logic.program import Program
from dlgp.logic.terms import Row
from dlgp.runtime.diagnostics import Diagnostic, input_error
from dlgp.syntax.writer import Writer

Warn: TypeAlias = Callable[[list[Diagnostic]], None]
"""Takes the warnings once all is ready. If it raises, nothing is replaced."""

REST = "rest.dlgp"

_IS_INT64 = re.compile(r"0|-?[1-9][0-9]{0,17}|").fullmatch


def write_folder(program: Program, to: str, folder: str, warn: Warn) -> None:
    """Files of the same names are replaced, and only once all the new ones are written."""
    with staging(folder) as stage:
        tables = _Tables(stage, to)
        left = tables.write(program)
        equalities = [Fact((Atom(EQUALITY, (one, other)),)) for one, other, _ in program.equalities()]
        rest = replace(program, facts=equalities, sources=[])
        if left or rest.facts or rest.rules or rest.constraints or rest.queries or rest.tops or rest.una:
            with open(os.path.join(stage, REST), "w", encoding="utf-8", newline="") as file:
                file.writelines(Writer(rest.prefixes).text(rest, left))
        older = sorted(name for name in set(os.listdir(folder)) - set(os.listdir(stage)) if format_by_name(name))
        warnings = []
        if left or rest.facts:
            message = f"tables cannot hold some facts, such as those that share a null, so they are in {REST}"
            warnings.append(Diagnostic("warning", "kept-as-dlgp", message, Span(folder, 1)))
        if older:
            message = f"the folder also holds {older[0]}, which was left as it was and will be read with the new files"
            warnings.append(Diagnostic("warning", "older-files", message, Span(folder, 1)))
        warn(warnings)


def write_table(program: Program, to: str, out: str | None, stream: TextIO, warn: Warn) -> None:
    """The facts of a program with one predicate, in one file or on the stream."""
    from tempfile import TemporaryDirectory

    name, hint = out or "<stdout>", f"write a folder: --to {to} -o FOLDER"
    predicates = program.fact_predicates()
    if len(predicates) != 1:
        message = f"a table holds the facts of one predicate, but there are {len(predicates)}"
        raise input_error("needs-folder", message, name, hint)
    if to == "parquet" and out is None:
        raise input_error("needs-folder", "Parquet is not written to standard output", name, hint)
    (predicate,) = predicates
    with TemporaryDirectory(prefix="dlgp-") as stage:
        try:
            left = _Tables(stage, to, {predicate: "table"}).write(program)
        except OSError as error:
            raise unwritable(stage, error) from None
        if left or any(program.equalities()):
            raise input_error("needs-folder", "a table cannot hold equalities, or nulls that cells share", name, hint)
        renamed = out is not None and predicate_name(split_name(os.path.basename(out))[0]) != predicate.name
        message = f"a table's predicate is the name of its file, so this one will not read back as {predicate.name}"
        warn([Diagnostic("warning", "renamed-predicate", message, Span(name, 1))] * renamed)
        _copy(os.path.join(stage, f"table.{to}"), out, stream)


def _copy(table: str, out: str | None, stream: TextIO) -> None:
    if not os.path.exists(table):
        open(table, "x").close()
    if out is not None and table.endswith(".parquet"):
        with open(table, "rb") as data, replacing_bytes(out) as binary:
            shutil.copyfileobj(data, binary)
        return
    with open(table, encoding="utf-8", newline="") as source:
        if out is None:
            shutil.copyfileobj(source, stream)
        else:
            with replacing(out) as file:
                shutil.copyfileobj(source, file)


@contextmanager
def staging(folder: str) -> Iterator[str]:
    """A hidden folder within `folder`, whose files move up if the block succeeds."""
    stage, is_new = scratch_name(folder), not os.path.lexists(folder)
    try:
        if is_new:
            os.mkdir(folder)
        os.mkdir(stage)
        yield stage
        for name in os.listdir(stage):
            if os.path.isdir(target := os.path.join(folder, name)):
                raise IsADirectoryError(0, f"{name} is a folder")
            if os.path.exists(target):
                shutil.copymode(target, os.path.join(stage, name))
        try:
            _move_up(stage, folder)
        except KeyboardInterrupt:  # too late to stop: old and new tables would be mixed
            _move_up(stage, folder)
            raise
        is_new = False
    except OSError as error:
        raise unwritable(folder, error) from None
    finally:
        shutil.rmtree(folder if is_new else stage, ignore_errors=True)


def _move_up(stage: str, folder: str) -> None:
    for name in os.listdir(stage):
        os.replace(os.path.join(stage, name), os.path.join(folder, name))


@dataclass(slots=True)
class _Table:
    path: str
    integers: list[bool]


class _Tables:
    def __init__(self, folder: str, to: str, stems: dict[Predicate, str] | None = None) -> None:
        self._folder, self._to, self._stems = folder, to, stems
        self._tables: dict[Predicate, _Table] = {}
        self._fields = field_spelling(to)

    def write(self, program: Program) -> Iterator[str] | None:
        """Write what fits. Returns the other facts, if there are any but equalities, as pieces of dlgp text."""
        stems = self._stems or file_stems(program.fact_predicates())
        writer, linked = Writer(program.prefixes), LinkedRows()
        ground: list[str] = []
        for predicate, rows in program_tables(program, named_nulls=False):
            if predicate not in stems:
                ground += filter(None, writer.ground_text([(predicate, rows)], linked))
            elif not predicate.arity:
                self._append(predicate, stems[predicate], [[""] * len(rows)])
            else:
                columns, with_nulls = split_at_nulls(rows, self._fields)
                self._append(predicate, stems[predicate], columns)
                linked.add(predicate, with_nulls)
        gapped: dict[Predicate, list[Row]] = {}
        groups = []
        for group in linked.groups():
            predicate, row = linked.predicates[group[0]], linked.rows[group[0]]
            if len(group) == 1 and predicate in stems and _fits_a_table(row):
                gapped.setdefault(predicate, []).append(row)
            else:
                groups.append(group)
        for predicate, rows in gapped.items():
            for batch in in_batches(rows):
                self._append(predicate, stems[predicate], columns_of(batch, self._fields))
        if self._to == "parquet":
            self._pack()
        if not groups:
            return iter(ground) if ground else None
        atom_at = linked.atoms(groups, "X", writer.term).__getitem__
        return chain(ground, (", ".join(dict.fromkeys(map(atom_at, group))) + ".\n" for group in groups))

    def _append(self, predicate: Predicate, stem: str, columns: list[Column]) -> None:
        if not columns[0]:
            return
        path = os.path.join(self._folder, f"{stem}.{'csv' if self._to == 'parquet' else self._to}")
        table = self._tables.setdefault(predicate, _Table(path, [True] * predicate.arity))
        with open(path, "ab") as file:
            file.write(separated(columns, "\t" if self._to == "tsv" else ",").encode())
        if self._to == "parquet":
            table.integers = still_integers(table.integers, columns)

    def _pack(self) -> None:
        from dlgp.formats.tables.parquet import csv_to_parquet

        for table in self._tables.values():
            csv_to_parquet(table.path, table.path.removesuffix(".csv") + ".parquet", table.integers)
            os.remove(table.path)


def still_integers(so_far: Sequence[bool], columns: Sequence[Column]) -> list[bool]:
    """Which columns hold only 64-bit integers and gaps, with these further cells."""
    return [flag and all(map(_IS_INT64, set(column))) for flag, column in zip(so_far, columns, strict=False)]


def _fits_a_table(row: Row) -> bool:
    """Each empty cell reads as a null of its own, and a row of only such cells is skipped."""
    nulls = [term for term in row if term[0] == "_"]
    return len(set(nulls)) == len(nulls) < len(row)


def file_stems(predicates: Iterable[Predicate]) -> dict[Predicate, str]:
    """A file name for each predicate that can have one. Many file systems take `p` and `P` for one name."""
    stems, taken = {}, set()
    for predicate in sorted(predicates, reverse=True):
        if stem := table_stem(predicate.name):
            for candidate in (stem, re.sub("%..|[A-Za-z]", _escaped, stem, count=1)):
                if candidate.lower() not in taken:
                    taken.add(candidate.lower())
                    stems[predicate] = candidate
                    break
    return stems


def _escaped(found: re.Match[str]) -> str:
    return found[0] if len(found[0]) > 1 else f"%{ord(found[0]):02X}"
