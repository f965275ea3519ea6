"""Reading files and samples into parts for the shell, and taking them out again."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import dlgp.samples
from dlgp.api.parts import ProgramPart, files_of
from dlgp.formats.source_warnings import source_warnings
from dlgp.formats.tables.columns_only import ColumnsOnly
from dlgp.inputs.reading import ReadOptions, read_stated
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Constraint, Fact, Query, Rule
from dlgp.logic.program import Program
from dlgp.logic.tables import Tabular
from dlgp.logic.terms import is_null
from dlgp.runtime.diagnostics import InputError, has_errors
from dlgp.runtime.limits import Budget

if TYPE_CHECKING:
    from dlgp.logic.extended import ExtendedConstraint, ExtendedQuery, ExtendedRule

SAMPLES = os.path.dirname(dlgp.samples.__file__)
FEW_FACTS = 10_000
"""Up to this many, facts in bulk become statements, which no later change to their file can reach."""

Located = TypeVar("Located", Fact, Rule, Constraint, Query, "ExtendedRule", "ExtendedConstraint", "ExtendedQuery")


def read_part(
    inputs: tuple[str, ...],
    options: ReadOptions,
    budget: Budget,
    skipped: tuple[str, ...] = (),
    known: Collection[str] = (),
) -> ProgramPart:
    """Read the inputs to their ends, so that an error shows now and not in some later query."""
    budget.status = "reading"
    stated, diagnostics, files, imported = read_stated(inputs, options, skipped, known=known)
    program = stated.pure
    if has_errors(diagnostics):
        raise InputError(diagnostics)
    counts = []
    for source in program.sources:
        budget.status = f"reading {source.name}"
        counts.append(source.count())
    warnings = tuple(dict.fromkeys([*diagnostics, *source_warnings(program)]))
    if (bulk := sum(counts)) <= FEW_FACTS and not _has_anonymous_individuals(program):
        program.facts += [fact for source in program.sources for fact in source.statements()]
        program.sources, bulk = [ColumnsOnly(one) for one in program.sources if isinstance(one, Tabular)], 0
    if any(path.startswith(SAMPLES + os.sep) for path in inputs):
        _shorten_places(stated)
    names = tuple(map(shown_path, inputs))
    return ProgramPart(
        stated, inputs, options, warnings, names=names, bulk=bulk, skipped=skipped, files=files, imported=imported
    )


def _has_anonymous_individuals(program: Program) -> bool:
    """As statements, they could not be told from the individuals that an ontology's restrictions invent."""
    files = {file for ontology in program.ontologies for file in ontology.files}
    batches = (rows for source in program.sources if source.name in files for _, rows in source.batches(None, ""))
    return any(is_null(term) for rows in batches for row in rows for term in row)


def samples() -> Mapping[str, str]:
    """The path of each installed sample, by name."""
    names = sorted(name for name in os.listdir(SAMPLES) if name[0] not in "_.")
    return {name.removesuffix(".dlgp"): os.path.join(SAMPLES, name) for name in names}


def shown_path(path: str) -> str:
    """A sample is `samples/NAME`, wherever the package is installed."""
    return "samples" + path.removeprefix(SAMPLES).replace(os.sep, "/") if path.startswith(SAMPLES + os.sep) else path


def _shorten_places(stated: ExtendedProgram) -> None:
    def moved(statements: list[Located]) -> Iterator[Located]:
        for one in statements:
            yield replace(one, span=one.span._replace(file=shown_path(one.span.file))) if one.span else one

    program, places = stated.pure, [place for place, _ in stated.queries]
    stated.rules, stated.constraints = list(moved(stated.rules)), list(moved(stated.constraints))
    stated.queries = list(zip(places, moved([query for _, query in stated.queries]), strict=True))
    program.facts, program.rules = list(moved(program.facts)), list(moved(program.rules))
    program.constraints, program.queries = list(moved(program.constraints)), list(moved(program.queries))
    program.texts = {shown_path(name): text for name, text in program.texts.items()}


def unloaded(old: Sequence[ProgramPart], paths: Sequence[str], budget: Budget) -> list[ProgramPart]:
    """The parts without these inputs. Those that were read together with one of them, or import it, are read again."""
    parts: list[ProgramPart] = []
    for part in old:
        rest = tuple(
            known for known in part.inputs if not any(_same_file(known, path) or _is_in(known, path) for path in paths)
        )
        skipped = tuple(path for path in paths if _has_by_folder(part, path))
        held = files_of(parts) if part.imported else set()
        if rest == part.inputs and not skipped and (not rest or part.imported <= held | part.files):
            parts.append(part)
        elif rest:
            fresh = read_part(rest, part.options, budget, part.skipped + skipped, held)
            for edit in part.edits:
                fresh = edit(fresh)
            parts.append(fresh)
    return parts


def has_input(part: ProgramPart, path: str) -> bool:
    """Whether it was named as one of the part's inputs, or is a file of a folder that was."""
    return any(_same_file(path, known) for known in part.inputs) or _has_by_folder(part, path)


def _same_file(one: str, other: str) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)


def _is_in(file: str, folder: str) -> bool:
    """Whether reading the folder takes in the file."""
    parent, name = os.path.split(file)
    return os.path.isfile(file) and not name.startswith(".") and _same_file(parent, folder)


def _has_by_folder(part: ProgramPart, file: str) -> bool:
    return any(_is_in(file, known) for known in part.inputs) and not any(_same_file(file, one) for one in part.skipped)
