"""What is known of the terms that a variable or a position can take. A set may admit too many, never too few."""

import re
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import unquote

from dlgp.formats.tables.typed_cells import terms_with_text
from dlgp.logic.arithmetic import Undefined
from dlgp.logic.operands import compare
from dlgp.logic.tables import ANY_NULL, Cell, IriTemplate, TableRead
from dlgp.logic.terms import Term, iri_text, is_literal, is_null
from dlgp.logic.text_functions import text_of

MOST_KEYS = 10_000
"""The longest list of terms that is kept, and so sent to a database."""
_KEY = r"((?:[A-Za-z0-9._~\-%]|[^\x00-\x7f])*{})"
"""A pattern for a percent-encoded key in an IRI. It admits a little too much."""


class ValueSet(NamedTuple):
    """The terms that meet the conditions of all the fields. A field at its default sets no condition."""

    terms: frozenset[Term] | None = None
    """`ANY_NULL` stands for all nulls."""
    texts: frozenset[str] | None = None
    """The `#str` of each is one of these."""
    starts: frozenset[str] | None = None
    """Each constant is an IRI that starts with one of these."""
    tests: frozenset[tuple[str, Term]] = frozenset()
    """Each constant passes these. A null is kept, to be warned of."""
    among: frozenset[tuple[TableRead, Cell | IriTemplate]] = frozenset()
    """Each is a term of all these outputs."""
    known: bool = False
    """Whether none is a null."""

    @property
    def is_empty(self) -> bool:
        return frozenset() in (self.terms, self.texts)

    @property
    def may_hold_literal(self) -> bool:
        return self.starts is None if self.terms is None else any(map(is_literal, self.terms))

    @property
    def keys(self) -> frozenset[Term] | None:
        """The terms to look for in a cell."""
        if self.terms is None and self.texts is not None:
            return frozenset().union(*map(terms_with_text, self.texts))
        return self.terms

    def meet(self, other: "ValueSet") -> "ValueSet":
        if other == ANYTHING or self == ANYTHING:
            return self if other == ANYTHING else other
        starts = other.starts if self.starts is None else self.starts
        if self.starts is not None and other.starts is not None:
            pairs = ((one, two) for one in self.starts for two in other.starts)
            starts = frozenset(max(pair) for pair in pairs if max(pair).startswith(min(pair)))
        terms, texts = _common(self.terms, other.terms), _common(self.texts, other.texts)
        both = ValueSet(
            None, texts, starts, self.tests | other.tests, self.among | other.among, self.known or other.known
        )
        if terms is None and starts == frozenset():
            terms = frozenset([ANY_NULL])
        return both if terms is None else ValueSet(frozenset(filter(both._admits, terms)))

    def join(self, other: "ValueSet") -> "ValueSet":
        if self.is_empty or other.is_empty:
            return other if self.is_empty else self
        if (terms := _united(self.terms, other.terms)) is not None:
            return ValueSet(terms)
        one, two = self._unlisted(other.starts), other._unlisted(self.starts)
        texts, starts = _united(one.texts, two.texts), _united(one.starts, two.starts)
        return ValueSet(None, texts, starts, one.tests & two.tests, one.among & two.among, one.known and two.known)

    def _unlisted(self, starts: frozenset[str] | None) -> "ValueSet":
        """What can be said without its terms: whether they have these starts, and whether one is a null."""
        if self.terms is None:
            return self
        fits = all(map(ValueSet(starts=starts)._admits, self.terms))
        return ValueSet(starts=starts if fits else None, known=ANY_NULL not in self.terms)

    def _admits(self, term: Term) -> bool:
        if term == ANY_NULL:
            return not self.known and self.texts is None
        if self.starts is not None and (is_literal(term) or not iri_text(term).startswith(tuple(self.starts))):
            return False
        try:
            passes = all(compare(operator, term, constant) for operator, constant in self.tests)
        except Undefined:
            passes = True  # the test itself must meet it, to warn of it
        return passes and (self.texts is None or text_of(term) in self.texts)


ANYTHING = ValueSet()
Pattern = tuple[ValueSet, ...]
"""A set for each position of a predicate."""


def just(terms: Iterable[Term]) -> ValueSet:
    found = frozenset(ANY_NULL if is_null(term) else term for term in terms)
    return ValueSet(found) if len(found) <= MOST_KEYS else ANYTHING


def iris_of(template: str) -> ValueSet:
    return ValueSet(starts=frozenset([template.partition("{}")[0]]), known=True)


def keys_of(template: str, wanted: ValueSet) -> Pattern | None:
    """For each `{}`, the terms that make the template give a wanted IRI. None if there are none."""
    slots = template.count("{}")
    if (wanted := wanted.meet(iris_of(template))).is_empty:
        return None
    if wanted.terms is None:
        return (ANYTHING,) * slots
    pieces = list(map(re.escape, template.split("{}")))
    greedy, lazy = (re.compile(_KEY.format(mark).join(pieces)).fullmatch for mark in ("", "?"))
    rows = []
    for text in map(iri_text, wanted.terms):
        if (longest := greedy(text)) and (shortest := lazy(text)):
            if longest.groups() != shortest.groups():  # as `1-2-3` is for `{}-{}`
                return (ANYTHING,) * slots
            rows.append(longest.groups())
    return tuple(ValueSet(texts=frozenset(map(unquote, keys))) for keys in zip(*rows, strict=True)) or None


def is_one_to_one(template: str) -> bool:
    """Whether keys that differ in their text always give different IRIs."""
    return all(re.search(r"[!#$&'()*+,/:;=?@\[\]]", piece) for piece in template.split("{}")[1:-1])


def _common(left: frozenset[str] | None, right: frozenset[str] | None) -> frozenset[str] | None:
    return right if left is None else left if right is None else left & right


def _united(left: frozenset[str] | None, right: frozenset[str] | None) -> frozenset[str] | None:
    return None if left is None or right is None or len(both := left | right) > MOST_KEYS else both
