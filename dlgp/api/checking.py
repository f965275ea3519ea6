"""Reading every fact, and looking for likely mistakes."""

from collections.abc import Mapping

from dlgp.api.loading import diagnostics_of
from dlgp.api.state import State
from dlgp.logic.formulas import Predicate
from dlgp.logic.records import record
from dlgp.reasoning.budgets import running
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors
from dlgp.syntax.lints import lint
from dlgp.syntax.queries import TYPED


@record(kw_only=True)
class Report:
    """What `check` finds."""

    diagnostics: tuple[Diagnostic, ...]
    counts: Mapping[str, int]
    """The numbers of `facts`, `rules`, `constraints` and `queries`, as statements."""

    @property
    def ok(self) -> bool:
        """Whether there is no error. There may be warnings."""
        return not has_errors(self.diagnostics)


def check(state: State) -> Report:
    errors: list[Diagnostic] = []
    with state.reading(), running(None, state.progress) as budget:
        program, stated = state.program, state.stated
        facts = len(program.facts)
        for source in program.sources:
            budget.status = f"reading {source.name}"
            try:
                facts += source.count()
            except InputError as error:
                errors += error.diagnostics
        implied = state.with_implied().fact_predicates() - program.fact_predicates()
        read = [one for one in diagnostics_of(state) if one.span.file != TYPED]  # those belong to earlier calls
        found = (*read, *errors, *_findings(state, implied))
    counts = {"facts": facts, "rules": len(stated.all_rules())}
    counts |= {"constraints": len(stated.all_constraints()), "queries": len(stated.all_queries())}
    return Report(diagnostics=tuple(dict.fromkeys(found)), counts=counts)


def _findings(state: State, implied: set[Predicate]) -> list[Diagnostic]:
    if state.stated.is_pure:
        return lint(state.program, implied)
    from dlgp.api.extended import functions_of
    from dlgp.syntax.extended_checks import extended_errors, lint_extended
    from dlgp.transform.table_atoms import named_tables

    errors = extended_errors(state.stated, functions_of(state))
    if state.stated.views or named_tables(state.stated.statements()):
        from dlgp.transform.table_lookup import table_errors

        errors += table_errors(state.stated)
    return errors + lint_extended(state.stated, implied)
