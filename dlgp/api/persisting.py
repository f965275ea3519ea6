"""Moving a knowledge base's facts, or those of a saturation, into a store."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dlgp.api import storing
from dlgp.api.editing.contents import outline_of
from dlgp.api.parts import without_facts
from dlgp.api.saturation import Saturation, program_of
from dlgp.api.state import State
from dlgp.api.unstored_facts import unstored_facts
from dlgp.engines.store_protocol import RESIDENT_FACTS, Resident
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Constraint
from dlgp.logic.program import Program
from dlgp.reasoning.budgets import running
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.render.words import plural
from dlgp.runtime.diagnostics import Diagnostic, DlgpError, InputError, has_errors


def persist(state: State, url: str | None, saturation: Saturation | None, sources: Mapping[Any, float]) -> int:
    state.require_no_errors()
    state.reads_all_tables = True
    engines = state.engines
    if url is not None and engines.store is not None:
        raise DlgpError("a knowledge base that has a store can only persist to that one")
    read, weighted = _loaded(state, sources)
    resident = engines.database if isinstance(engines.database, Resident) else None
    with running(None, state.progress) as budget:
        if saturation is None:
            state.warnings += storing.unstored(outline_of(replace(state.stated, pure=read)))
            parts = storing.split_by_confidence(read, weighted)
        else:
            state.warnings += _staleness(state.stated) if state.stated.rules else []
            keeper = resident if len(saturation) >= RESIDENT_FACTS else None
            parts = [unstored_facts(program_of(saturation), state.stored, weighted, keeper, budget)]
        if url is not None:
            return storing.persist(engines, url, parts, budget)
        state.forget()  # no reader may hold the store while it is written
        if saturation is not None and not resident:
            saturation.close()
        try:
            if resident and isinstance(engines.store, str):
                storing.require_lasting(engines.store)
            added = resident.keep(parts, budget) if resident else storing.persist(engines, None, parts, budget)
            if saturation is None or not weighted:  # the store has the facts now
                state.parts = list(map(without_facts, state.parts))
        finally:
            state.reread_store()
    return added


def switch_store(state: State, url: str | None, evaluator: str, *, write: bool, sources: Mapping[Any, float]) -> int:
    """Reason in another store, or in none. With `write`, the facts first move into it. Returns how many were new."""
    added = 0
    state.close()  # it may be the same file
    try:
        if url and write:
            parts = storing.split_by_confidence(*_loaded(state, sources))
            with running(None, state.progress) as budget:
                added = storing.persist(state.engines, url, parts, budget)
            state.parts = list(map(without_facts, state.parts))
        state.engines = EngineChoice(url, evaluator)
    finally:
        state.engines.connect()
        state.reread_store()
    return added


def _staleness(stated: ExtendedProgram) -> list[Diagnostic]:
    """A warning at the first rule whose conclusions more facts can make false."""
    from dlgp.logic.stratification import reads
    from dlgp.syntax.places import Lint, Places

    rules = [rule for rule in stated.rules if any(wait in ("not", "aggregate") for _, wait in reads(rule, una=True))]
    if not rules:
        return []
    others = f" and {plural(len(rules) - 1, 'other')}" * (len(rules) > 1)
    message = f"what was derived through `not` or an aggregate, by this rule{others}, can go stale in the store"
    hint = (
        "it stays there when later facts make it false; store only the stated facts, and give the rules to each query"
    )
    return [Places(stated.pure).warning(Lint("may-go-stale", message, hint, Constraint((), "", rules[0].span)))]


def _loaded(state: State, sources: Mapping[Any, float]) -> tuple[Program, list[storing.Part]]:
    """The program without the store's facts, and those parts of it that have a confidence."""
    read = storing.without(state.program, [state.stored])
    if not sources:
        return read, state.weighted
    from dlgp.context.settings import Context
    from dlgp.context.trust import Loaded, Trust, weighted_parts

    loaded, named = Loaded(state.inputs, read, state.weighted), Context(sources=sources).sources
    if has_errors(faults := loaded.faults(named)):
        raise InputError(faults)
    state.warnings += faults
    return read, weighted_parts(read, Trust(loaded, named, 0))
