"""The parts that a knowledge base's program is the sum of: what one call loaded, or one text. A part never changes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from dlgp.inputs.reading import ReadOptions
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import Diagnostic


@dataclass(frozen=True, eq=False, repr=False)
class ProgramPart:
    """Statements, with where they came from."""

    stated: ExtendedProgram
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
    files: frozenset[str] = frozenset()
    """The real paths of the files that it holds."""
    imported: frozenset[str] = frozenset()
    """Those of the files that it imports, which an earlier part may hold."""

    @property
    def program(self) -> Program:
        """Its facts and its plain statements."""
        return self.stated.pure


def files_of(parts: Iterable[ProgramPart]) -> set[str]:
    return {file for part in parts for file in part.files}


def with_parts(stated: ExtendedProgram, parts: Iterable[ProgramPart]) -> ExtendedProgram:
    """The same object, with the parts added to it."""
    program = stated.pure
    for part in parts:
        stated.extend(part.stated)
        if part.typed:
            program.prefixes.update(part.program.prefixes)
            program.base = part.program.base or program.base
    return stated


def without_facts(part: ProgramPart) -> ProgramPart:
    stated = replace(part.stated, pure=replace(part.program, facts=[], sources=[]))
    return replace(part, stated=stated, confidence=1.0, bulk=0, edits=(*part.edits, without_facts))
