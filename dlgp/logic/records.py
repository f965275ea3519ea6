"""Frozen dataclasses for the modules that every run imports.

`dataclass` compiles source text for each method of each class, which was a sixth of the time of a small query.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

_Class = TypeVar("_Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(*, kw_only: bool = False) -> Callable[[_Class], _Class]:
    """As `dataclass(frozen=True, slots=True)`, but equality, the hash and `repr` are not compiled."""

    def build(written: _Class) -> Any:
        made: Any = dataclass(frozen=True, slots=True, kw_only=kw_only, eq=False, repr=False)(written)
        key = attrgetter(*(one.name for one in fields(made) if one.compare))
        made.__eq__ = lambda self, other: key(self) == key(other) if type(other) is type(self) else NotImplemented
        made.__hash__ = lambda self: hash(key(self))
        made.__repr__ = _repr
        return made

    return build


def _repr(self: Any) -> str:
    shown = (f"{one.name}={getattr(self, one.name)!r}" for one in fields(self) if one.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"
