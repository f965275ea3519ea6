"""A dlgp file too large to hold: it is read a part at a time, and each part's facts wait in a temporary file.

A part ends with a line. A cut inside a statement shows as an error that goes away, or moves, when the part is made
longer. Invariant: the statements are those of the whole text.
"""

import gc
import pickle
import re
from collections import Counter
from collections.abc import Collection, Container, Iterable, Iterator
from itertools import chain

from dlgp.formats.scratch import SpillFile
from dlgp.formats.sources import BaseSource
from dlgp.formats.text import whole
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Fact, Predicate, Span, Statement
from dlgp.logic.program import Batch, Locating, Program
from dlgp.runtime.diagnostics import Diagnostic, has_errors
from dlgp.syntax.builder import MAX_ERRORS
from dlgp.syntax.reader import read_part
from dlgp.syntax.scope import Scope

PART_CHARACTERS = 4 << 20


class SpooledFacts(BaseSource):
    def __init__(self, name: str) -> None:
        self.name = name
        self._file = SpillFile[Program](name, pickle)
        self._parts: list[tuple[int, set[Predicate]]] = []
        self._sizes: Counter[Predicate] = Counter()
        self._spans: dict[Predicate, Span] = {}
        self._statements = 0

    def add(self, part: Program) -> None:
        sizes = Counter(atom.predicate for fact in part.facts for atom in fact.atoms)
        for fact in part.facts:
            for atom in fact.atoms:
                self._spans.setdefault(atom.predicate, fact.span or Span(self.name, 1))
        for source in part.sources:
            sizes.update({predicate: source.estimate({predicate}) for predicate in source.predicates()})
            if isinstance(source, Locating):
                self._spans = {
                    predicate: source.first_span(predicate) for predicate in source.predicates()
                } | self._spans
        self._sizes += sizes
        self._statements += len(part.facts) + sum(source.count() for source in part.sources)
        self._parts.append((self._file.put(part), set(sizes)))

    def predicates(self) -> Collection[Predicate]:
        return self._sizes.keys()

    def size(self, predicate: Predicate) -> int:
        return self._sizes[predicate]

    def count(self) -> int:
        return self._statements

    def first_span(self, predicate: Predicate) -> Span:
        return self._spans[predicate]

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        for number, (offset, predicates) in enumerate(self._parts):
            if wanted is None or any(predicate in wanted for predicate in predicates):
                yield from self._file.get(offset).batches(wanted, f"{scope}p{number}")

    def statements(self) -> Iterator[Fact]:
        for offset, _ in self._parts:
            part = self._file.get(offset)
            facts = chain(part.facts, *(source.statements() for source in part.sources))
            yield from sorted(facts, key=lambda fact: fact.span.line if fact.span else 0)


def read_large(blocks: Iterable[str], name: str) -> tuple[ExtendedProgram, list[Diagnostic]]:
    """As `read_extended`, for a text that comes in blocks."""
    program, facts, pieces = ExtendedProgram(), SpooledFacts(name), _pieces(blocks, name)
    diagnostics: list[Diagnostic] = []
    quotable: dict[int, str] = {}
    line, scope = 1, Scope()
    while len(_errors(diagnostics)) <= MAX_ERRORS and (text := next(pieces, "")):
        stated, found, after = read_part(text, name, line, scope)
        while has_errors(found) and (more := _take(pieces, len(text))):
            earlier, text = _errors(found)[0], whole((text, more), name)
            stated, found, after = read_part(text, name, line, scope)
            in_string = any(mark in earlier.excerpt for mark in ('"""', "'''"))
            if _errors(found)[:1] == [earlier] and not in_string and re.search(r"(?m)^[ \t]*[^%\s]", more):
                break
        part = stated.pure
        bulk = Program(facts=[fact for fact in part.facts if not _equates(fact)], sources=part.sources)
        part.facts, part.sources = list(filter(_equates, part.facts)), []
        facts.add(bulk)
        program.extend(stated)
        kept: list[Statement] = [*part.facts, *part.rules, *part.constraints, *part.queries]
        places = [one.span for one in kept] + [one.span for one in stated.statements()]
        places += [one.span for one in stated.imports] + [one.span for one in stated.views]
        if spans := list(filter(None, places)):
            lines = text.split("\n")
            quotable |= {at: lines[at - line] for span in spans for at in range(span.line, span.end_line + 1)}
        diagnostics += found
        line, scope = line + text.count("\n"), Scope(after.prefixes, after.base)
        del after
        gc.collect(0)  # a scope's tables refer to it, and the collector rests while inputs are read
    if facts.count():
        program.pure.sources.append(facts)
    if quotable:
        numbers = sorted(quotable)
        steps = zip([1, *numbers], numbers, strict=False)
        program.pure.texts[name] = "".join("\n" * (at - before) + quotable[at] for before, at in steps)
    return program, diagnostics


def _errors(diagnostics: list[Diagnostic]) -> list[Diagnostic]:
    return [diagnostic for diagnostic in diagnostics if diagnostic.severity == "error"]


def _pieces(blocks: Iterable[str], name: str) -> Iterator[str]:
    """The text, cut at line ends that are likely to end a statement."""
    source, held = iter(blocks), ""
    while more := _take(source, max(PART_CHARACTERS, len(held))):
        held = whole((held, more), name)
        end = next((at + len(mark) for mark in (").\n", ".\n", "\n") if (at := held.rfind(mark)) >= 0), 0)
        if end:
            yield held[:end]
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
