"""Telling what the answers of a call miss: see `dlgp.misses.survey`."""

from contextlib import suppress
from dataclasses import replace
from weakref import WeakKeyDictionary

from dlgp.api.answers import AnswerSets
from dlgp.api.state import State
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Span
from dlgp.misses.survey import Survey
from dlgp.results.answers import held_rows
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.runtime.limits import LimitReached, Limits

_surveys = WeakKeyDictionary[State, Survey]()


def with_misses(
    state: State, asked: ExtendedProgram, results: AnswerSets, limits: Limits | None, *, unknown: bool, trusted: bool
) -> AnswerSets:
    """Warn of near misses, and note the rows with unknown cells if all facts are `trusted`.

    With `unknown`, all the facts are searched, if the limits allow. Nobody has asked for the search of a sample,
    and so it may not fail the call.
    """
    if unknown:
        with suppress(LimitReached), state.running(limits) as budget, budget.at_checkpoints():
            return _told(state, Survey(state.stated, state.stored.sources, thorough=True), asked, results, trusted)
    try:
        survey = _surveys.get(state)
        if survey is None or survey.program is not state.stated:
            survey = Survey(state.stated, state.stored.sources)
            if not state.stored.sources:  # a table may change while the program stays
                _surveys[state] = survey
        return _told(state, survey, asked, results, trusted)
    except (InputError, LimitReached):  # such as a column that the account may not read, and the query did not need
        return results
    except Exception as error:
        message = f"the search for missing rows failed with {error!r}; the answers are not affected"
        state.warnings.append(Diagnostic("warning", "internal", message, Span("<query>", 1), "please report this"))
        return results


def _told(state: State, survey: Survey, asked: ExtendedProgram, results: AnswerSets, trusted: bool) -> AnswerSets:
    if (missed := survey.missed(asked.all_queries(), results)) is None:
        return results
    if missed.near:
        from dlgp.misses.wording import near_miss_warnings

        state.warnings += near_miss_warnings(asked.pure, missed.near)
    if not (trusted and any(missed.unknown)):
        return results
    pairs = zip(results, missed.unknown, strict=True)
    return AnswerSets([replace(one, rows=held_rows(one), unknown=rows) for one, rows in pairs], results.stopped)
