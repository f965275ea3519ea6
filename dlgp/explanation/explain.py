"""Explain a query's answers, its lack of them, or an inconsistency.

The reasoner says what holds, by whichever method suits the rules. The proofs come from a search of their own, so
ordinary reasoning keeps no provenance.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from heapq import nsmallest

from dlgp.chase.violations import InconsistentError
from dlgp.explanation.claims import Answer, Conflict, bind
from dlgp.explanation.failure import failing_part
from dlgp.explanation.findings import Findings, QueryFindings
from dlgp.explanation.justification import justify
from dlgp.logic.formulas import Query
from dlgp.logic.program import Program
from dlgp.logic.terms import Row
from dlgp.reasoning.budgets import stated_facts
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.outcomes import Outcome
from dlgp.reasoning.planning import Strategy
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.diagnostics import has_errors, input_error
from dlgp.runtime.limits import Budget
from dlgp.runtime.stops import Stop
from dlgp.syntax.lexer import tokens
from dlgp.syntax.queries import select_queries
from dlgp.syntax.reader import read

ANSWERS_SHOWN = 3
DEFAULT_SECONDS = 20
SECONDS_PER_MILLION_FACTS = 30
TYPED = "<answer>"


def explain(
    program: Program,
    engines: EngineChoice,
    query: Query | None,
    budget: Budget,
    *,
    answer: Sequence[str] | None = None,
    strategy: Strategy = "auto",
) -> Findings:
    """With no query, explain the inconsistency of the program if it has one, and else its own queries."""
    queries = [query] if query else select_queries(program, None, None)[0]
    asked = None if answer is None else read_answer(answer, queries, program)
    header = Program(tops=program.tops, una=program.una, prefixes=program.prefixes)
    reasoner = Reasoner(program, engines)
    try:
        found, unchecked = _explain_queries(queries, asked, reasoner, strategy, budget)
        return Findings(header, found, unchecked=unchecked)
    except InconsistentError as error:
        conflict = Conflict(error.violation)
    finally:
        reasoner.close()
    with explanation_budget(program, budget):
        return Findings(header, conflict=justify([conflict], program, budget)[0])


def _explain_queries(
    queries: Sequence[Query], asked: Row | None, reasoner: Reasoner, strategy: Strategy, budget: Budget
) -> tuple[list[QueryFindings], Stop | None]:
    with budget.within(budget.remaining() / 2):  # an endless chase must leave time for the proofs
        outcomes, unchecked = reasoner.answer(queries, strategy, budget, count=False, keep=False)
    chosen = [
        [Answer(query, row) for row in rows_to_explain(outcome, asked, len(queries))]
        for query, outcome in zip(queries, outcomes, strict=True)
    ]
    found = []
    with explanation_budget(reasoner.program, budget):
        claims = [claim for claims in chosen for claim in claims]
        justified = iter(justify(claims, reasoner.program, budget) if claims else ())
        for query, outcome, claims in zip(queries, outcomes, chosen, strict=True):
            failure = None
            if not claims and not outcome.stopped:
                failure = failing_part(query if asked is None else Query((), bind(query, asked)), reasoner, budget)
            proofs = [next(justified) for _ in claims]
            found.append(QueryFindings(query, outcome.total, outcome.stopped, asked, proofs, failure))
    return found, unchecked


def rows_to_explain(outcome: Outcome, asked: Row | None, queries: int) -> list[Row]:
    rows = [row for row in outcome.rows or () if asked in (None, row)]
    return nsmallest(ANSWERS_SHOWN if queries == 1 else 1, rows)


def explanation_budget(program: Program, budget: Budget) -> AbstractContextManager[None]:
    if budget.limits.timeout is not None:
        return nullcontext()
    seconds = round(DEFAULT_SECONDS + SECONDS_PER_MILLION_FACTS * stated_facts(program) / 1e6)
    return budget.within(seconds, Stop("explanation_timeout", seconds))


def read_answer(terms: Sequence[str], queries: Sequence[Query], program: Program) -> Row:
    """The constants in the texts, each of which may hold several, with commas between."""
    if len(queries) != 1:
        message = f"an answer belongs to one query, and there are {len(queries)}"
        raise input_error("bad-answer", message, TYPED, "choose the query by its text or label")
    text = (terms if isinstance(terms, str) else ", ".join(terms)).strip()
    listed = text if text.startswith("(") else f"({text})"
    typed, diagnostics = read(f"?{listed} :- .", TYPED, prefixes=program.prefixes, base=program.base)
    if has_errors(diagnostics) or any(token.kind == "IF" for token in tokens(text)):
        hint = 'write constants as dlgp query prints them, as in: ann, "Ann Lee", 42'
        raise input_error("bad-answer", f"expected constants, not {text}", TYPED, hint)
    row, wanted = typed.queries[0].answer, len(queries[0].answer)
    if len(row) != wanted:
        message = f"the query's answers have {wanted} term{'s' * (wanted != 1)}, and this one has {len(row)}"
        raise input_error("bad-answer", message, TYPED)
    return row
