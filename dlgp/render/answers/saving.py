"""Answers to a file or a folder. Invariant: a write that fails leaves what was there whole."""

import os
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dlgp.formats.archives import SUFFIXES
from dlgp.formats.file_names import format_by_name, split_name, table_stem
from dlgp.formats.output import replacing, replacing_bytes, unwritable
from dlgp.formats.tables.cell_columns import field_spelling
from dlgp.formats.tables.writer import staging, still_integers
from dlgp.logic.columns import Column, separated
from dlgp.logic.formulas import Span
from dlgp.logic.terms import iri, string
from dlgp.render.answers.tables import column_titles, spelled_batches, verdict
from dlgp.render.answers.writers import answer_pieces, decimal
from dlgp.results.answers import QueryResult, listed_rows
from dlgp.runtime.diagnostics import Diagnostic, InputError, input_error

_EXTENSIONS = {
    "text": ".txt",
    "sparql-csv": ".csv",
    "csv": ".csv",
    "tsv": ".tsv",
    "parquet": ".parquet",
    "dlgp": ".dlgp",
    "turtle": ".ttl",
    "ntriples": ".nt",
    "sparql-json": ".srj",
}
ANSWER_FORMATS = tuple(_EXTENSIONS)
_FORMATS = {extension: name for name, extension in _EXTENSIONS.items()} | {".json": "json", ".dlp": "dlgp", "": "text"}


def is_folder(out: str) -> bool:
    return out.endswith(("/", os.sep)) or os.path.isdir(out)


def answer_format(out: str, asked: str | None) -> str:
    """The format for an output: that asked for, or else that of its name. JSON asked for gives way to the name."""
    extension = split_name(os.path.basename(out))[1]
    named = "csv" if is_folder(out) else _FORMATS.get(extension)
    to = named if not asked or (asked == "json" and named not in (None, "text")) else asked
    if to is None:
        hint = f"end the name with one of {', '.join(filter(None, _FORMATS))}, or give --format"
        raise input_error("unknown-format", f"answers cannot be written as {extension}", out, hint)
    if to == "parquet" and out.lower().endswith(SUFFIXES):
        raise input_error("unknown-format", "Parquet is compressed already", out, "end the name with .parquet")
    return to


def save_answers(results: Sequence[QueryResult], out: str, to: str, count: bool) -> list[Diagnostic]:
    """A folder gets a file for each query, named by its label. Returns warnings about what was not written."""
    warnings = []
    if is_folder(out):
        with staging(out) as stage:
            for name, answers in zip(_file_names(results, _EXTENSIONS[to]), results, strict=True):
                try:
                    _save([answers], os.path.join(stage, name), to, count)
                except InputError as error:  # it names the hidden folder
                    place = Span(os.path.join(out, name), 1)
                    raise InputError([replace(found, span=place) for found in error.diagnostics]) from None
            older = sorted(name for name in set(os.listdir(out)) - set(os.listdir(stage)) if format_by_name(name))
        if older:
            message = f"the folder also holds {older[0]}, which was left as it was"
            warnings.append(Diagnostic("warning", "older-files", message, Span(out, 1)))
    else:
        _save(results, out, to, count)
    return warnings


def _save(results: Sequence[QueryResult], path: str, to: str, count: bool) -> None:
    if to != "parquet":
        with replacing(path) as file:
            file.writelines(answer_pieces(results, to, count))
    elif count:
        fields = field_spelling("parquet")
        columns: list[Column] = [[fields[string(found.label)] for found in results], [str(a.count) for a in results]]
        _save_parquet(["query", "count"], iter([columns]), path)
    elif len(results) == 1:
        _save_parquet(column_titles(results[0]), _parquet_cells(results[0]), path)
    else:
        message = f"a Parquet file holds the answers to one query, but there are {len(results)}"
        raise input_error("needs-folder", message, path, "choose one with --label, or use --format parquet -o FOLDER/")


def _parquet_cells(answers: QueryResult) -> Iterator[list[Column]]:
    confidence = None if answers.confidence is None else list(map(decimal, answers.confidence))
    if not answers.variables:
        return iter([[[verdict(answers)], *([] if confidence is None else [confidence or [""]])]])
    fields = field_spelling("parquet")
    return spelled_batches(listed_rows(answers), [fields] * len(answers.variables), confidence)


def _save_parquet(titles: Sequence[str], batches: Iterator[list[Column]], path: str) -> None:
    """Cells are as in a table of facts, so the file reads back as the answers."""
    from tempfile import TemporaryDirectory

    from dlgp.formats.tables.parquet import csv_to_parquet

    integers, empty = [True] * len(titles), True
    with TemporaryDirectory(prefix="dlgp-") as stage:
        cells, table = os.path.join(stage, "table.csv"), os.path.join(stage, "table.parquet")
        try:
            with open(cells, "wb") as text:
                for columns in batches:
                    text.write(separated(columns, ",").encode())
                    integers, empty = still_integers(integers, columns), False
            csv_to_parquet(cells, table, [flag and not empty for flag in integers], titles, doubles=["confidence"])
        except OSError as error:
            raise unwritable(stage, error) from None
        with open(table, "rb") as data, replacing_bytes(path) as file:
            shutil.copyfileobj(data, file)


def _file_names(results: Sequence[QueryResult], extension: str) -> Iterator[str]:
    """Labels may repeat, and many file systems take `q` and `Q` for one name."""
    taken: set[str] = set()
    for answers in results:
        stem = name = table_stem(iri(answers.label)) or "answers"
        number = 1
        while name.lower() in taken:
            name = f"{stem}_{(number := number + 1)}"
        taken.add(name.lower())
        yield name + extension
