"""Reading every fact, and looking for likely mistakes."""

from dlgp.api.answers import Report
from dlgp.api.loading import diagnostics_of
from dlgp.api.state import State
from dlgp.reasoning.budgets import running
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.syntax.lints import lint


def check(state: State) -> Report:
    errors: list[Diagnostic] = []
    with state.reading(), running(None, state.progress) as budget:
        program = state.program
        facts = len(program.facts)
        for source in program.sources:
            budget.status = f"reading {source.name}"
            try:
                facts += source.count()
            except InputError as error:
                errors += error.diagnostics
        implied = state.full_program().fact_predicates() - program.fact_predicates()
        found = (*diagnostics_of(state), *errors, *lint(program, implied))
    counts = {"facts": facts, "rules": len(program.rules)}
    counts |= {"constraints": len(program.constraints), "queries": len(program.queries)}
    return Report(diagnostics=tuple(dict.fromkeys(found)), counts=counts)
