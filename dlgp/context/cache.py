"""What is kept between calls. Loaded facts outlive a change of context; views and verdicts last until then."""

from collections.abc import Collection, Sequence

from dlgp.chase.equality import Classes
from dlgp.context.constraints import Check
from dlgp.context.inputs import Inputs
from dlgp.context.scope import Rules
from dlgp.context.tables import Intermediates
from dlgp.context.trust import Loaded, Trust
from dlgp.context.trusted import Trusted
from dlgp.context.validation import Validator
from dlgp.engines.store_protocol import StoredFacts
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.runtime.limits import Budget

STATEMENTS_PER_CHECK = 4


class ContextCache:
    def __init__(self, program: Program, engines: EngineChoice, loaded: Loaded) -> None:
        self.loaded = loaded
        self.program = program
        self.rules = Rules(program)
        self._engines = engines
        self._validator: Validator | None = None

    def validator(
        self, checks: Sequence[Check], trust: Trust, classes: Classes, wanted: Collection[Predicate], budget: Budget
    ) -> Validator:
        """`wanted` are the predicates that are likely to be read, by which an engine is chosen if none is open."""
        stored = any(isinstance(source, StoredFacts) for source in self.program.sources)
        if self._validator and stored and self._validator.trusted.trust.least != trust.least:
            self.close()  # the store's facts were read in place, above the old threshold
        if self._validator is None:
            engine = self._engines.open(budget, self.program, wanted, STATEMENTS_PER_CHECK * len(checks))
            tables = Intermediates(engine, self._engines.slowdown)
            trusted = Trusted(tables, Inputs(self.program, tables, float(trust.least)), trust, classes)
            self._validator = Validator(trusted, checks)
        validator, trusted = self._validator, self._validator.trusted
        trusted.tables.engine.budget = budget
        if trusted.trust.key != trust.key:
            trusted = Trusted(trusted.tables, trusted.inputs, trust, classes)
        if trusted is not validator.trusted or _written(checks) != _written(validator.checks):
            validator = self._validator = Validator(trusted, checks)
        trusted.tables.sweep({*trusted.held, *validator.held})
        return validator

    def close(self) -> None:
        if self._validator:
            validator, self._validator = self._validator, None
            validator.trusted.tables.engine.close()


def _written(checks: Sequence[Check]) -> object:
    """Rejections quote labels and lines, which equality ignores."""
    return [(check, check.statement.label, check.statement.span) for check in checks]
