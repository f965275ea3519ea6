"""What the calls do in addition for the user's tables: see `dlgp.transform.table_reads`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from dlgp.api.extended import full_stated, functions_of, require_sound, shown_queries
from dlgp.api.queries import Labels, chosen
from dlgp.api.state import State
from dlgp.chase.violations import InconsistentError
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Query
from dlgp.logic.program import Program
from dlgp.logic.tables import Narrowable, TableColumn, columns_in
from dlgp.logic.terms import Term
from dlgp.reasoning.outcomes import Outcome
from dlgp.reasoning.planning import Strategy
from dlgp.reasoning.rewritings import rewrite_all
from dlgp.rewriting.targets import RewrittenQuery, StoredRelations
from dlgp.runtime.limits import Budget, Limits
from dlgp.runtime.stops import Stop
from dlgp.transform.table_atoms import names_columns
from dlgp.transform.table_lookup import TableLookup
from dlgp.transform.table_reads import ReadPlan, plan_reads


def answer_on_tables(
    state: State, asked: ExtendedProgram, strategy: Strategy, limits: Limits | None, *, count: bool, keep: bool
) -> tuple[list[Query], list[Outcome], Stop | None]:
    """As `answer_extended`. Work is kept for the next queries that read the same."""
    written = asked.all_queries()
    with state.running(limits) as budget:
        plan = _plan(state, asked, budget, for_any_data=False)
        program, plain = plan.program, [query for query in plan.queries if isinstance(query, Query)]
        with _as_written(state, program):
            if program.is_pure and len(plain) == len(written):
                found = state.reasoner_for(program.pure).answer(plain, strategy, budget, count=count, keep=keep)
            else:
                from dlgp.strata.reasoner import StratifiedReasoner

                if (strata := state.strata) is None or strata.program.pure is not program.pure:
                    state.keep_strata(strata := StratifiedReasoner(program, state.engines, functions_of(state)))
                found = strata.answer(plan.queries, strategy, budget, count=count, keep=keep)
                state.warnings += strata.warnings
    return shown_queries(asked), *found


def narrowed_for_context(state: State, asked: ExtendedProgram, checked: Sequence[Atom], budget: Budget) -> Program:
    """The plain program over the rows that its queries need, and all those that a context may look at."""
    predicates = sorted({atom.predicate for atom in checked} - {EQUALITY})
    atoms = (Atom(one, tuple(f"X{place}" for place in range(one.arity))) for one in predicates)
    whole = [Query(atom.terms, (atom,)) for atom in atoms]
    return _plan(state, asked.with_queries([*asked.all_queries(), *whole]), budget, for_any_data=False).program.pure


def rewrite_for_store(
    state: State, text: str | None, label: Labels, limits: Limits | None, *, one: bool
) -> list[RewrittenQuery] | None:
    """Rewritings into SQL that name the tables of the store. None if it is not relational."""
    if (store := next((source for source in state.stored.sources if isinstance(source, Narrowable)), None)) is None:
        return None
    from dlgp.owl.domain import without_computing

    asked = chosen(state, text, label, one=one)
    with state.running(limits) as budget:
        plan = _plan(state, asked, budget, for_any_data=True)

        def selects(predicate: Predicate) -> list[str]:
            reads = plan.reads.get(predicate)
            reads = list(store.positional_reads(predicate, range(predicate.arity))) if reads is None else reads
            return [read.host.printed(read) for read in reads]

        candidates = {*plan.reads, *state.stored.fact_predicates()}
        sql = {found: own for found in candidates if (own := selects(found))}
        stored = StoredRelations(store.sql_dialect, store.own_relations(), sql)

        def rewritten(program: Program, queries: Sequence[Query]) -> list[RewrittenQuery]:
            found = rewrite_all(state.reasoner_for(program), queries, "sql", budget)
            return [rewriting._replace(stored=stored) for rewriting in found]

        lowered = without_computing(plan.program.with_queries(plan.queries))
        if lowered.is_pure:
            return rewritten(plan.program.pure, lowered.pure.queries)
        from dlgp.api.sql_definitions import SqlDefinitions

        definitions = SqlDefinitions(lowered.with_queries([]), plan.queries, store)
        definitions.fill(sql, lambda query: rewritten(definitions.program, [query])[0])
        stored = stored._replace(shared=definitions.shared)
        return rewritten(definitions.program, definitions.queries)


def table_columns(state: State) -> dict[Term, Sequence[TableColumn]]:
    """Those of all the tables that an atom can name."""
    with state.reading():
        sources = state.program.sources
        found, plain = columns_in(sources), {predicate.name for predicate in state.program.fact_predicates()}
        has_store = any(isinstance(source, Narrowable) for source in sources)
        lookup = TableLookup(state.stated if has_store else replace(state.stated, views=[]))
        others = (name for name in lookup.names() if name in lookup.views or name not in plain)
        found |= {name: tables[0].columns for name in others if (tables := lookup.tables(name))}
    return found


def _plan(state: State, asked: ExtendedProgram, budget: Budget, *, for_any_data: bool) -> ReadPlan:
    """Its program is the very one of the last plan if it gives the same facts, so that kept work is found again."""
    queries = asked.all_queries()
    is_pure = state.stated.has_pure_theory and all(isinstance(query, Query) for query in queries)
    program = full_stated(state, queries)
    with state.locating(program.pure):
        state.prepare_schema(program.pure, budget)
    if not is_pure:
        require_sound(state, program.with_queries([]))
    budget.status = "reading tables"
    with budget.at_checkpoints():
        plan = plan_reads(
            program,
            queries,
            budget,
            narrow=True,
            readable=None if for_any_data else state.program.sources,
            texts=asked.pure.texts,
        )
    state.warnings += plan.warnings
    if plan.is_as_stated:
        return plan._replace(program=replace(program, queries=[]))
    if (last := state.table_plan) and last[0] is program.pure and last[1].version == plan.version:
        plan = plan._replace(program=last[1].program)
    state.table_plan = program.pure, plan
    return plan


@contextmanager
def _as_written(state: State, lowered: ExtendedProgram) -> Iterator[None]:
    """Make an inconsistency quote the atoms that name their columns."""
    with state.locating(lowered.pure):
        try:
            yield
        except InconsistentError as error:
            span = error.violation.statement.span
            for statement in state.stated.with_queries([]).statements():
                if span and statement.span == span and names_columns(statement):
                    from dlgp.strata.findings import ExtendedInconsistentError

                    raise ExtendedInconsistentError(error, statement) from None
            raise
