"""Semi-join reduction: before a join multiplies rows, drop from both its sides those that a later atom will refuse.

It costs a pass over the side and a hash table of the later atom, so it is only worth it before a large product.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import TypeAlias

from dlgp.engines.join_order import CANDIDATES, Lookup
from dlgp.engines.sql.layout import Source
from dlgp.logic.terms import Term, is_variable

LEAST_PRODUCT = 100_000
HASHING = 8
"""What hashing a row costs, in probes."""
GAIN = 2
"""How many times larger than the cost of a reduction the product must be."""
MOST = 2
"""The most reducers for one side."""
LEAST_HITS = 30
KEPT = 0.75
"""A reducer is idle if the samples show, by so many hits at least, that it would keep this share of the rows."""

Origins: TypeAlias = Mapping[Term, tuple[Source, int]]
"""The column that gave each variable its values."""


def reducers(
    terms: Sequence[Term], size: float, product: float, later: Iterable[Lookup[Source]], origins: Origins
) -> list[Lookup[Source]]:
    """The later atoms that should first filter a side, which has these terms and this size. The smallest come first."""
    if product < LEAST_PRODUCT:
        return []
    held = set(filter(is_variable, terms))
    found = [
        lookup
        for lookup in islice(later, CANDIDATES)
        if not held.isdisjoint(lookup.terms) and GAIN * (size + HASHING * lookup.facts.size) <= product
    ]
    found.sort(key=lambda lookup: lookup.facts.size)
    return list(islice((lookup for lookup in found if not _idle(lookup, held, origins)), MOST))


def _idle(lookup: Lookup[Source], held: set[Term], origins: Origins) -> bool:
    """Whether the samples show that the reducer would keep most rows.

    The share of a sample's values that repeat estimates how much of its column it covers (Good and Turing).
    """
    shared = [at for at, term in enumerate(lookup.terms) if term in held or not is_variable(term)]
    if len(shared) > 1:
        return False
    source, position = origins[lookup.terms[shared[0]]]
    values, keys = source.sampled(position), Counter(lookup.facts.sampled(shared[0]))
    hits = sum(value in keys for value in values)
    return hits >= LEAST_HITS and hits / len(values) >= KEPT * sum(n for n in keys.values() if n > 1) / keys.total()
