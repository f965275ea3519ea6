"""The default budget, for runs that are not sure to end, and the default bound on memory."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import DlgpError
from dlgp.runtime.limits import Budget, Limits, collector_paused, resident_bytes
from dlgp.runtime.stops import Stop

DEFAULT_SECONDS = 10
SECONDS_PER_MILLION_FACTS = 10
SECONDS_PER_RULE = 0.0005
MODEL_SECONDS_PER_FACT, MOST_MODEL_SECONDS = 5e-4, 90
MODEL_BYTES_PER_FACT, MOST_MODEL_BYTES = 10_000, 2 << 30
"""The bounded method gets more, since each of its models derives many facts from each one."""
MODEL_SECONDS_PER_RULE = 0.03
"""Each of its chases applies a rule several times, which in a store is several statements each time."""
DEFAULT_MEMORY = 1 << 30
BYTES_PER_FACT = 500


@contextmanager
def running(limits: Limits | None, progress: Callable[[str], None] | None, store: object = None) -> Iterator[Budget]:
    """A budget for one call of the API. `store` is the one that the user chose, if any."""
    budget = Budget(limits, progress)
    if budget.memory_cap is None:
        budget.memory_cap = _available_memory()
    try:
        with collector_paused(), budget:
            yield budget
    except MemoryError:
        spills = isinstance(store, str) and store.startswith("duckdb:")
        other_store = "" if spills else ", or use --store duckdb:, which can spill to disk"
        raise DlgpError(f"out of memory; set --memory-limit{other_store}") from None


@contextmanager
def default_budget(
    budget: Budget,
    program: Program,
    *,
    chases: bool,
    rewrites: bool,
    slowdown: float = 1,
    models: bool = False,
    in_store: bool = False,
) -> Iterator[None]:
    """Bound work that may never end, unless the user gave a limit that does."""
    limits = budget.limits
    given = [limits.timeout, limits.max_rounds, *[limits.max_facts] * chases, *[limits.max_rewritings] * rewrites]
    if not (chases or rewrites) or any(limit is not None for limit in given):
        yield
        return
    facts = stated_facts(program)
    seconds = round(
        DEFAULT_SECONDS * slowdown + SECONDS_PER_MILLION_FACTS * facts / 1e6 + SECONDS_PER_RULE * len(program.rules)
    )
    modelling = MODEL_SECONDS_PER_FACT * facts + MODEL_SECONDS_PER_RULE * len(program.rules) * in_store
    seconds += round(min(modelling, MOST_MODEL_SECONDS)) if models else 0
    room = min(MODEL_BYTES_PER_FACT * facts, MOST_MODEL_BYTES) if models else 0
    with modest_memory(budget, program, room), budget.within(seconds, Stop("default_budget", seconds)):
        yield


@contextmanager
def modest_memory(budget: Budget, program: Program, extra: int = 0) -> Iterator[None]:
    """Bound the memory that work which may never end can add, unless the user gave a limit."""
    cap = budget.memory_cap
    if budget.limits.memory_limit is None:
        modest = resident_bytes() + DEFAULT_MEMORY + BYTES_PER_FACT * stated_facts(program) + extra
        budget.memory_cap = min(cap or modest, modest)
    try:
        yield
    finally:
        budget.memory_cap = cap


def stated_facts(program: Program) -> int:
    """About how many there are."""
    return len(program.facts) + sum(source.estimate() for source in program.sources)


def _available_memory() -> int | None:
    """Half of what the machine, its container or the process's own limit allows."""
    if sys.platform == "win32":
        from dlgp.runtime.system_memory import windows_memory

        return windows_memory() // 2 or None
    try:
        import resource

        sizes = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    except (ImportError, OSError, ValueError):
        return None
    try:
        with open("/sys/fs/cgroup/memory.max", "rb") as limit:
            sizes.append(int(limit.read()))
    except (OSError, ValueError):
        pass
    return min(size for size in sizes if size > 0) // 2
