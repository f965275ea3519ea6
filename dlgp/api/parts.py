"""The parts that a knowledge base's program is the sum of: what one call loaded, or one text. A part never changes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from dlgp.inputs.reading import ReadOptions
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import Diagnostic


@dataclass(frozen=True, eq=False)
class ProgramPart:
    program: Program
    inputs: tuple[str, ...] = ()
    """The files and folders that it was read from."""
    options: ReadOptions = field(default_factory=ReadOptions)
    diagnostics: tuple[Diagnostic, ...] = ()
    """What reading it reported."""
    confidence: float = 1.0
    """That of its facts."""
    typed: bool = False
    """Whether it was typed in the shell, where the last declaration of a prefix wins, and not the first."""
    names: tuple[str, ...] = ()
    """What messages call its inputs, if not by their paths."""
    bulk: int = 0
    """How many facts the program's sources hold. Only the shell counts them."""
    skipped: tuple[str, ...] = ()
    """The files of its folders that were dropped, or that another part holds."""
    edits: "tuple[Callable[[ProgramPart], ProgramPart], ...]" = ()
    """The removals made since it was read. They are made again if it is read anew because one input is dropped."""


def extended(program: Program, parts: Iterable[ProgramPart]) -> Program:
    """The same program, with the parts added to it."""
    for part in parts:
        program.extend(part.program)
        if part.typed:
            program.prefixes.update(part.program.prefixes)
            program.base = part.program.base or program.base
    return program


def without_facts(part: ProgramPart) -> ProgramPart:
    program = replace(part.program, facts=[], sources=[])
    return replace(part, program=program, confidence=1.0, bulk=0, edits=(*part.edits, without_facts))
