"""From the inputs that a user names to one program. Each format's reader is imported on first use."""

import os
import stat
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from dlgp.formats.archives import SUFFIXES
from dlgp.formats.file_names import EXTENSIONS, split_name
from dlgp.formats.text import STDIN, Path, TextFile, display_name, read_text, unreadable
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Span
from dlgp.logic.program import Program
from dlgp.logic.records import record
from dlgp.runtime.diagnostics import Diagnostic, InputError, input_error

if TYPE_CHECKING:
    from dlgp.formats.rdf.references import LocalNames
    from dlgp.formats.tables.csv_reader import CsvReader
    from dlgp.logic.extended import Import


HELD_CHARACTERS = 128 << 20
"""How much dlgp text is read into memory. The facts of large files past that go to a temporary file."""

QUOTINGS = ("auto", "csv", "none")

_SPREADSHEETS = {".xls", ".xlsx", ".ods"}
_OTHER_DATA = _SPREADSHEETS | {".json", ".obo", ".tab", ".dat", ".zip", ".zst", ".tgz", ".tar"}
_KNOWN = "the known extensions are " + " ".join(name for name in EXTENSIONS if name not in (".xml", ".json", ".txt"))


@record(kw_only=True)
class ReadOptions:
    """How the inputs of one call are read."""

    header: bool = False
    """Drop the first row of each CSV and TSV file."""
    strings: bool = False
    """Read every cell as a string."""
    triples: bool = False
    """Read RDF as facts of the one predicate `triple`, with no meaning given to OWL."""
    quoting: str = "auto"
    """Whether quotes enclose the cells of tables (`csv`) or are part of them (`none`). `auto` lets a TSV file tell."""
    null: Sequence[str] = ()
    """The cells of CSV and TSV files that count as empty. One may be given alone."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "null", (self.null,) if isinstance(self.null, str) else tuple(self.null))
        if self.quoting not in QUOTINGS:
            raise ValueError(f"quoting must be one of {', '.join(QUOTINGS)}, not {self.quoting!r}")


class _File(NamedTuple):
    path: str
    stem: str
    format: str
    parts: Sequence[str] = ()
    """The files of a Parquet table that is a folder."""
    real: str = ""
    """Its real path, if that is known."""


class Reading(NamedTuple):
    stated: ExtendedProgram
    diagnostics: list[Diagnostic]
    files: frozenset[str]
    """The real paths of those that were read."""
    imported: frozenset[str]
    """The real paths of the files that an import asked for, whether or not they had been read before."""


def read_inputs(
    inputs: Sequence[Path], options: ReadOptions | None = None, skipped: Sequence[str] = ()
) -> tuple[Program, list[Diagnostic]]:
    """As `read_stated`, for a caller that takes plain statements only."""
    stated, diagnostics, *_ = read_stated(inputs, options, skipped)
    if not stated.is_pure:
        from dlgp.syntax.refusals import refusals

        diagnostics += refusals("this input", [*stated.statements(), *stated.views], stated.pure)
    return stated.pure, diagnostics


def read_stated(
    inputs: Sequence[Path],
    options: ReadOptions | None = None,
    skipped: Sequence[str] = (),
    *,
    known: Collection[str] = (),
    start: ExtendedProgram | None = None,
) -> Reading:
    """Read files, folders and `-`, less the `skipped` files. Bad input gives error diagnostics, never an exception.

    What they import is read after them, unless its real path is `known`. They are added to `start`, which may import.
    """
    reader = _InputReader(options or ReadOptions(), skipped, start or ExtendedProgram())
    for path in inputs:
        reader.read_input(os.fspath(path))
    imported = reader.read_imports(known)
    reader.read_ontologies()
    return Reading(reader.stated, reader.diagnostics, frozenset(reader.files), imported)


class _InputReader:
    def __init__(self, options: ReadOptions, skipped: Sequence[str], stated: ExtendedProgram) -> None:
        self.options = options
        self.stated = stated
        self.program = stated.pure
        self.files: set[str] = set()
        self.diagnostics: list[Diagnostic] = []
        self._room = HELD_CHARACTERS
        self._seen = {
            (os.path.realpath(folder), os.path.normcase(name)) for folder, name in map(os.path.split, skipped)
        }
        self._ontologies: list[str] = []
        self._has_rdf = False
        self._tables: CsvReader | None = None

    @cached_property
    def _local_names(self) -> "LocalNames":
        from dlgp.formats.rdf.references import LocalNames

        return LocalNames()

    def read_input(self, path: str) -> None:
        with self._reporting():
            for file in self._files_of(path):
                self._read_reporting(file)

    def read_imports(self, known: Collection[str]) -> frozenset[str]:
        """A link to a file is that file here, so that no circle of imports is endless."""
        imported, pending = set(), self.stated.imports
        for item in pending:  # it grows meanwhile
            self._seen.clear()
            with self._reporting():
                for file in self._imported_files(item):
                    imported.add(real := os.path.realpath(file.path))
                    if real not in self.files and real not in known:
                        self._read_reporting(file)
        pending.clear()
        return frozenset(imported)

    def _imported_files(self, item: "Import") -> list[_File]:
        from dlgp.inputs.imports import imported_path

        return self._files_of(imported_path(item, self.program))

    def _files_of(self, path: str) -> list[_File]:
        return self._folder(path) if path != STDIN and os.path.isdir(path) else self._file(path)

    def _read_reporting(self, file: _File) -> None:
        self.files.add(file.real or os.path.realpath(file.path))
        with self._reporting():
            self._read(file)

    def read_ontologies(self) -> None:
        """They are read together, since one may import another or declare its properties."""
        if self._ontologies:
            from dlgp.owl.domain import with_computing
            from dlgp.owl.lints import add_lints
            from dlgp.owl.reader import read_ontologies

            with self._reporting():
                program, diagnostics = read_ontologies(self._ontologies, self._local_names)
                self.stated.extend(with_computing(program))
                self.diagnostics += diagnostics
                add_lints(self.program)
        elif self._has_rdf:
            from dlgp.owl.same_as import same_as_warnings

            self.diagnostics += same_as_warnings(self.program)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.diagnostics += error.diagnostics

    def _file(self, path: str) -> list[_File]:
        folder, name = os.path.split(path)
        stem, extension = split_name(name)
        try:
            is_stream = path == STDIN or not stat.S_ISREG(os.stat(path).st_mode)
        except OSError as error:
            raise unreadable(path, error) from None
        except ValueError:
            raise unreadable(path, FileNotFoundError()) from None
        if not (format := _format_of(path, stem, extension) or ("dlgp" if is_stream else None)):
            raise _unknown_format(path, extension)
        return [_File(path, stem, format)] if self._is_new(os.path.realpath(folder), name) else []

    def _folder(self, path: str) -> list[_File]:
        if tables := _parted_table(path):
            return tables if self._is_new(*os.path.split(os.path.realpath(path))) else []
        try:
            with os.scandir(path) as found:
                entries = sorted((entry.name, entry.path, entry.is_dir(), entry.is_symlink()) for entry in found)
        except OSError as error:
            raise unreadable(path, error) from None
        real, files, has_input = os.path.realpath(path), [], False
        for name, file, is_folder, is_link in entries:
            if name.startswith((".", "~$")):  # hidden, or an office program's lock
                continue
            if is_folder:
                if tables := _parted_table(file):
                    has_input = True
                    files += tables if self._is_new(real, name) else []
                continue
            stem, extension = split_name(name)
            try:
                format = _format_of(file, stem, extension)
            except InputError:
                format = None
            if format:
                has_input = True
                if self._is_new(real, name):
                    files.append(_File(file, stem, format, real="" if is_link else os.path.join(real, name)))
            elif _looks_like_data(file, stem, extension):
                hint = _unknown_format(file, extension).diagnostics[0].hint
                self._warn("skipped-file", "this file is in no known format, so it was passed over", file, hint)
        if not has_input:
            hint = f"subfolders are not searched, and {_KNOWN}"
            self._warn("empty-folder", "this folder holds no file in a known format", path, hint)
        return files

    def _is_new(self, folder: str, name: str) -> bool:
        known = len(self._seen)
        self._seen.add((folder, os.path.normcase(name)))
        return len(self._seen) > known

    def _warn(self, code: str, message: str, path: str, hint: str) -> None:
        self.diagnostics.append(Diagnostic("warning", code, message, Span(path, 1), hint))

    def _warn_empty(self, file: _File) -> None:
        self._warn("empty-file", "this file is empty", file.path, "copy or export it again")

    def _add(self, program: Program, diagnostics: list[Diagnostic]) -> None:
        self.program.extend(program)
        self.diagnostics += diagnostics

    def _read(self, file: _File) -> None:
        if file.format in ("csv", "tsv"):
            self._read_csv(file)
        elif file.format == "parquet":
            from dlgp.formats.tables.parquet import ParquetSource

            self.program.sources.append(ParquetSource(file.path, file.stem, self.options.strings, file.parts))
        elif file.format == "ruleml":
            from dlgp.formats.ruleml.reader import read_ruleml

            self._add(*read_ruleml(file.path))
        elif file.format != "chasebench" and _is_blank(file.path):
            self._warn_empty(file)
        elif file.format == "dlgp":
            self._read_dlgp(TextFile(file.path))
        elif file.format in ("sparql", "chasebench"):
            text, warnings = read_text(file.path)
            self.diagnostics += warnings
            self._add(*self._parse(text, display_name(file.path), file.format))
        elif file.format == "owl" and not self.options.triples:
            self._ontologies.append(file.path)
        else:
            self._read_rdf(file)

    def _parse(self, text: str, name: str, format: str) -> tuple[Program, list[Diagnostic]]:
        if format == "sparql":
            from dlgp.formats.sparql.reader import read_sparql

            return read_sparql(text, name, triples=self.options.triples)
        from dlgp.formats.chasebench import read_chasebench

        return read_chasebench(text, name, strings=self.options.strings)

    def _read_dlgp(self, file: TextFile) -> None:
        from dlgp.syntax.extended_reader import read_extended

        blocks, start, size = file.blocks(), [], 0
        for block in blocks:
            start.append(block)
            if (size := size + len(block)) > max(self._room, HELD_CHARACTERS >> 8):
                from dlgp.formats.large_dlgp import read_large

                result = read_large(chain(start, blocks), file.name)
                break
        else:
            text = "".join(start)
            start.clear()
            result, self._room = read_extended(text, file.name), self._room - size
        self.stated.extend(result[0])
        self.diagnostics += [*file.warnings, *result[1]]

    def _read_csv(self, file: _File) -> None:
        if self._tables is None:
            from dlgp.formats.tables.csv_reader import CsvReader

            options = self.options
            self._tables = CsvReader(
                header=options.header, strings=options.strings, quoting=options.quoting, nulls=options.null
            )
        source = self._tables.open(file.path, file.stem, "," if file.format == "csv" else "\t")
        self.program.sources.append(source)
        self.diagnostics += source.warnings
        if not source.predicates():
            self._warn_empty(file)

    def _read_rdf(self, file: _File) -> None:
        from dlgp.formats.rdf.document import RdfDocument
        from dlgp.formats.rdf.source import read_data
        from dlgp.formats.sniffing import is_owl_only

        start = TextFile(file.path).start()
        if file.format == "owl" and is_owl_only(start):
            message = "this syntax of OWL is not RDF, so it has no triples"
            raise input_error("no-triples", message, file.path, "leave out --triples")
        self._has_rdf = True
        document = RdfDocument(file.path)
        if "//www.w3.org/ns/r2rml#" in start:
            from dlgp.formats.r2rml.reader import is_mapping, read_mapping

            if is_mapping(document):
                rules, diagnostics = read_mapping(document, triples=self.options.triples)
                self.stated.extend(rules)
                self.diagnostics += diagnostics
                return
        if (program := read_data(document, triples=self.options.triples)) is None:
            self._ontologies.append(file.path)
        else:
            self._add(program, document.warnings + self._local_names.note(document.name, document.local_names))


def _format_of(path: str, stem: str, extension: str) -> str | None:
    if (format := EXTENSIONS.get(extension)) not in ("xml", "json", "txt"):
        return format
    from dlgp.formats.sniffing import is_chasebench, is_json_ld, xml_root

    start = TextFile(path).start()
    if format == "json":
        return "jsonld" if is_json_ld(start) else None
    if format == "txt":
        return "chasebench" if is_chasebench(stem, start) else None
    return {"RDF": "rdfxml", "Ontology": "owl", "RuleML": "ruleml"}.get(xml_root(start) or "")


def _parted_table(path: str) -> list[_File]:
    """The one table that a folder such as `people.parquet` is, if it is one."""
    stem, extension = split_name(os.path.basename(os.path.abspath(path)))
    if extension != ".parquet":
        return []
    from dlgp.formats.tables.parquet import part_files

    return [_File(path, stem, "parquet", parts)] if (parts := part_files(path)) else []


def _is_blank(path: str) -> bool:
    """Whether a file holds nothing but white space. A pipe is not looked into, since it can be read only once."""
    return path != STDIN and os.path.isfile(path) and all(block.isspace() for block in TextFile(path).blocks())


def _unknown_format(path: str, extension: str) -> InputError:
    messages = {
        ".txt": "a .txt file is read in ChaseBench's format, and this one is not in it",
        ".xml": "this XML is not RDF/XML, OWL/XML or RuleML",
        ".json": "this JSON is not JSON-LD: it has no @context, @id or @graph near its start",
        "": "the file has no extension to tell its format",
    }
    hint = "save each sheet as PREDICATE.csv" if extension in _SPREADSHEETS else f"rename it: {_KNOWN}"
    return input_error("unknown-format", messages.get(extension, f"the extension {extension} is unknown"), path, hint)


def _looks_like_data(path: str, stem: str, extension: str) -> bool:
    if extension != ".txt":
        is_archive = path.lower().endswith(SUFFIXES)
        return is_archive or extension in _OTHER_DATA or (extension == ".xml" and not stem.startswith("catalog"))
    try:
        lines = TextFile(path).start().splitlines()[:10]
    except InputError:
        return False
    is_table = any(len({line.count(mark) for line in lines}) == 1 and mark in lines[0] for mark in "\t,;")
    return is_table or split_name(stem)[1] in EXTENSIONS
