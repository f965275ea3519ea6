"""Data ranges. Each, however it is built, becomes one unary predicate with a test that tells its members."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from dlgp.logic.formulas import Predicate
from dlgp.logic.program import TermType
from dlgp.logic.terms import XSD, Term, iri
from dlgp.owl.datatypes import Sample, Test, datatype_test, facet, identity, is_built_in, sample_of
from dlgp.owl.model import HELPERS, LITERAL, MAX_DEPTH, Expression, Node, digest, leaves, words_of
from dlgp.owl.samples import Landmarks, samples

_PLAIN_PART = re.compile(rf"<{XSD}[A-Za-z0-9]{{1,30}}>|-?[0-9]{{1,14}}(?:\.[0-9]{{1,14}})?")
"""A term that its words stand for alone."""


@dataclass(eq=False)
class DataRange:
    expression: Expression
    test: Test
    landmarks: Landmarks = field(default_factory=Landmarks)
    has_unknown_facet: bool = False
    words: Sequence[str] = ()
    """What its name says, if not the words of its expression."""

    @cached_property
    def predicate(self) -> Predicate:
        return Predicate(self.expression if isinstance(self.expression, str) else iri(HELPERS + self.title), 1)

    @cached_property
    def title(self) -> str:
        """Such as `integer_minInclusive_18`. Where the words do not say all, a digest follows."""
        expression = self.expression
        terms = list(leaves(expression))
        text = "_".join(filter(None, self.words or _words(expression)))
        is_listed = isinstance(expression, str) or expression == Node("DatatypeRestriction", tuple(terms))
        if is_listed and all(map(_PLAIN_PART.fullmatch, terms)):
            return text
        return f"{text[:60].rstrip('_')}_{digest(repr(expression))[:10]}"

    def contains(self, term: Term) -> bool | None:
        return self.test(sample_of(term))

    def includes(self, datatype: TermType) -> bool:
        """Whether it is sure to hold all the literals of a datatype."""
        if datatype.name is None or not is_built_in(datatype.name):
            return False
        is_of = datatype_test(datatype.name)
        tried = samples([self.landmarks, Landmarks.of_datatype(datatype.name)])
        members = [sample for sample in tried if is_of(sample)]
        return bool(members) and all(map(self.test, members))

    @cached_property
    def bounds(self) -> tuple[float, bool]:
        """How many values it has at most, and whether it has all."""
        verdicts = [(sample, self.test(sample)) for sample in samples([self.landmarks])]
        most = sum(1 if sample.is_single else float("inf") for sample, verdict in verdicts if verdict is not False)
        return most, all(verdict for _, verdict in verdicts)


class DataRanges:
    """Builds them, given the definitions of datatypes."""

    def __init__(self, definitions: Mapping[Term, Expression]) -> None:
        self._definitions = definitions
        self._built: dict[Expression, DataRange] = {}
        self._open: list[Expression] = []

    def __getitem__(self, expression: Expression) -> DataRange:
        if expression in self._open or len(self._open) > MAX_DEPTH:  # definitions in a circle, or too many in a row
            return DataRange(expression, lambda _: None, has_unknown_facet=True)
        if expression not in self._built:
            self._open.append(expression)
            self._built[expression] = self._build(expression)
            self._open.pop()
        return self._built[expression]

    def _build(self, expression: Expression) -> DataRange:
        if isinstance(expression, str):
            return self._named(expression)
        kind, args = expression
        if kind.endswith("OneOf"):
            return one_of([str(term) for term in args])
        if kind == "DatatypeRestriction":
            return self._restricted(expression)
        parts = [self[part] for part in args]
        tests = [part.test for part in parts]
        if kind.endswith("ComplementOf"):
            return _joined(expression, _complement(tests[0]), parts)
        if kind.endswith(("UnionOf", "IntersectionOf")):
            return _joined(expression, _junction(tests, decisive=kind.endswith("UnionOf")), parts)
        return DataRange(expression, lambda _: None, has_unknown_facet=True)

    def _named(self, name: Term) -> DataRange:
        if name == LITERAL:
            return DataRange(name, lambda _: True)
        own = datatype_test(name)
        if name not in self._definitions:
            return DataRange(name, own, Landmarks.of_datatype(name))
        meant = self[self._definitions[name]]
        return _joined(name, lambda sample: (sample.value is None and own(sample)) or meant.test(sample), [meant])

    def _restricted(self, expression: Node) -> DataRange:
        base, *pairs = expression.args
        primitive = self._primitive(base)
        named = zip(map(str, pairs[::2]), map(str, pairs[1::2]), strict=False)
        facets = [facet(primitive, name, argument) if primitive else None for name, argument in named]
        tests = [one.test if one else lambda _: None for one in facets]
        within = self[base].test

        def test(sample: Sample) -> bool | None:
            # The facets can only be asked about the values of their datatype.
            return inside if not (inside := within(sample)) else _junction(tests, decisive=False)(sample)

        found = _joined(expression, test, [self[base]])
        found.has_unknown_facet |= not all(facets)
        found.landmarks.values += [Sample(one.bound) for one in facets if one and one.bound]
        found.landmarks.lengths += [one.length for one in facets if one and one.length is not None]
        return found

    def _primitive(self, base: Expression) -> Term | None:
        """The built-in datatype that it restricts, in the end."""
        for _ in range(MAX_DEPTH):
            if isinstance(base, str) and base in self._definitions:
                base = self._definitions[base]
            elif isinstance(base, Node) and base.kind == "DatatypeRestriction":
                base = base.args[0]
        return base if isinstance(base, str) and is_built_in(base) else None


def _words(expression: Expression) -> Iterator[str]:
    if isinstance(expression, str):
        yield words_of(expression)
        return
    if expression.kind != "DatatypeRestriction":
        yield expression.kind.removeprefix("Data").removeprefix("Object")
    for part in expression.args:
        yield from _words(part)


def one_of(terms: list[Term]) -> DataRange:
    listed = list(map(sample_of, terms))
    values = {identity(sample.value) for sample in listed if sample.value}
    known = [sample for sample in listed if sample.value]

    def test(sample: Sample) -> bool | None:
        if sample.term in terms or (sample.value and sample.is_single and identity(sample.value) in values):
            return True
        return False if sample.value and len(known) == len(listed) else None

    return DataRange(Node("DataOneOf", tuple(terms)), test, Landmarks(values=known))


def _joined(expression: Expression, test: Test, parts: list[DataRange]) -> DataRange:
    landmarks = Landmarks.joined(part.landmarks for part in parts)
    return DataRange(expression, test, landmarks, any(part.has_unknown_facet for part in parts))


def _complement(test: Test) -> Test:
    return lambda sample: None if (verdict := test(sample)) is None else not verdict


def _junction(tests: Iterable[Test], *, decisive: bool) -> Test:
    """Kleene's `or` if one true part is decisive, and else his `and`."""

    def test(sample: Sample) -> bool | None:
        verdicts = [one(sample) for one in tests]
        return decisive if decisive in verdicts else None if None in verdicts else not decisive

    return test
