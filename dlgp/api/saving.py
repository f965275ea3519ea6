"""Writing a knowledge base's statements to a file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TextIO

from dlgp.api.outputs import require_path
from dlgp.api.state import State, require_pure
from dlgp.formats import export
from dlgp.formats.export import ALIASES as ALIASES
from dlgp.formats.export import FORMATS as FORMATS
from dlgp.logic.formulas import Rule
from dlgp.reasoning.budgets import running
from dlgp.runtime.diagnostics import Diagnostic, InputError


def save(
    state: State,
    out: "str | os.PathLike[str] | TextIO",
    to: str | None,
    rules: Sequence[Rule] | None = None,
    strict: bool = False,
) -> list[Diagnostic]:
    from dlgp.api.storing import undumped

    require_path(out)
    require_pure("convert", state.stated)
    with state.reading(), running(None, state.progress) as budget:
        budget.status = "writing"
        program = state.full_program(())
        if (warnings := undumped(state.stored)) and strict:
            raise InputError(warnings)
        written = program if rules is None else replace(program, rules=list(rules))
        return warnings + export.save(written, out, to, strict=strict)
