"""JSON that is too long to build in memory, in pieces that end to end are what `json.dumps` gives."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, TextIO


def object_pieces(members: Mapping[str, Any]) -> Iterator[str]:
    """A value that is an iterator gives the pieces of its own JSON."""
    yield "{"
    for place, (key, value) in enumerate(members.items()):
        yield f"{', ' * bool(place)}{_dumps(key)}: "
        yield from value if isinstance(value, Iterator) else [_dumps(value)]
    yield "}"


def string_pieces(file: TextIO) -> Iterator[str]:
    """The whole text of a file, as one string."""
    file.seek(0)
    yield '"'
    while text := file.read(1 << 18):
        yield _dumps(text)[1:-1]
    yield '"'


def _dumps(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
