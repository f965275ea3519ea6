"""Which engines run steps in their own way, and which can share their tables. Each is imported on first use."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from dlgp.engines.protocol import Engine, Sorting
from dlgp.engines.steps import StepRunner
from dlgp.logic.formulas import Predicate, Query
from dlgp.runtime.limits import Budget


@runtime_checkable
class Branching(Protocol):
    """A store whose own engine runs steps, so that its facts need not leave it."""

    def trunk(self, budget: Budget) -> Engine:
        """An empty engine that is `Delivering` and `Stepping`."""


@runtime_checkable
class Stepping(Protocol):
    def step_runner(self) -> StepRunner: ...


@runtime_checkable
class Delivering(Protocol):
    """An engine whose facts can serve others where they lie."""

    def branch(self) -> Engine:
        """An empty engine that can borrow from this one. It must be closed first."""

    def deliver(self, union: Sequence[Query], lender: Engine, target: Predicate) -> bool:
        """Give the lender the answers, nulls included. False, with nothing done, if it is of another session."""


def trunk_for(engine: Engine) -> Engine:
    """An engine to use in place of this empty, temporary one. That of DuckDB is `Delivering`."""
    if not isinstance(engine, Sorting):
        return engine
    from dlgp.engines.duckdb.values import DuckDBBranch
    from dlgp.engines.sql.engine import SqlEngine

    assert isinstance(engine, SqlEngine)
    return DuckDBBranch(engine.session, is_trunk=True)


def runner_for(engine: Engine) -> StepRunner:
    if isinstance(engine, Stepping):
        return engine.step_runner()
    if isinstance(engine, Sorting):  # a chase may have moved to any DuckDB engine
        from dlgp.engines.duckdb.engine import DuckDBEngine
        from dlgp.engines.duckdb.values import DuckDBValues
        from dlgp.engines.sql.steps import SqlStepRunner

        assert isinstance(engine, DuckDBEngine)
        return SqlStepRunner(engine, DuckDBValues(engine), is_local=True)
    from dlgp.engines.memory.steps import MemoryStepRunner

    return MemoryStepRunner(engine)
