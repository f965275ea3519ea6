"""The data's own blank nodes as answers.

To the reasoner they are nulls like those that it invents, and they stay so, since keys, `@una` and negation treat a
name differently. Each gets a fact `_blank(NULL, TAG)`, and a query that joins with it has the tag as an answer.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, product

from dlgp.formats.sources import BaseSource
from dlgp.logic.formulas import DOMAIN, Atom, Fact, Predicate, Query
from dlgp.logic.normal_form import normal_query, normal_rules
from dlgp.logic.program import FactSource, KnowsItsNulls, Program, Scannable, Spooling, fact_batches, source_scope
from dlgp.logic.terms import Row, Term, is_null
from dlgp.owl.members import Derived
from dlgp.runtime.limits import checkpoint
from dlgp.syntax.bulk import TextFacts
from dlgp.transform.relevance import Relevance, read_by

BLANK = Predicate("_blank", 2)
_TAG = "<urn:dlgp:blank:"


class BlankTags(BaseSource):
    """The `_blank` facts. They name the nulls as an engine's first load does, so they cannot serve a later load."""

    name = ""

    def __init__(self, nulls: Sequence[Term]) -> None:
        self.nulls = nulls

    def tagged(self, program: Program) -> Program:
        return replace(program, sources=[*program.sources, self])

    def predicates(self) -> Collection[Predicate]:
        return (BLANK,)

    def size(self, predicate: Predicate) -> int:
        return len(self.nulls)

    def rows(self, predicate: Predicate, scope: str) -> Iterable[list[Row]]:
        return [[(name, f"{_TAG}{number}>") for number, name in enumerate(self.nulls, 1)]]


def stated_nulls(program: Program, queries: Sequence[Query]) -> list[Term]:
    """Those in the facts that the queries depend on, by the names that they have in an engine."""
    normal = [normal_query(query, program.tops) for query in queries]
    rules = Relevance(normal_rules(program.rules, program.tops)).rules(query.body for query in normal)
    wanted = None if DOMAIN in (read := read_by(rules, normal)) else read
    # An ontology keeps its blank nodes in a source. A variable in one of its statements comes from a restriction.
    translated = {file for ontology in program.ontologies for file in ontology.files}
    facts = (Fact(()) if fact.span and fact.span.file in translated else fact for fact in program.facts)
    batches = [fact_batches(facts, wanted, "")]
    for index, source in enumerate(program.sources):
        if (rest := _part_with_nulls(source)) is not None:
            batches.append(rest.batches(wanted, source_scope(index)))
    found: dict[Term, None] = {}
    for _, rows in chain.from_iterable(batches):
        checkpoint()
        found |= dict.fromkeys(filter(is_null, set(chain.from_iterable(rows))))
    return sorted(found)


def with_blank_answers(query: Query) -> Iterator[Query]:
    """The query itself, and a variant for each set of its answer variables that may be blank nodes."""
    for tagged in product((False, True), repeat=len(query.answer)):
        tags = {name: f"TagOf{at}_{name}" for at, name in enumerate(query.answer) if tagged[at]}
        body = (*query.body, *(Atom(BLANK, pair) for pair in tags.items()))
        yield Query(tuple([tags.get(name, name) for name in query.answer]), body, span=query.span)


def untagged(rows: Iterable[Row]) -> list[Row]:
    return [tuple([f"_:n{term[len(_TAG) : -1]}" if term.startswith(_TAG) else term for term in row]) for row in rows]


def _part_with_nulls(source: FactSource) -> FactSource | None:
    """Large files are not read only to find that they have none."""
    if isinstance(source, KnowsItsNulls):
        return source.part_with_nulls()
    if isinstance(source, Scannable | TextFacts | Derived):  # these hold only constants
        return None
    if isinstance(source, Spooling) and (spooled := source.spooled()) and not spooled[0].has_nulls:
        return spooled[1]
    return source
