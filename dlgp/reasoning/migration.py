"""Changing engine in mid-chase, since the size of the input does not tell the size of the job.

A chase in memory moves to DuckDB once its rounds prove slow; one in DuckDB moves to memory once they prove tiny.
"""

import time

from dlgp.chase.chase import Chase
from dlgp.engines.memory.engine import MemoryEngine
from dlgp.engines.protocol import Engine
from dlgp.reasoning.engine_choice import CACHED, memory_engine
from dlgp.runtime.limits import LimitReached
from dlgp.runtime.stops import Stop

PATIENCE = 0.1
"""The seconds that a chase spends in memory before the question comes up."""
STATEMENT = 0.004
"""The seconds that DuckDB takes to apply a rule, however few the facts."""
LOOP_STEP = 0.0001
"""The same, within a linear recursion that it runs as one statement."""
MERGE_WEIGHT = 4
"""A chase stays in memory unless its other work takes this many times as long as its merges."""
WINDOW = 40
"""How many rounds in DuckDB are judged together."""
TINY = 2_500
"""The facts a rule application must add, on average, to be worth a statement."""
MOVES_PER_SECOND = 600_000
"""Cells that can be carried from one engine to the other."""
ROOM = 10_000_000
"""The most cells that are carried into memory."""
_REVIEW = Stop("pause", about=("migration",))
"""It differs from `PAUSE`, which ends the turn of the whole chase."""


class _TinyRounds(Exception):
    pass


def run_chase(chase: Chase, *, movable: bool) -> None:
    if not movable:
        chase.run()
        return
    patience = max(PATIENCE, STATEMENT * chase.joins)  # a pause loses the round under way
    while not (_in_memory(chase, patience) if isinstance(chase.engine, MemoryEngine) else _in_duckdb(chase)):
        patience *= 2


def _in_memory(chase: Chase, patience: float) -> bool:
    """Run for a while, and move if DuckDB would have been much faster. Returns whether the chase has ended."""
    budget, tasks, merged, start = chase.engine.budget, chase.tasks, chase.merging, time.thread_time()
    # The first rounds on many facts, or after a move, build indexes, which says nothing of the later ones.
    cells = cell_count(chase.engine)
    warming = cells / MOVES_PER_SECOND if chase.moves or cells > CACHED else 0
    patience += warming
    try:
        with budget.within(patience, _REVIEW):
            chase.run()
    except LimitReached as reached:
        if reached.stop != _REVIEW:
            raise
        # Merges get cheaper here, and never do in DuckDB. So they count against a move, and not for one.
        merging = chase.merging - merged
        spent = time.thread_time() - start - merging
        slow = spent > max(
            warming, merging * MERGE_WEIGHT, 2 * (LOOP_STEP if chase.in_loop else STATEMENT) * (chase.tasks - tasks)
        )
        if slow and budget.remaining() > patience:  # or else the move would take all the time that is left
            engine = _new_duckdb(chase)
            try:
                chase.move_to(engine)
            except BaseException:
                engine.close()
                raise
        return False
    return True


def cell_count(engine: Engine) -> int:
    return sum(engine.size(predicate) * predicate.arity for predicate in engine.predicates())


def _new_duckdb(chase: Chase) -> Engine:
    """The nulls of an earlier stay in DuckDB must not be taken for those of this one."""
    from dlgp.engines.duckdb.engine import DuckDBEngine
    from dlgp.engines.duckdb.session import DuckDBSession

    return DuckDBEngine(DuckDBSession(chase.engine.budget, f"d{chase.moves}_"))


def _in_duckdb(chase: Chase) -> bool:
    """Run, and move once tiny rounds have cost more than moving does. Returns whether the chase has ended."""
    engine = chase.engine
    mark = chase.rounds, chase.tasks, chase.derived, time.monotonic()
    wasted = 0.0

    def supervise() -> None:
        nonlocal mark, wasted
        rounds, tasks, derived, then = mark
        if chase.rounds - rounds >= WINDOW:
            mark = chase.rounds, chase.tasks, chase.derived, time.monotonic()
            tiny = chase.derived - derived < TINY * (chase.tasks - tasks)
            wasted = wasted + mark[3] - then if tiny else 0.0
            if cell_count(engine) < min(ROOM, wasted * MOVES_PER_SECOND):
                raise _TinyRounds

    chase.supervisor = supervise
    try:
        chase.run()
    except _TinyRounds:
        chase.move_to(memory_engine(engine.budget, f"m{chase.moves}_"))
        return False
    finally:
        chase.supervisor = None
    return True
