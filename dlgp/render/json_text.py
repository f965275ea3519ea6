"""JSON that is too long to build in memory, in pieces that end to end are what `json.dumps` gives."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, TextIO

_dumps = json.JSONEncoder(ensure_ascii=False).encode


def object_pieces(members: Mapping[str, Any]) -> Iterator[str]:
    """A value that is an iterator gives the pieces of its own JSON."""
    text = "{"
    for place, (key, value) in enumerate(members.items()):
        text += f"{', ' * bool(place)}{_dumps(key)}: "
        if isinstance(value, Iterator):
            yield text
            yield from value
            text = ""
        else:
            text += _dumps(value)
    yield text + "}"


def string_pieces(file: TextIO) -> Iterator[str]:
    """The whole text of a file, as one string."""
    file.seek(0)
    yield '"'
    while text := file.read(1 << 18):
        yield _dumps(text)[1:-1]
    yield '"'
