"""A union of conjunctive queries as one SPARQL query over the encoding of `rdf_encoding`.

Invariant: on the export of some facts, it gives the answers of the union on those facts, and no blank node.
An atom that starts with a literal is a node, not a triple, so a pattern that may meet one is a union of both forms.
That is assumed of every predicate with a relative name, which only our export can hold, and of others on request.
"""

import re
from collections.abc import Container, Iterable, Mapping, Sequence

from dlgp.formats.foreign import Variables
from dlgp.formats.rdf.encoding import SAME_AS, TRIPLE, direct_triple, is_direct, node_edges
from dlgp.formats.rdf.writer import TurtleSpeller
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Predicate, Query, variables
from dlgp.logic.program import Program
from dlgp.logic.rdf_terms import ARITY, PREDICATE, TYPE, encode_term
from dlgp.logic.terms import Term, is_literal, is_variable

_BRANCHES = 32
"""Engines recurse along a chain of unions, so a long one is nested instead."""


def write_union(
    queries: Sequence[Query],
    prefixes: Mapping[str, str] | None = None,
    *,
    literal_subjects: Container[Predicate] = (),
    triples: bool = False,
    constants: Sequence[Term] = (),
    width: int = 0,
) -> str:
    """The queries are in normal form, with answers of one length. With `triples`, `triple` atoms are plain patterns.

    `@top` ranges over the terms of the data and the `constants`. `width` is the length of the answers of no query.
    """
    if not queries:
        listed = " ".join(f"?Answer{number}" for number in range(1, width + 1))
        return f"SELECT {listed} WHERE {{ FILTER(false) }}\n" if width else "ASK { FILTER(false) }\n"
    patterns = _Patterns(TurtleSpeller(prefixes or {}), literal_subjects, triples, constants)
    names = Variables()
    columns = [names.fresh(term if is_variable(term) else "Answer") for term in queries[0].answer]
    lines = _union([patterns.branch(query, columns) for query in queries])
    for index, column in enumerate(columns):
        if any(is_variable(query.answer[index]) for query in queries):
            lines.append(f"FILTER(!isBlank(?{column}))")
    form = f"SELECT DISTINCT {' '.join('?' + column for column in columns)} WHERE" if columns else "ASK"
    text = "\n".join([f"{form} {{", *_indented(lines), "}\n"])
    if label := re.sub(r"[\\\s]", " ", queries[0].label):
        text = f"# [{label}]\n{text}"
    used = set(re.findall(r"(?<=[\s(^|])([\w-]*):", text))
    return (
        "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in patterns.speller.prefixes.items() if name in used) + text
    )


def literal_subjects_of(program: Program) -> set[Predicate]:
    """What to pass as `literal_subjects` for the export of a program's facts."""
    wanted = {found for found in program.fact_predicates() if is_direct(found) and not _is_ours(found)}
    return {found for found, rows in program.batches(wanted) if any(is_literal(row[0]) for row in rows)}


def _is_ours(predicate: Predicate) -> bool:
    return encode_term(predicate.name) != predicate.name


def _indented(lines: Iterable[str]) -> list[str]:
    return ["  " + line for line in lines]


def _union(branches: list[list[str]]) -> list[str]:
    if len(branches) == 1:
        return branches[0]
    if len(branches) > _BRANCHES:
        return _union([_union(branches[start : start + _BRANCHES]) for start in range(0, len(branches), _BRANCHES)])
    lines = ["{", *_indented(branches[0])]
    for branch in branches[1:]:
        lines += ["} UNION {", *_indented(branch)]
    return [*lines, "}"]


class _Patterns:
    def __init__(
        self, speller: TurtleSpeller, literal_subjects: Container[Predicate], triples: bool, constants: Sequence[Term]
    ) -> None:
        self._constants = constants
        self.speller = speller
        self._literal_subjects = literal_subjects
        self._as_triples = triples

    def branch(self, query: Query, columns: list[Term]) -> list[str]:
        """One query, with its answer terms in the given variables."""
        names, renaming, bindings = Variables(), {}, []
        for column, term in zip(columns, query.answer, strict=True):
            names.fresh(column)
            if is_variable(term) and term not in renaming:
                renaming[term] = column
            else:
                bindings.append((renaming.get(term, term), column))
        renaming |= {name: names.fresh(name) for name in variables(query.body) if name not in renaming}
        lines = [self._pattern(atom.substitute(renaming), names) for atom in query.body]
        return lines + [f"BIND({self._term(term)} AS ?{column})" for term, column in bindings]

    def _pattern(self, atom: Atom, names: Variables) -> str:
        predicate, row = atom
        speller, terms = self.speller, [self._term(term) for term in row]
        if predicate == DOMAIN:
            verb, other = "?" + names.fresh("Property"), "?" + names.fresh("Other")
            structural = ", ".join(map(speller.term, (TYPE, PREDICATE, ARITY)))
            as_object = f"{other} {verb} {terms[0]} FILTER({verb} NOT IN ({structural}))"
            branches = [f"{terms[0]} {verb} {other}", as_object]
            if row[0] in self._constants:
                return "{ }"
            if self._constants and is_variable(row[0]):
                branches.append(f"VALUES {terms[0]} {{ {' '.join(map(self._term, self._constants))} }}")
            return " UNION ".join(f"{{ {branch} }}" for branch in branches)
        if predicate == EQUALITY:
            return f"{terms[0]} ({speller.term(SAME_AS)}|^{speller.term(SAME_AS)})+ {terms[1]} ."
        if predicate == TRIPLE and self._as_triples:
            return "FILTER(false)" if is_literal(row[1]) else " ".join(terms) + " ."
        node = speller.node([(verb, _marked(value)) for verb, value in node_edges(predicate, row)])
        if not (triple := direct_triple(predicate, row)):
            return node
        direct = speller.triple(*map(_marked, triple))
        if is_variable(row[0]) and (_is_ours(predicate) or predicate in self._literal_subjects):
            return f"{{ {direct[:-2]} }} UNION {{ {node[:-2]} }}"
        return direct

    def _term(self, term: Term) -> str:
        return self.speller.term(_marked(encode_term(term)))


def _marked(term: Term) -> str:
    return "?" + term if is_variable(term) else term
