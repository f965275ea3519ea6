"""The rows that shared nulls link, directly or through others, found by union-find."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, compress, count, repeat
from operator import is_not, itemgetter

from dlgp.logic.columns import BATCH_ROWS
from dlgp.logic.terms import Row, Term


def linked_groups(rows: Sequence[Row]) -> list[list[int]]:
    """The places of each group's rows, in order; groups are in the order of their first rows."""
    parent = list(range(len(rows)))  # never a later row
    for one, other in _links(rows):
        while (above := parent[one]) != one:
            parent[one] = one = parent[above]
        while (above := parent[other]) != other:
            parent[other] = other = parent[above]
        if one < other:
            parent[other] = one
        else:
            parent[one] = other
    groups: dict[int, list[int]] = {}
    for place, above in enumerate(parent):
        if above == place:
            groups[place] = [place]
        else:
            root = parent[place] = parent[above]
            groups[root].append(place)
    return list(groups.values())


def _links(rows: Sequence[Row]) -> Iterator[tuple[int, int]]:
    """Each row with the first holder of each of its nulls. Most nulls have one holder, and meet no Python code."""
    # Nulls that were invented together occur together, and differ only in their last digits. With a small table for
    # each such family, lookups stay in the processor's caches.
    first_holders: defaultdict[str, dict[Term, int]] = defaultdict(dict)
    family = itemgetter(slice(-3))
    for start in range(0, len(rows), BATCH_ROWS):
        batch = rows[start : start + BATCH_ROWS]
        cells = list(chain.from_iterable(batch))
        holders = list(chain.from_iterable(map(repeat, count(start), map(len, batch))))
        tables = map(first_holders.__getitem__, map(family, cells))
        firsts: list[int] = list(map(dict.setdefault, tables, cells, holders))
        repeated = compress(zip(cells, holders, firsts, strict=True), map(is_not, holders, firsts))
        yield from [(holder, first) for term, holder, first in repeated if term[0] == "_"]
