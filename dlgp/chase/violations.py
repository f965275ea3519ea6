"""Why a knowledge base is inconsistent, in the user's terms."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dlgp.logic.formulas import DOMAIN, Atom, Atoms, Constraint, Query, Rule, Statement, substitute, variables
from dlgp.logic.normal_form import normal_rule, violation_query
from dlgp.logic.program import Program
from dlgp.logic.records import record
from dlgp.logic.terms import Term
from dlgp.runtime.diagnostics import DlgpError

if TYPE_CHECKING:
    from dlgp.engines.protocol import Engine

CANDIDATES = 10_000
"""Matches come in no fixed order. Taking the least of this many makes a message the same on every run."""


@record()
class Violation:
    statement: Statement
    """The constraint that is violated, or the rule or fact whose equality clashes."""
    facts: Atoms
    """The facts, asserted or derived, that set it off."""
    clash: tuple[Term, Term] | None = None
    """The two constants that cannot be equal."""

    def as_written(self, program: Program) -> "Violation":
        """The same with the program's own statement and `@top`, where reasoning met their normal form."""
        written = (found for found, normal in _normal_forms(program, self.statement) if normal == self.statement)
        tops = sorted(program.tops)[:1]
        facts = (Atom(name, terms) for found, terms in self.facts for name in (tops if found == DOMAIN else [found]))
        return Violation(next(written, self.statement), tuple(facts), self.clash)


def _normal_forms(program: Program, near: Statement) -> Iterator[tuple[Statement, Statement]]:
    """The statements at the same place as this one, each with its normal form."""
    if isinstance(near, Rule):
        yield from ((rule, normal_rule(rule, program.tops)) for rule in program.rules if rule.span == near.span)
    for check in program.constraints:
        if check.span == near.span:
            yield check, Constraint(violation_query(check, program.tops).body)


class InconsistentError(DlgpError):
    """The knowledge base has no model."""

    def __init__(self, violation: Violation) -> None:
        super().__init__(violation)
        self.violation = violation
        self.prefixes: dict[str, str] = {}
        self.excerpt = ""

    def __str__(self) -> str:
        from dlgp.syntax.writer import Writer

        writer = Writer(self.prefixes)
        statement, facts, clash = self.violation.statement, self.violation.facts, self.violation.clash
        text = writer.statement(statement).removesuffix(".")
        by = f" by {', '.join(map(writer.atom, facts))}" if facts else ""
        if clash is None:
            return f"inconsistent: the constraint {text} is violated{by}"
        left, right = map(writer.term, clash)
        return f"inconsistent: {left} and {right} cannot be equal, yet {text} makes them so{by}"


def some_match(engine: "Engine", body: Atoms) -> Atoms | None:
    """The facts of one match of the body, if it has any."""
    unknowns = variables(body)
    rows = engine.select([Query(unknowns, body)], certain=False, limit=CANDIDATES)
    return substitute(body, dict(zip(unknowns, min(rows), strict=True))) if rows else None
