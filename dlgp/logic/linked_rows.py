"""The rows that shared nulls link, directly or through others, found by union-find."""

from collections.abc import Sequence

from dlgp.logic.terms import Row, Term


def linked_groups(rows: Sequence[Row]) -> list[list[int]]:
    """The places of each group's rows, in order; groups are in the order of their first rows."""
    parent = list(range(len(rows)))  # never a later row
    first_holder: dict[Term, int] = {}
    holder = first_holder.setdefault
    for place, row in enumerate(rows):
        root = place
        for term in row:
            if term[0] == "_" and (other := parent[holder(term, root)]) != root:
                while (above := parent[other]) != other:
                    parent[other] = other = parent[above]
                if other < root:
                    parent[root] = root = other
                else:
                    parent[other] = root
    groups: dict[int, list[int]] = {}
    for place, above in enumerate(parent):
        if above == place:
            groups[place] = [place]
        else:
            root = parent[place] = parent[above]
            groups[root].append(place)
    return list(groups.values())
