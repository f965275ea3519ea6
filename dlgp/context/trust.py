"""Which confidence the facts of each file have."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from dlgp.engines.store_protocol import confidence_term
from dlgp.formats.text import display_name
from dlgp.logic.formulas import Fact, Span
from dlgp.logic.program import Program
from dlgp.logic.terms import Term
from dlgp.runtime.diagnostics import Diagnostic

CERTAIN = confidence_term(1)


class Loaded:
    """What is in a knowledge base: the inputs as they were named, its program, and the parts given a confidence."""

    def __init__(self, inputs: Iterable[str], program: Program, weighted: Sequence[tuple[Program, float]]) -> None:
        self._inputs = set(map(_place, inputs))
        given = {id(one): value for part, value in weighted for one in (*part.facts, *part.sources, *part.ontologies)}
        named = {(file_of(fact), given.get(id(fact), 1)) for fact in program.facts}
        named |= {(source.name, given.get(id(source), 1)) for source in program.sources}
        named |= {(ontology.name, given.get(id(ontology), 1)) for ontology in program.ontologies}
        self.confidence = _highest(named)
        """That of each file with facts, unless a context says otherwise."""

    def faults(self, sources: Iterable[str]) -> list[Diagnostic]:
        """An error for each source that is not loaded, and a warning for each that has no fact."""
        giving = {*self.confidence, *map(os.path.dirname, self.confidence)}
        faults = []
        for source in sources:
            if (path := _place(source)) in giving:
                continue
            span = Span(display_name(source), 1)
            if path in self._inputs or (os.path.exists(path) and os.path.dirname(path) in self._inputs):
                faults.append(
                    Diagnostic("warning", "idle-source", "this source has no fact to give a confidence", span)
                )
            else:
                faults.append(Diagnostic("error", "unknown-source", "this source is not loaded", span, "load it first"))
        return faults


class Trust:
    """The confidences under one context. A file's own counts before that of its folder."""

    def __init__(self, loaded: Loaded, sources: Mapping[str, float], least: float) -> None:
        self.least = confidence_term(abs(least))
        given = _highest(sources.items())
        self._places = {
            path: given.get(path) or given.get(os.path.dirname(path), own) for path, own in loaded.confidence.items()
        }
        self._names: dict[str, Term] = {}

    @property
    def key(self) -> object:
        return self.least, self._places

    def of(self, name: str) -> Term:
        if name not in self._names:
            self._names[name] = self._places.get(_place(name), CERTAIN)
        return self._names[name]


def weighted_parts(program: Program, trust: Trust) -> list[tuple[Program, float]]:
    """The facts whose confidence is below 1, as one program for each value."""
    parts: defaultdict[Term, Program] = defaultdict(Program)
    for fact in program.facts:
        parts[trust.of(file_of(fact))].facts.append(fact)
    for source in program.sources:
        parts[trust.of(source.name)].sources.append(source)
    return [(part, float(level)) for level, part in parts.items() if level != CERTAIN]


def file_of(fact: Fact) -> str:
    return fact.span.file if fact.span else ""


def _highest(named: Iterable[tuple[str, float]]) -> dict[str, Term]:
    return dict(sorted((_place(name), confidence_term(abs(value))) for name, value in named))


def _place(path: str) -> str:
    """One spelling for all the ways to name an input. A link to a file is an input of its own, as it is when read."""
    name = display_name(path)
    if not name or (name.startswith("<") and not os.path.exists(name)):  # such as standard input
        return name
    if os.path.isdir(path):
        return os.path.normcase(os.path.realpath(path))
    folder, name = os.path.split(path)
    return os.path.normcase(os.path.join(os.path.realpath(folder), name))
