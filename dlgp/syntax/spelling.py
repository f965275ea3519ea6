"""Which known name a misspelt one stands for, by the optimal string alignment distance (Damerau, Levenshtein)."""

import re
from collections.abc import Iterable

MAX_EDITS = 3
_LONGEST_COMPARED = 200


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The first of the names closest to the word, if it is close enough to be what was meant."""
    folded = word.lower()
    best, limit = None, min(len(word) // 4, MAX_EDITS)
    letters = set(folded)
    # An edit spoils at most one of these pieces, which are a letter apart. So a close name holds one of them whole.
    step = (len(folded) + 1) // (limit + 1)
    pieces = [folded[place * step :][: step - 1] for place in range(limit + 1)]
    for name in known:
        if abs(len(name) - len(word)) > limit or name == word:
            continue
        other = name.lower()
        if other == folded:
            return name
        if not any(map(other.__contains__, pieces)) or len(letters.symmetric_difference(other)) > 2 * limit:
            continue
        if (found := distance(folded, other, limit)) <= limit:
            best, limit = name, found - 1
    return best


def is_slip(word: str, meant: str) -> bool:
    """Whether the two differ as by a slip of the fingers, rather than as `x1` and `x2`, or `partA` and `partB`, do."""
    if word.lower() == meant.lower():
        return len(word) > 1
    if min(len(word), len(meant)) < 3 or _stem(word) == _stem(meant):
        return False
    if len(word) == len(meant) == 3:
        return word == meant[0] + meant[:0:-1]
    return distance(word.lower(), meant.lower(), 2) <= (1 if len(meant) < 12 else 2)


def _stem(word: str) -> str:
    return re.sub(r"[0-9_]+|(?<=[a-z_])[A-Z](?![A-Za-z])|(?<=_)[a-z](?![A-Za-z])", "", word)


def distance(left: str, right: str, limit: int) -> int:
    """The number of insertions, deletions, changes and swaps between the two, or more than `limit` if it is more."""
    if abs(len(left) - len(right)) > limit or max(len(left), len(right)) > _LONGEST_COMPARED:
        return limit + 1
    same = next((index for index, pair in enumerate(zip(left, right, strict=False)) if pair[0] != pair[1]), None)
    if same is None:
        return abs(len(left) - len(right))
    if limit <= 0:
        return 1
    left, right = left[same:], right[same:]
    if limit == 1 and left[2:] != right[2:] and left[1:] != right and left != right[1:]:
        return 2
    edits = [(left[1:], right[1:]), (left[1:], right), (left, right[1:])]
    if left[:2] == right[1::-1]:
        edits.append((left[2:], right[2:]))
    return 1 + min(distance(one, other, limit - 1) for one, other in edits)
