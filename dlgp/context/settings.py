"""A user's context: the constraints to meet, and how far each source is trusted."""

import os
from collections.abc import Mapping
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, get_args

from dlgp.context.constraints import read_context
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import Diagnostic

Combine = Literal["min", "avg"]
Validate = Literal["auto", "rewrite", "subqueries"]


@dataclass(frozen=True, slots=True, eq=False)
class Context:
    """How to query. `file` holds the constraints, and is read at once; `InputError` tells what is wrong with it."""

    file: str | os.PathLike[str] | None = None
    _: KW_ONLY
    sources: Mapping[Any, float] = field(default_factory=dict)
    """The confidence of loaded files and folders, by path. The others keep the one they were loaded with."""
    min_confidence: float = 0.0
    keep_sources: bool = False
    """Apply `min_confidence` only to the answers, and ignore no fact beforehand."""
    combine: Combine = "min"
    validate: Validate = "auto"
    _program: Program = field(init=False, repr=False)
    _warnings: list[Diagnostic] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        for name, choices in ("combine", get_args(Combine)), ("validate", get_args(Validate)):
            if getattr(self, name) not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}")
        for value in (self.min_confidence, *self.sources.values()):
            if not 0 <= value <= 1:
                raise ValueError(f"a confidence is a number from 0 to 1, not {value}")
        program, warnings = (Program(), []) if self.file is None else read_context(os.fspath(self.file))
        object.__setattr__(self, "sources", {os.fspath(path): abs(value) for path, value in self.sources.items()})
        object.__setattr__(self, "_program", program)
        object.__setattr__(self, "_warnings", warnings)


def with_sources(context: Context, sources: Mapping[str, float]) -> Context:
    """Unlike `dataclasses.replace`, this does not read the file again."""
    changed = copy(context)
    object.__setattr__(changed, "sources", dict(sources))
    return changed
