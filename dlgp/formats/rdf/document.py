"""An RDF file as a stream of triples, parsed by Oxigraph. Nothing is ever fetched.

Relative IRIs with no base stay relative, so that they meet dlgp's bare names. Blank nodes get the same names on
every reading.
"""

import io
import re
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from copy import copy
from itertools import accumulate, islice
from operator import itemgetter
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias, cast

import pyoxigraph as ox

from dlgp.formats.file_names import format_by_name
from dlgp.formats.rdf import text as rdf_text
from dlgp.formats.rdf.literals import owl_literal
from dlgp.formats.rdf.references import RELATIVE, mark_relative_namespaces, names_a_context, with_local_contexts
from dlgp.formats.sniffing import rdf_syntax
from dlgp.formats.text import BLOCK_BYTES, Path, TextFile
from dlgp.logic.formulas import Span
from dlgp.logic.terms import Term, iri, null
from dlgp.runtime.diagnostics import Diagnostic, InputError, input_error
from dlgp.runtime.limits import LimitReached

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

Triple: TypeAlias = tuple[Term, Term, Term]

SYNTAXES = {
    "turtle": ox.RdfFormat.TURTLE,
    "ntriples": ox.RdfFormat.N_TRIPLES,
    "nquads": ox.RdfFormat.N_QUADS,
    "trig": ox.RdfFormat.TRIG,
    "rdfxml": ox.RdfFormat.RDF_XML,
    "jsonld": ox.RdfFormat.JSON_LD,
}
LINE_SYNTAXES = ("ntriples", "nquads")
_PARSER_ERRORS = (SyntaxError, OSError, ValueError, MemoryError)
_MEMO_LIMIT = 1 << 17


class RdfDocument:
    """A file that can be read any number of times. Opening and reading it raise InputError."""

    def __init__(self, path: Path, syntax: str | None = None) -> None:
        """`syntax` is a key of `SYNTAXES`; by default the content and the extension tell."""
        self.file = TextFile(path)
        self.name = self.file.name
        self.syntax = syntax or rdf_syntax(self.file.start(), format_by_name(self.name))
        self.warnings = self.file.warnings
        self.prefixes: dict[str, str] = {}
        self.local_names: set[Term] = set()
        """Those such as `<#me>`, which no base resolves."""
        self.base = ""
        """Like the prefixes and the warnings, it is known once the file has been read."""

    def is_longer_than(self, characters: int) -> bool:
        return any(size > characters for size in accumulate(map(len, self.file.blocks())))

    def prepared(self, *, keep_lines: bool = False) -> Iterator[str]:
        """The text for the parser."""
        file = self.file
        if self.syntax == "jsonld" and names_a_context(file):
            file = Rewritten(file, with_local_contexts(file))
        blocks = rdf_text.prepared(file, self.syntax, keep_lines=keep_lines)
        yield from mark_relative_namespaces(blocks) if self.syntax in ("turtle", "trig") else blocks

    def quads(self, lines: "_Lines | None" = None) -> Iterator[ox.Quad]:
        """What Oxigraph parses. Its anonymous blank nodes have random names."""
        stream = _Utf8Stream(iter(lines or self.prepared()))
        source = cast(BinaryIO, stream) if lines else io.BufferedReader(stream, BLOCK_BYTES)
        parser = ox.parse(source, SYNTAXES[self.syntax], lenient=True)
        try:
            first = list(islice(parser, 1))
            early = parser.prefixes  # XML's go out of scope when the root element ends
            yield from first
            yield from parser
        except _PARSER_ERRORS as error:
            raise stream.failure or self._located(error) from None
        if stream.failure:
            raise stream.failure
        declared = sorted((parser.prefixes | early).items())
        self.prefixes = {name: text.removeprefix(RELATIVE) for name, text in declared if _is_prefix(name)}
        self.base = parser.base_iri or ""

    def triples(self, lines: "_Lines | None" = None) -> Iterator[Triple]:
        """The triples of all graphs, as terms. Those that hold a triple term are left out with a warning."""
        return map(itemgetter(1), Terms(self).triples(self.quads(lines)))

    def quads_in(self, text: str) -> Iterator[ox.Quad]:
        """As `quads`, for some of the file's lines. An error is placed wrongly."""
        excerpt = copy(self)
        excerpt.file = Rewritten(self.file, text)
        return excerpt.quads()

    def numbered(self) -> tuple[Iterator[Triple], Callable[[], int]]:
        """The triples, slowly, and what tells the line where the latest one ends. JSON-LD's parser reads far ahead."""
        if self.syntax == "jsonld":
            return self.triples(), lambda: 1
        lines = _Lines(self)
        return self.triples(lines), lambda: lines.number

    def warn(self, code: str, message: str, hint: str = "") -> None:
        if (warning := Diagnostic("warning", code, message, Span(self.name, 1), hint)) not in self.warnings:
            self.warnings.append(warning)

    def warn_of_graphs(self) -> None:
        self.warn("named-graphs", "the named graphs were merged into one, and their names left out")

    def error_at(self, text: str, message: str) -> InputError:
        """An error that the parser let through, placed where the text first occurs."""
        return self.file.error("rdf-syntax", message, *self._find(text))

    def _located(self, error: Exception) -> InputError:
        reason = re.sub(r"^Parser error [^:]*: ", "", getattr(error, "msg", None) or str(error))
        if "remote context" in reason.lower() or "LoadDocumentCallback" in reason:
            message = "the JSON-LD context is in no local file, and nothing is downloaded"
            hint = 'save it beside this file and name it there, as in "@context": "context.jsonld"'
            return input_error("remote-context", message, self.name, hint)
        line, column = getattr(error, "lineno", None), getattr(error, "offset", None)
        message = f"this is not valid {SYNTAXES[self.syntax].name}: {reason[:300]}"
        return self.file.error("rdf-syntax", message, line or self._failing_line(), column or 1)

    def _failing_line(self) -> int:
        """Some parsers tell no place, so parse again and see how many lines were taken."""
        lines = _Lines(self)
        with suppress(*_PARSER_ERRORS):
            deque(ox.parse(cast(BinaryIO, _Utf8Stream(iter(lines))), SYNTAXES[self.syntax], lenient=True), maxlen=0)
        return lines.number

    def _find(self, text: str) -> tuple[int, int]:
        line = 1
        for block in self.file.blocks():
            if (offset := block.find(text)) >= 0:
                return line + block.count("\n", 0, offset), offset - block.rfind("\n", 0, offset)
            line += block.count("\n")
        return 1, 1


def _is_prefix(name: str) -> bool:
    """XML and JSON-LD allow prefixes that Turtle and dlgp do not."""
    return re.fullmatch(r"(?:[A-Za-z](?:[A-Za-z0-9_.-]*[A-Za-z0-9_-])?)?", name) is not None


class Rewritten(TextFile):
    """A file with other text in place of its own."""

    def __init__(self, file: TextFile, text: str) -> None:
        super().__init__(file.path)
        self._text, self.warnings = text, file.warnings

    def blocks(self, *, keep_line_ends: bool = False) -> Generator[str, None, None]:
        return (self._text[start : start + BLOCK_BYTES] for start in range(0, len(self._text), BLOCK_BYTES))


class Terms(dict[Any, Term]):
    """A memo from Oxigraph's terms to ours. A triple term gives ""."""

    def __init__(self, document: RdfDocument) -> None:
        self._document = document
        self.anonymous: dict[str, int] = {}
        """The numbers that stand for the parser's random labels."""

    def triples(self, quads: Iterable[ox.Quad]) -> Iterator[tuple[int, Triple]]:
        """Each after the place of its quad."""
        default = ox.DefaultGraph()
        may_name_graphs = self._document.syntax in ("nquads", "trig", "jsonld")
        for place, quad in enumerate(quads):
            if may_name_graphs and quad.graph_name != default:
                may_name_graphs = False
                self._document.warn_of_graphs()
            if value := self[quad.object]:
                yield place, (self[quad.subject], self[quad.predicate], value)

    def name_blank_nodes(self, quads: Iterable[ox.Quad]) -> None:
        """Give the numbers that `triples` would."""
        for quad in quads:
            if type(value := quad.object) is ox.BlankNode:
                self[value]
            if type(value) is not ox.Triple and type(subject := quad.subject) is ox.BlankNode:
                self[subject]

    def __missing__(self, node: Any) -> Term:
        if len(self) > _MEMO_LIMIT:
            self.clear()
        kind = type(node)
        if kind is ox.NamedNode:
            text = node.value.removeprefix(RELATIVE)
            if ("<" in text or "\n" in text) and self._document.syntax not in ("rdfxml", "jsonld"):
                raise self._document.error_at("<" + re.split("[<\n]", text)[0], "this IRI is not closed with >")
            term = iri(text)
            if text[:1] == "#":
                self._document.local_names.add(term)
        elif kind is ox.Literal:
            language = (node.language or "").replace("_", "-")
            if language and not re.fullmatch(r"[A-Za-z]+(?:-[A-Za-z0-9]+)*", language):
                raise self._document.error_at(node.language, f"{node.language!r} is not a language tag")
            if language and node.direction:
                language += f"-x-{node.direction.value}"
            term = owl_literal(node.value, node.datatype.value.removeprefix(RELATIVE), language)
        elif kind is ox.BlankNode:
            term = null(self._label(node.value))
        else:
            self._document.warn("triple-terms", "triples about triples (RDF-star) were left out")
            return ""
        self[node] = term
        return term

    def _label(self, label: str) -> str:
        if label.isascii() and label.isalnum() and (len(label) < 24 or self._document.syntax in LINE_SYNTAXES):
            return "b" + label
        if re.fullmatch(r"[0-9a-f]{24,32}", label):  # perhaps drawn at random by the parser
            return f"a{self.anonymous.setdefault(label, len(self.anonymous))}"
        return "x" + label.encode().hex()


class _Lines:
    """The parser tells no place, so it is handed a line at a time, and these are counted."""

    def __init__(self, document: RdfDocument) -> None:
        self.number = 1
        self._is_xml = document.syntax == "rdfxml"
        self._blocks = document.prepared(keep_lines=True)

    def __iter__(self) -> Iterator[str]:
        ended = False
        for block in self._blocks:
            for piece in io.StringIO(block, newline="\n"):
                self.number += ended
                ended = piece[-1] == "\n"
                if self._is_xml and rdf_text.SKIPPED_LINE in piece:
                    self.number += piece.count(rdf_text.SKIPPED_LINE)
                    piece = piece.replace(rdf_text.SKIPPED_LINE, "")
                yield piece


class _Utf8Stream(io.RawIOBase):
    """Blocks of text as a binary file. A failure is kept for the caller, since the parser would disguise it."""

    def __init__(self, blocks: Iterator[str]) -> None:
        self.failure: BaseException | None = None
        self._blocks = blocks
        self._held = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        while not (size := self._held.readinto(buffer)):
            try:
                self._held = io.BytesIO(next(self._blocks).encode())
            except StopIteration:
                break
            except (InputError, LimitReached, KeyboardInterrupt) as error:
                self.failure = error
                raise OSError from None
        return size
