"""A large dlgp file, read a part at a time. Its plain facts wait in a spool, and very many others in a temporary file.

A part ends with a line. A cut inside a statement shows as an error that goes away, or moves, when the part is made
longer. Invariant: the statements are those of the whole text.
"""

import gc
import pickle
import re
from collections import Counter, deque
from collections.abc import Collection, Container, Iterable, Iterator
from concurrent.futures import Future
from copy import copy
from heapq import merge
from itertools import chain
from typing import NamedTuple

from dlgp.diagnostics import Diagnostic, has_errors
from dlgp.formats.dlgp_scan import LINE_BITS, read_others, select_facts
from dlgp.formats.line_scan import THREADS, LineScanner, Scan, line_scanner
from dlgp.formats.spool import Spool
from dlgp.formats.text import whole
from dlgp.logic.formulas import EQUALITY, Atom, Fact, Predicate, Span, Statement
from dlgp.logic.program import Batch, FactSource, Program, TermFiles, fact_batches
from dlgp.syntax.builder import MAX_ERRORS
from dlgp.syntax.bulk import TextFacts
from dlgp.syntax.reader import read_part
from dlgp.syntax.scope import Scope

PART_CHARACTERS = 6 << 20
SCANNED_CHARACTERS = 1 << 18
"""A shorter part is read in less time than a scan takes to plan."""
HELD_FACTS = 20_000
"""So many facts with a label, a variable or several atoms stay statements of the program."""

_DIRECTIVES = re.compile(r"\n[ \t]*+@(?:prefix|base)\b.*+\n(?:[ \t]*+(?:[@%].*+)?\n)*+")


class SpooledFacts:
    """A `FactSource`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.spool = Spool(name)
        self._parts: list[tuple[str, set[Predicate]]] = []
        """The files of the facts that are not plain."""
        self._sizes: Counter[Predicate] = Counter()
        self._spans: dict[Predicate, Span] = {}
        self._statements = 0

    def add_rows(self, rows: TextFacts) -> None:
        for number, (line, predicate, row) in enumerate(rows.located()):
            self.spool.add(predicate, row, (line << LINE_BITS) + number % (1 << LINE_BITS))

    def add_statements(self, facts: list[Fact]) -> None:
        for fact in facts:
            for atom in fact.atoms:
                self._spans.setdefault(atom.predicate, fact.span or Span(self.name, 1))
        sizes = Counter(atom.predicate for fact in facts for atom in fact.atoms)
        self._sizes += sizes
        self._statements += len(facts)
        self._parts.append((path := self.spool.new_path(), set(sizes)))
        with self.spool.reporting(), open(path, "wb") as file:
            pickle.dump(facts, file)

    def predicates(self) -> Collection[Predicate]:
        return dict.fromkeys([*self.spool.predicates(), *self._sizes]).keys()

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        others = sum(size for predicate, size in self._sizes.items() if wanted is None or predicate in wanted)
        return self.spool.estimate(wanted) + others

    def count(self) -> int:
        return self.spool.estimate() + self._statements

    def first_span(self, predicate: Predicate) -> Span:
        if predicate in self.spool.sizes:
            return Span(self.name, self.spool.first_lines[predicate] >> LINE_BITS)
        return self._spans[predicate]

    def spooled(self) -> tuple[TermFiles, FactSource] | None:
        others = copy(self)
        others.spool = self.spool.emptied()
        return (self.spool.files(), others) if self.spool.sizes else None

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        for number, (path, predicates) in enumerate(self._parts):
            if wanted is None or any(predicate in wanted for predicate in predicates):
                yield from fact_batches(self._part(path), wanted, f"{scope}p{number}")
        yield from self.spool.batches(wanted, scope)

    def statements(self) -> Iterator[Fact]:
        plain = (
            Fact((Atom(predicate, row),), "", Span(self.name, place >> LINE_BITS))
            for place, predicate, row in self.spool.located()
        )
        others = chain.from_iterable(self._part(path) for path, _ in self._parts)
        yield from merge(plain, others, key=lambda fact: fact.span.line if fact.span else 0)

    def _part(self, path: str) -> list[Fact]:
        with self.spool.reporting(), open(path, "rb") as file:
            facts: list[Fact] = pickle.load(file)
        return facts


def read_large(blocks: Iterable[str], name: str) -> tuple[Program, list[Diagnostic]]:
    """As `dlgp.syntax.reader.read`, for a text that comes in blocks."""
    program, facts = Program(), SpooledFacts(name)
    diagnostics: list[Diagnostic] = []
    quotable: dict[int, str] = {}
    with line_scanner(facts.spool) as scanner:
        for part, found, text, line in _Parts(_pieces(blocks, name), facts.spool, scanner):
            while part.sources:
                rows = part.sources.pop()
                assert isinstance(rows, TextFacts)
                facts.add_rows(rows)
            if part.facts and len(program.facts) + len(part.facts) > HELD_FACTS:
                facts.add_statements([fact for fact in part.facts if not _equates(fact)])
                part.facts = list(filter(_equates, part.facts))
            program.extend(part)
            kept: list[Statement] = [*part.facts, *part.rules, *part.constraints, *part.queries]
            if spans := [statement.span for statement in kept if statement.span]:
                lines = text.split("\n")
                quotable |= {at: lines[at - line] for span in spans for at in range(span.line, span.end_line + 1)}
            diagnostics += found
            if len(_errors(diagnostics)) > MAX_ERRORS:
                break
    facts.spool.flush()
    if facts.count():
        program.sources.append(facts)
    if quotable:
        numbers = sorted(quotable)
        steps = zip([1, *numbers], numbers, strict=False)
        program.texts[name] = "".join("\n" * (at - before) + quotable[at] for before, at in steps)
    return program, diagnostics


class _Piece(NamedTuple):
    text: str
    line: int
    size: int
    """In lines."""
    select: str = ""
    scan: "Future[Scan | None] | None" = None


class _Parts:
    """What the reader makes of each part that is not spooled, with the text that it read and its first line."""

    def __init__(self, texts: Iterator[str], spool: Spool, scanner: LineScanner) -> None:
        self._texts = texts
        self._spool = spool
        self._scanner = scanner
        self._scope = Scope()
        self._select = select_facts(self._scope)

    def __iter__(self) -> Iterator[tuple[Program, list[Diagnostic], str, int]]:
        pieces = self._scanning_ahead()
        for piece in pieces:
            if piece.scan and piece.select != self._select:  # a directive came between
                piece = self._submitted(piece)
            scan = piece.scan.result() if piece.scan else None
            if scan and (others := read_others(scan, self._spool.name, piece.line, piece.size, self._scope)):
                self._spool.keep(scan.part)
                part, found, after, text = others
                del others
            else:
                part, found, after, text = self._read_whole(piece, (later.text for later in pieces))
            if (after.prefixes, after.base) != (self._scope.prefixes, self._scope.base):
                self._scope = Scope(after.prefixes, after.base)
                self._select = select_facts(self._scope)
            del after
            gc.collect(0)  # a scope's tables refer to it, and the collector rests while inputs are read
            yield part, found, text, piece.line

    def _scanning_ahead(self) -> Iterator[_Piece]:
        ahead: deque[_Piece] = deque()
        line = 1
        for text in self._texts:
            piece = _Piece(text, line, text.count("\n") + (text[-1] != "\n"))
            line += piece.size
            ahead.append(self._submitted(piece) if len(text) >= SCANNED_CHARACTERS else piece)
            while ahead and (len(ahead) > THREADS or not ahead[0].scan):
                yield ahead.popleft()
        yield from ahead

    def _submitted(self, piece: _Piece) -> _Piece:
        text = piece.text.encode() + b"\n" * (piece.text[-1] != "\n")
        return piece._replace(
            select=self._select, scan=self._scanner.submit(text, piece.line, piece.size, self._select)
        )

    def _read_whole(self, piece: _Piece, later: Iterator[str]) -> tuple[Program, list[Diagnostic], Scope, str]:
        text, name = piece.text, self._spool.name
        part, found, after = read_part(text, name, piece.line, self._scope)
        while has_errors(found) and (more := _take(later, len(text))):
            earlier, text = _errors(found)[0], whole((text, more), name)
            part, found, after = read_part(text, name, piece.line, self._scope)
            in_string = any(mark in earlier.excerpt for mark in ('"""', "'''"))
            if _errors(found)[:1] == [earlier] and not in_string and re.search(r"(?m)^[ \t]*[^%\s]", more):
                break
        return part, found, after, text


def _errors(diagnostics: list[Diagnostic]) -> list[Diagnostic]:
    return [diagnostic for diagnostic in diagnostics if diagnostic.severity == "error"]


def _pieces(blocks: Iterable[str], name: str) -> Iterator[str]:
    """The text, cut at line ends that are likely to end a statement, and after new prefixes, which a scan must know."""
    source, held, latest = iter(blocks), "", ""
    while more := _take(source, max(PART_CHARACTERS, len(held))):
        held = whole((held, more), name)
        end = next((at + len(mark) for mark in (").\n", ".\n", "\n") if (at := held.rfind(mark)) >= 0), 0)
        if end:
            start = 0
            for directives in _DIRECTIVES.finditer("\n" + held, 0, end + 1) if "@" in held else ():
                if directives[0] != latest:  # joined files often repeat theirs
                    latest = directives[0]
                    yield held[start : (start := directives.end() - 1)]
            if start < end:
                yield held[start:end]
            held = held[end:]
    if held:
        yield held


def _take(blocks: Iterator[str], size: int) -> str:
    """At least that many characters, or all that are left."""
    taken = []
    while size > 0 and (block := next(blocks, "")):
        taken.append(block)
        size -= len(block)
    return "".join(taken)


def _equates(fact: Fact) -> bool:
    return any(atom.predicate == EQUALITY for atom in fact.atoms)
