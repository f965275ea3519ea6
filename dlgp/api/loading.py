"""Opening a store, and reading inputs and texts into a knowledge base."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dlgp.api.headers import without_false_alarms
from dlgp.api.parts import ProgramPart, files_of
from dlgp.api.state import State
from dlgp.formats.source_warnings import source_warnings
from dlgp.formats.sparql.detection import is_sparql
from dlgp.inputs.reading import QUOTINGS as QUOTINGS
from dlgp.inputs.reading import ReadOptions as ReadOptions
from dlgp.inputs.reading import read_stated
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.program import Program
from dlgp.reasoning.budgets import running
from dlgp.reasoning.engine_choice import EVALUATORS as EVALUATORS
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors
from dlgp.runtime.limits import Limits, collector_paused
from dlgp.syntax.extended_reader import read_extended

if TYPE_CHECKING:
    from dlgp.engines.store_protocol import Store


def open_state(store: Any, evaluator: str, spark: Any, progress: Callable[[str], None] | None) -> State:
    warnings: list[Diagnostic] = []
    if (duckdb := sys.modules.get("duckdb")) and isinstance(store, duckdb.DuckDBPyConnection):
        from dlgp.stores.relational.open_duckdb import borrow_store

        store, warnings = borrow_store(store)
    state = State(open_engines(store, evaluator, spark), progress)
    state.warnings += warnings
    return state


def enforcing_timeout(limits: Limits | None) -> AbstractContextManager[None]:
    """See `dlgp.stores.deadline`."""
    if limits is None:
        return nullcontext()
    from dlgp.stores import deadline

    return deadline.enforcing_timeout(limits)


def open_engines(store: "str | Store | None" = None, evaluator: str = "native", spark: Any = None) -> EngineChoice:
    if spark is None:
        return EngineChoice(store, evaluator)
    if not (isinstance(store, str) and store.startswith("spark:")):
        raise ValueError('a Spark session needs store="spark:" or "spark:PATH"')
    from dlgp.stores.spark.store import open_store

    engines = EngineChoice(None, evaluator)
    engines.store, engines.database = store, open_store(store, False, spark)
    return engines


def load(
    state: State,
    inputs: Sequence[Any],
    options: ReadOptions,
    *,
    partial: bool = False,
    confidence: float = 1.0,
    limits: Limits | None = None,
) -> None:
    if not 0 <= confidence <= 1:
        raise ValueError(f"confidence must be from 0 to 1, not {confidence}")
    paths = tuple(os.fspath(found) for found in inputs if isinstance(found, str | os.PathLike))
    with running(limits, state.progress) as budget, budget.at_checkpoints():
        budget.status = "reading"
        stated, diagnostics, files, imported = read_stated(paths, options, known=files_of(state.parts))
        for ontology in (found for found in inputs if not isinstance(found, str | os.PathLike)):
            from dlgp.owl.domain import with_computing
            from dlgp.owl.owlready import read_owlready

            more, warnings = read_owlready(ontology)
            stated.extend(with_computing(more))
            diagnostics += warnings
        if has_errors(diagnostics) and not partial:
            raise InputError(diagnostics)
        state.add(ProgramPart(stated, paths, options, tuple(diagnostics), confidence, files=files, imported=imported))


def add_text(state: State, text: str) -> None:
    with collector_paused():
        state.add(with_imports(state, parse(state, text, "<text>")))


def with_imports(state: State, part: ProgramPart) -> ProgramPart:
    """The part of a text, with what it imports and no other part holds."""
    if not part.stated.imports:
        return part
    stated, diagnostics, files, imported = read_stated((), known=files_of(state.parts), start=part.stated.copy())
    if has_errors(diagnostics):
        raise InputError(diagnostics)
    return replace(part, stated=stated, diagnostics=(*part.diagnostics, *diagnostics), files=files, imported=imported)


def parse(state: State, text: str, name: str) -> ProgramPart:
    """Read a text with the prefixes in force, and keep nothing of it."""
    if is_sparql(text):
        return ProgramPart(ExtendedProgram(read_typed_sparql(state, text, name)))
    program, diagnostics = read_extended(text, name, prefixes=state.program.prefixes, base=state.program.base)
    if has_errors(diagnostics):
        raise InputError(diagnostics)
    return ProgramPart(program, diagnostics=tuple(diagnostics))


def diagnostics_of(state: State, *, is_early: bool = False) -> tuple[Diagnostic, ...]:
    """Those so far: a large file reports its own only as its facts are read."""
    found = dict.fromkeys([*state.diagnostics, *source_warnings(state.program)])
    return without_false_alarms(state, found, is_early=is_early)


def read_typed_sparql(state: State, text: str, name: str) -> Program:
    """Queries, which may use the prefixes in force. Their own prefixes are not kept."""
    from dlgp.formats.sparql.reader import read_sparql

    triples = any(part.options.triples for part in state.parts) or state.stored.fact_predicates() == {("triple", 3)}
    program, errors = read_sparql(text, name, prefixes=state.program.prefixes, base=state.program.base, triples=triples)
    if errors:
        raise InputError(errors)
    return Program(queries=program.queries, texts=program.texts)
