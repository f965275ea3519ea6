"""Which engines run steps in their own way, and which can share their tables. Each is imported on first use."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from dlgp.engines.memory.engine import MemoryEngine
from dlgp.engines.protocol import Engine, Sorting
from dlgp.engines.steps import StepRunner
from dlgp.logic.formulas import Predicate, Query


@runtime_checkable
class Branching(Protocol):
    """A store whose own engine runs steps, so that its facts need not leave it."""

    runs_steps: bool


@runtime_checkable
class Delivering(Protocol):
    """An engine whose facts can serve others where they lie."""

    def branch(self) -> Engine:
        """An empty engine that can borrow from this one. It must be closed first."""

    def deliver(self, union: Sequence[Query], lender: Engine, target: Predicate) -> bool:
        """Give the lender the answers, nulls included. False, with nothing done, if it is of another session."""


def trunk_for(engine: Engine) -> Engine:
    """An engine to use in place of this empty one, which is `Delivering` if its database allows."""
    if isinstance(engine, MemoryEngine):
        return engine
    if isinstance(engine, Sorting):
        from dlgp.engines.duckdb.values import DuckDBBranch
        from dlgp.engines.sql.engine import SqlEngine

        assert isinstance(engine, SqlEngine)
        return DuckDBBranch(engine.session, is_trunk=True)
    from dlgp.stores.spark.engine import SparkEngine
    from dlgp.stores.spark.values import SparkBranch

    assert isinstance(engine, SparkEngine)
    return SparkBranch(engine.session, is_trunk=True)


def runner_for(engine: Engine) -> StepRunner:
    if isinstance(engine, Sorting):
        from dlgp.engines.duckdb.engine import DuckDBEngine
        from dlgp.engines.duckdb.values import DuckDBValues
        from dlgp.engines.sql.steps import SqlStepRunner

        assert isinstance(engine, DuckDBEngine)
        return SqlStepRunner(engine, DuckDBValues(engine))
    if isinstance(engine, Delivering):
        from dlgp.engines.sql.steps import SqlStepRunner
        from dlgp.stores.spark.values import SparkBranch, SparkValues

        assert isinstance(engine, SparkBranch)
        return SqlStepRunner(engine, SparkValues(engine))
    from dlgp.engines.memory.steps import MemoryStepRunner

    return MemoryStepRunner(engine)
