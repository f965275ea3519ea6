"""A mapping as extended rules: one for each class, and for each pair of a predicate and an object (R2RML, section 11).

A row with a NULL matches no atom that names that column, so each rule names only the columns of its own triple.
"""

import re
from collections import Counter
from itertools import product

from dlgp.formats.r2rml.graph import RR, Arc, MappingGraph
from dlgp.formats.r2rml.logical_tables import LogicalTable, RowPattern, logical_table
from dlgp.formats.r2rml.term_maps import named, term_expression
from dlgp.formats.rdf.document import RdfDocument
from dlgp.formats.rdf.encoding import SAME_AS, TRIPLE
from dlgp.formats.rdf.vocabulary import ANNOTATION_PROPERTIES, OWL, is_schema_triple
from dlgp.logic.extended import Call, Expression, ExtendedRule, TableView, make_atom
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Rule, Span
from dlgp.logic.rdf_terms import MAPPED_TRIPLE, TYPE
from dlgp.logic.terms import Term, iri, iri_text, is_literal, is_null
from dlgp.runtime.diagnostics import Diagnostic, InputError

_TRIPLES_MAP = iri(RR + "TriplesMap")
_OF_TRIPLES_MAPS = ("logicalTable", "subjectMap", "subject", "predicateObjectMap")
_RML_SOURCES = ("<http://semweb.mmlab.be/ns/rml#logicalSource>", "<http://w3id.org/rml/logicalSource>")


def is_mapping(document: RdfDocument) -> bool:
    """RML borrows R2RML's words for other sources than tables. Such a file is data, with a warning."""
    marks, found = {iri(RR + name) for name in _OF_TRIPLES_MAPS}, False
    for _, verb, value in document.triples():
        if verb in _RML_SOURCES:
            hint = "R2RML has rr:logicalTable in place of rml:logicalSource, and rr:column in place of rml:reference"
            document.warn("not-r2rml", "this mapping is in RML, so it was read as data and maps nothing", hint)
            return False
        found = found or verb in marks or (verb, value) == (TYPE, _TRIPLES_MAP)
    return found


def read_mapping(document: RdfDocument, *, triples: bool = False) -> tuple[ExtendedProgram, list[Diagnostic]]:
    """With `triples`, the rules give facts of the one predicate `triple`."""
    graph = MappingGraph(document)
    translation, errors = _MappingTranslation(graph, triples), list[Diagnostic]()
    for triples_map in translation.maps.values():
        try:
            translation.add(triples_map)
        except InputError as error:
            errors += (one for one in error.diagnostics if one not in errors)
    _warn_of_the_rest(graph)
    program = translation.program
    program.views += translation.views.values()
    program.pure.prefixes = {name: text for name, text in document.prefixes.items() if text != RR}
    return program, [*document.warnings, *graph.warnings, *errors]


def same_as_rule(span: Span | None) -> Rule:
    return Rule((Atom(EQUALITY, ("X", "Y")),), (Atom(Predicate(SAME_AS, 2), ("X", "Y")),), span=span)


class _MappingTranslation:
    def __init__(self, graph: MappingGraph, triples: bool) -> None:
        self.program = ExtendedProgram()
        self.views: dict[Term, TableView] = {}
        lines = {node: line for node, verb, value, line in graph.others if (verb, value) == (TYPE, _TRIPLES_MAP)}
        for node in graph.arcs:
            for arc in graph.all(node, *_OF_TRIPLES_MAPS):
                lines.setdefault(node, arc.line)
        self.maps = {node: Arc("", node, lines[node]) for node in sorted(lines, key=lines.__getitem__)}
        self._graph, self._triples = graph, triples
        self._labels = Counter[str]()
        self._known: set[ExtendedRule] = set()

    def add(self, triples_map: Arc) -> None:
        graph, table, subject = self._graph, self._table(triples_map), self._subject(triples_map)
        term_expression(graph, subject, RowPattern(table, set()))  # it is checked even if it gives no triple
        self._note_graphs(subject.value, table)
        for arc in graph.all(subject.value, "class"):
            self._add_rule(triples_map, Arc("predicate", TYPE, arc.line), Arc("object", named(graph, arc), arc.line))
        for pair in graph.all(triples_map.value, "predicateObjectMap"):
            self._note_graphs(pair.value, table)
            verbs = graph.some(pair, "predicate-object map", "predicate", "predicateMap")
            for verb, value in product(verbs, graph.some(pair, "predicate-object map", "object", "objectMap")):
                self._add_rule(triples_map, verb, value)

    def _table(self, triples_map: Arc) -> LogicalTable:
        return logical_table(self._graph, self._graph.one(triples_map, "triples map", "logicalTable"))

    def _subject(self, triples_map: Arc) -> Arc:
        return self._graph.one(triples_map, "triples map", "subjectMap", "subject")

    def _note_graphs(self, node: Term, table: LogicalTable) -> None:
        for arc in self._graph.all(node, "graph", "graphMap"):
            if term_expression(self._graph, arc, RowPattern(table, set())) != iri(RR + "defaultGraph"):
                message = "the named graphs were merged into one, and their names left out"
                self._graph.warn("named-graphs", arc.line, message)

    def _add_rule(self, triples_map: Arc, verb: Arc, value: Arc) -> None:
        graph, taken = self._graph, set[Term]()
        rows = [RowPattern(self._table(triples_map), taken)]
        terms = [term_expression(graph, arc, rows[0]) for arc in (self._subject(triples_map), verb)]
        if value.name == "objectMap" and graph.all(value.value, "parentTriplesMap", "joinCondition"):
            parent = self._parent(value)
            if conditions := graph.all(value.value, "joinCondition"):
                rows.append(RowPattern(self._table(parent), taken))
            elif self._table(parent).name != self._table(triples_map).name:
                raise graph.error(value, "the parent has another logical table, so this map needs an rr:joinCondition")
            for condition in conditions:
                own, other = (graph.text(graph.one(condition, "join condition", end)) for end in ("child", "parent"))
                rows[1].join(other, rows[0].variable(own))
            terms.append(term_expression(graph, self._subject(parent), rows[-1]))
        else:
            terms.append(term_expression(graph, value, rows[0]))
        predicate, arguments = self._head(*terms, line=value.line)
        body = tuple(row.atom(graph, self.views) for row in rows)
        name = "map" if is_null(triples_map.value) else re.split("[#/:]", iri_text(triples_map.value))[-1]
        name = re.sub(r"[^\w.-]", "_", name) or "map"
        label = f"{name}-{self._labels[name] + 1}"
        rule = ExtendedRule((make_atom(predicate, arguments),), body, label, graph.span(value.line))
        if rule not in self._known:
            self._known.add(rule)
            self._labels[name] += 1
            self.program.rules.append(rule)

    def _parent(self, value: Arc) -> Arc:
        graph = self._graph
        arc = graph.one(value, "referencing object map", "parentTriplesMap")
        for other in graph.all(value.value, "constant", "column", "template"):
            raise graph.error(other, f"an object map cannot have both rr:{other.name} and rr:parentTriplesMap")
        if arc.value not in self.maps:
            raise graph.error(arc, f"{arc.value} is not a triples map of this file")
        return self.maps[arc.value]

    def _head(
        self, subject: Expression, verb: Expression, value: Expression, *, line: int
    ) -> tuple[Predicate, tuple[Expression, ...]]:
        if self._triples:
            return TRIPLE, (subject, verb, value)
        if isinstance(verb, Call) or (verb == TYPE and isinstance(value, Call)):
            return MAPPED_TRIPLE, (subject, verb, value)
        kind = value if verb == TYPE and isinstance(value, str) and not is_literal(value) else None
        if verb == SAME_AS:
            if (rule := same_as_rule(self._graph.span(line))) not in self.program.pure.rules:
                self.program.pure.rules.append(rule)
        elif is_schema_triple(iri_text(verb), kind and iri_text(kind)) and verb != iri(OWL + "differentFrom"):
            message = f"the triples with {kind or verb} are read as plain facts, and not as axioms"
            self._graph.warn("mapped-axiom", line, message, "state axioms in an ontology, or write a rule")
        return (Predicate(kind, 1), (subject,)) if kind else (Predicate(verb, 2), (subject, value))


def _warn_of_the_rest(graph: MappingGraph) -> None:
    """Notes on the maps, and on the file itself, are no loss."""
    described = {node for node, verb, value, _ in graph.others if (verb, value) == (TYPE, iri(OWL + "Ontology"))}
    lines = [
        line
        for node, verb, _, line in graph.others
        if node not in graph.arcs and node not in described and iri_text(verb) not in ANNOTATION_PROPERTIES
    ]
    if lines:
        message = "this triple is no part of the mapping, and was left out"
        more = f", as were {len(lines) - 1:,} more" * (len(lines) > 1)
        graph.warn("not-mapping", lines[0], message + more, "put facts and axioms in a file of their own")
