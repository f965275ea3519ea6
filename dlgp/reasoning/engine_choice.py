"""Which engine a run gets. Python pays a fraction of a microsecond a tuple, and DuckDB milliseconds a statement."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from dlgp.engines.protocol import Engine
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import FactSource, Program, Scannable, Spooling
from dlgp.runtime.limits import Budget

if TYPE_CHECKING:
    from dlgp.engines.store_protocol import Database, Store

EVALUATORS = ("native", "backtrack", "csp")
LARGE = 50_000
"""The cells from which DuckDB makes up for the time it takes to start."""
CELLS_PER_RULE = 4_000
"""The cells that Python handles in the time of one SQL statement."""
CACHED = 300_000
CACHE_PENALTY = 8
"""Beyond so many cells Python's sets outgrow the processor's caches, so each further cell counts as several."""


class EngineChoice:
    """Opens engines on the store that the user named, or else by size."""

    def __init__(self, store: "str | Store | None" = None, evaluator: str = "native") -> None:
        if evaluator not in EVALUATORS:
            raise ValueError(f"evaluator must be one of {', '.join(EVALUATORS)}, not {evaluator!r}")
        self.store = store
        """As the user gave it."""
        self.database: Database | None = None
        """What its URL names, open for reading."""
        self._evaluator = evaluator
        self.connect()

    def connect(self) -> None:
        """Open the store, unless it is open or is only a temporary engine."""
        plain = self.store == "memory:" or (self.store == "duckdb:" and self._evaluator == "native")
        if self.store is None or plain or self.database is not None:
            return
        from dlgp.engines.store_protocol import Database
        from dlgp.stores.urls import open_store

        if isinstance(self.store, str):
            self.database = open_store(self.store)
        elif isinstance(self.store, Database):
            self.database = self.store

    def program(self) -> Program:
        """What the store holds."""
        if self.database is not None:
            return self.database.program()
        if self.store is None or isinstance(self.store, str):
            return Program()
        from dlgp.engines.generic.source import store_program

        return store_program(self.store)

    @property
    def automatic(self) -> bool:
        """Whether the choice is ours, so that a run may change engine."""
        return self.store is None and self._evaluator == "native"

    @property
    def slowdown(self) -> float:
        """How many times longer than usual the store needs for a small job. Default budgets grow with it."""
        if self.database is None:
            return 1
        from dlgp.engines.store_protocol import Slow

        return self.database.slowdown if isinstance(self.database, Slow) else 1

    def open(self, budget: Budget, program: Program, wanted: Collection[Predicate], rules: int) -> Engine:
        """An engine fit for the program's facts of the wanted predicates and that many rules. It loads nothing."""
        store = self.database if isinstance(self.store, str) else self.store
        if self._evaluator != "native" or store is not self.database:
            from dlgp.engines.generic.engine import GenericEngine

            return GenericEngine(store, "backtrack" if self._evaluator == "native" else self._evaluator, budget)
        if self.database is not None:
            return self.database.engine(budget)
        return duckdb_engine(budget) if self.name(program, wanted, rules) == "duckdb" else memory_engine(budget)

    def name(self, program: Program, wanted: Collection[Predicate], rules: int) -> str:
        """That of the engine that `open` gives: the kind of store, and the evaluator unless it is the store's own."""
        if self.store is None:
            large = self.automatic and _weight(program, wanted) >= LARGE + rules * CELLS_PER_RULE
            kind = "duckdb" if large else "memory"
        else:
            kind = self.store.partition(":")[0] if isinstance(self.store, str) else type(self.store).__name__
        return kind if self._evaluator == "native" else f"{kind} with {self._evaluator}"

    def close(self) -> None:
        """A store object of the user's is theirs to close."""
        if self.database is not None and self.database is not self.store:
            self.database.close()
            self.database = None


def _weight(program: Program, wanted: Collection[Predicate]) -> float:
    """The cells to load. Those that DuckDB cannot scan by itself count for less, as Python handles them anyway."""
    cells = sum(
        source.estimate(wanted) * (max(found.arity for found in predicates) if _is_scanned(source) else 0.15)
        for source in program.sources
        if (predicates := source.predicates())
    )
    return cells + (CACHE_PENALTY - 1) * max(0, cells - CACHED)


def _is_scanned(source: FactSource) -> bool:
    return issubclass(type(source), Scannable) or (isinstance(source, Spooling) and source.spooled() is not None)


def memory_engine(budget: Budget, null_prefix: str = "") -> Engine:
    from dlgp.engines.memory.engine import MemoryEngine

    return MemoryEngine(budget, null_prefix)


def duckdb_engine(budget: Budget) -> Engine:
    from dlgp.engines.duckdb.engine import DuckDBEngine
    from dlgp.engines.duckdb.session import DuckDBSession

    return DuckDBEngine(DuckDBSession(budget))
