"""The parts that a session's program is made of: what one `.load` read, or one typed text. A part never changes."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple, TypeVar

import dlgp.samples
from dlgp.formats.source_warnings import source_warnings
from dlgp.inputs.reading import ReadOptions, read_inputs
from dlgp.logic.formulas import EQUALITY, Constraint, Fact, Predicate, Query, Rule
from dlgp.logic.program import Program
from dlgp.logic.terms import Term, is_constant
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors
from dlgp.runtime.limits import Budget

SAMPLES = os.path.dirname(dlgp.samples.__file__)
FEW_FACTS = 10_000
"""Up to this many, facts in bulk become statements, which no later change to their file can reach."""
SAMPLED_ROWS = 60_000
"""How many rows of a part's bulk facts are searched for constants to complete."""

Located = TypeVar("Located", Fact, Rule, Constraint, Query)


class Sizes(NamedTuple):
    facts: int = 0
    rules: int = 0
    constraints: int = 0
    queries: int = 0

    def __str__(self) -> str:
        """As in `5 facts, 1 rule`."""
        singulars = ("fact", "rule", "constraint", "query")
        counted = zip(self, singulars, self._fields, strict=True)
        return ", ".join(f"{size:,} {one if size == 1 else many}" for size, one, many in counted if size) or "nothing"


@dataclass(frozen=True, eq=False)
class ProgramPart:
    program: Program
    inputs: tuple[str, ...] = ()
    """The files and folders that it was read from; none if it was typed."""
    options: ReadOptions = field(default_factory=ReadOptions)
    warnings: tuple[Diagnostic, ...] = ()
    bulk: int = 0
    """How many facts the program's sources hold."""
    skipped: tuple[str, ...] = ()
    """The files of its folders that were dropped, or that another part holds."""
    edits: "tuple[Callable[[ProgramPart], ProgramPart], ...]" = ()
    """What was taken out since it was read, to be taken out again if losing an input makes it read the others anew."""

    @property
    def sizes(self) -> Sizes:
        program = self.program
        return Sizes(len(program.facts) + self.bulk, len(program.rules), len(program.constraints), len(program.queries))

    @cached_property
    def vocabulary(self) -> tuple[set[Predicate], set[Term]]:
        """The predicates, and the constants of all but the later rows of large tables."""
        program = self.program
        clauses: list[Rule | Constraint | Query] = [*program.rules, *program.constraints, *program.queries]
        atoms = [one for fact in program.facts for one in fact.atoms]
        atoms += [one for rule in program.rules for one in rule.head] + [one for each in clauses for one in each.body]
        terms = {term for one in atoms for term in one.terms}
        for source in program.sources:
            rows = (row for _, batch in source.batches(None, "") for row in batch)
            try:
                terms.update(term for row in islice(rows, SAMPLED_ROWS // len(program.sources) + 1) for term in row)
            except InputError:  # the file has changed, which the next query will report
                continue
        predicates = {one.predicate for one in atoms} | program.fact_predicates() | program.tops
        return predicates - {EQUALITY}, set(filter(is_constant, terms))


def without_facts(part: ProgramPart) -> ProgramPart:
    """A source with no facts stays: an ontology's background travels as one."""
    sources = [source for source in part.program.sources if not source.predicates()]
    program = replace(part.program, facts=[], sources=sources)
    return replace(part, program=program, bulk=0, edits=(*part.edits, without_facts))


def read_part(
    inputs: tuple[str, ...], options: ReadOptions, budget: Budget, skipped: tuple[str, ...] = ()
) -> ProgramPart:
    """Read the inputs to their ends, so that an error shows now and not in some later query."""
    budget.status = "reading"
    program, diagnostics = read_inputs(inputs, options, skipped)
    if has_errors(diagnostics):
        raise InputError(diagnostics)
    counts = []
    for source in program.sources:
        budget.status = f"reading {source.name}"
        counts.append(source.count())
    warnings = tuple(dict.fromkeys([*diagnostics, *source_warnings(program)]))
    if (bulk := sum(counts)) <= FEW_FACTS:
        program.facts += [fact for source in program.sources for fact in source.statements()]
        # A source with no facts stays: an ontology's background travels as one.
        program.sources = [source for source, count in zip(program.sources, counts, strict=True) if not count]
        bulk = 0
    if any(path.startswith(SAMPLES + os.sep) for path in inputs):
        _shorten_places(program)
    return ProgramPart(program, inputs, options, warnings, bulk, skipped)


def samples() -> Mapping[str, str]:
    """The path of each installed sample, by name."""
    names = sorted(name for name in os.listdir(SAMPLES) if name[0] not in "_.")
    return {name.removesuffix(".dlgp"): os.path.join(SAMPLES, name) for name in names}


def shown_path(path: str) -> str:
    """A sample is `samples/NAME`, wherever the package is installed."""
    return "samples" + path.removeprefix(SAMPLES).replace(os.sep, "/") if path.startswith(SAMPLES + os.sep) else path


def _shorten_places(program: Program) -> None:
    def moved(statements: list[Located]) -> Iterator[Located]:
        for one in statements:
            yield replace(one, span=one.span._replace(file=shown_path(one.span.file))) if one.span else one

    program.facts, program.rules = list(moved(program.facts)), list(moved(program.rules))
    program.constraints, program.queries = list(moved(program.constraints)), list(moved(program.queries))
    program.texts = {shown_path(name): text for name, text in program.texts.items()}
