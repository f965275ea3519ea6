"""The triples of a mapping, each with its line, and the checks on how many values a property has."""

import re
from typing import NamedTuple

from dlgp.formats.rdf.document import RdfDocument
from dlgp.logic.formulas import Span
from dlgp.logic.terms import Term, iri_text, is_literal, is_null, literal_parts
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.syntax.spelling import nearest

RR = "http://www.w3.org/ns/r2rml#"
_PROPERTIES = (
    *("logicalTable", "tableName", "sqlQuery", "sqlVersion", "subjectMap", "subject", "class", "predicateObjectMap"),
    *("predicateMap", "predicate", "objectMap", "object", "graphMap", "graph", "constant", "column", "template"),
    *("termType", "language", "datatype", "inverseExpression", "parentTriplesMap", "joinCondition", "child", "parent"),
)


class Arc(NamedTuple):
    """A property of R2RML, by its local name, with one of its values."""

    name: str
    value: Term
    line: int


class MappingGraph:
    def __init__(self, document: RdfDocument) -> None:
        self.document = document
        self._lines = "".join(document.file.blocks()).split("\n")
        self.warnings: list[Diagnostic] = []
        self.arcs: dict[Term, list[Arc]] = {}
        self.others: list[tuple[Term, Term, Term, int]] = []
        """The triples whose property is not R2RML's."""
        triples, line = document.numbered()
        for subject, verb, value in triples:
            if not verb.startswith("<" + RR):
                self.others.append((subject, verb, value, line()))
                continue
            arc, known = Arc(iri_text(verb).removeprefix(RR), value, line()), self.arcs.setdefault(subject, [])
            if arc.name not in _PROPERTIES:
                near = nearest(arc.name, _PROPERTIES)
                raise self.error(arc, f"R2RML has no property rr:{arc.name}", f"did you mean rr:{near}?" * bool(near))
            if is_null(value) and self.arcs.get(value):  # its triple comes after all that its brackets hold
                arc = arc._replace(line=min(one.line for one in self.arcs[value]))
            if not any(one[:2] == arc[:2] for one in known):
                known.append(arc)

    def all(self, node: Term, *names: str) -> list[Arc]:
        return [arc for arc in self.arcs.get(node, ()) if arc.name in names]

    def optional(self, node: Term, *names: str) -> Arc | None:
        if (found := self.all(node, *names))[1:]:
            raise self.error(found[1], f"there may be only one {_listed(names)} here, and this is the second")
        return found[0] if found else None

    def some(self, owner: Arc, what: str, *names: str) -> list[Arc]:
        """Those of the node that `owner` leads to, which messages call `what`."""
        if not (found := self.all(owner.value, *names)):
            raise self.error(owner, f"this {what} has no {_listed(names)}")
        return found

    def one(self, owner: Arc, what: str, *names: str) -> Arc:
        return self.optional(owner.value, *names) or self.some(owner, what, *names)[0]

    def text(self, arc: Arc) -> str:
        if not is_literal(arc.value):
            raise self.error(arc, f"the value of rr:{arc.name} must be a string")
        return literal_parts(arc.value).lexical

    def span(self, line: int) -> Span:
        return Span(self.document.name, line)

    def error(self, arc: Arc, message: str, hint: str = "") -> InputError:
        excerpt = self._lines[arc.line - 1] if arc.line <= len(self._lines) else ""
        found = re.search(rf"[\w-]*:{arc.name}\b", excerpt) or re.search(r"\S|$", excerpt)
        span = Span(self.document.name, arc.line, found.start() + 1 if found else 1)
        return InputError([Diagnostic("error", "bad-mapping", message, span, hint, excerpt)])

    def warn(self, code: str, line: int, message: str, hint: str = "") -> None:
        """Only where the message first applies."""
        if all(one.message != message for one in self.warnings):
            self.warnings.append(Diagnostic("warning", code, message, self.span(line), hint))


def _listed(names: tuple[str, ...]) -> str:
    return " or ".join(f"rr:{name}" for name in names)
