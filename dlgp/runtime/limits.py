"""Limits on a run, and the budget that enforces them.

Work stops cooperatively. A watchdog thread raises `Budget.alarm` ten times a second, so that a hot loop pays only
for `if alarm: budget.check()`. Work inside a database is stopped through `Budget.interrupting`.
"""

import gc
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from dlgp.logic.records import record
from dlgp.runtime.diagnostics import DlgpError
from dlgp.runtime.stops import PAUSE, Stop

if TYPE_CHECKING:
    from dlgp.runtime.signals import SignalWatch

TICK_SECONDS = 0.1


@record(kw_only=True)
class Limits:
    """Bounds on one run; None means no bound."""

    timeout: float | None = None
    """Seconds."""
    max_rounds: int | None = None
    """Rounds of the chase in one component of the rules, or breadth-first steps of a rewriting."""
    max_facts: int | None = None
    """Facts that the chase derives."""
    max_rewritings: int | None = None
    """Queries in the rewriting of one query."""
    memory_limit: int | None = None
    """Bytes."""

    def __post_init__(self) -> None:
        for name in ("timeout", "max_rounds", "max_facts", "max_rewritings", "memory_limit"):
            if (value := getattr(self, name)) is not None and not value >= 0:
                raise ValueError(f"{name} must be zero or more, not {value}")


@record(kw_only=True)
class SharedLimits(Limits):
    """Limits with one timeout for several calls, such as the reading and the reasoning of a command."""

    start: float
    """When the timeout began, by `time.monotonic`."""


class LimitReached(DlgpError):
    """Work was cut short. The text says by what, as in "the timeout of 2 s was reached"."""

    def __init__(self, stop: Stop) -> None:
        super().__init__(stop)
        self.stop = stop

    def __str__(self) -> str:
        from dlgp.render.stops import sentence

        return sentence(self.stop)


class Budget:
    """What is left of the limits of one run. As a context manager it runs the watchdog."""

    def __init__(self, limits: Limits | None = None, progress: Callable[[str], None] | None = None) -> None:
        self.limits = limits or Limits()
        self.alarm: list[None] = []
        """Not empty when `check` is due."""
        self.status = ""
        """What the run is doing, for the progress line."""
        self.memory_cap = self.limits.memory_limit
        """The resident size at which work in Python's own memory stops."""
        self.progress = progress
        self._deadline = float("inf")
        self.at_deadline: Stop | None = None
        """Why the run will stop at its deadline, if it has one."""
        self._after_turn: tuple[float, Stop | None] | None = None
        self._interrupts: list[Callable[[], object]] = []
        self._done = threading.Event()
        self._watchdog: threading.Thread | None = None
        self._signals: SignalWatch | None = None
        if (timeout := self.limits.timeout) is not None:
            start = limits.start if isinstance(limits, SharedLimits) else time.monotonic()
            self._deadline, self.at_deadline = start + timeout, Stop("timeout", timeout)

    @property
    def counts_steps(self) -> bool:
        """Whether rounds or facts are limited, so that the rules must run as they are written, a round at a time."""
        return self.limits.max_rounds is not None or self.limits.max_facts is not None

    def __enter__(self) -> "Budget":
        self._done.clear()
        self._watchdog = threading.Thread(target=self._watch, name="dlgp-watchdog", daemon=True)
        self._watchdog.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._watchdog:
            self._watchdog.join()
        signals, self._signals, self._watchdog = self._signals, None, None
        if signals:
            signals.close()

    def remaining(self) -> float:
        """Seconds until the deadline; infinite if there is none."""
        return self._deadline - time.monotonic()

    def check(self) -> None:
        """Raise `LimitReached` if time or memory has run out. It is cheap, but a hot loop tests `alarm` first."""
        self.check_time()
        if self.alarm:
            self.alarm.clear()
            if self.memory_cap is not None and resident_bytes() > self.memory_cap:
                raise LimitReached(Stop("memory", self.memory_cap))

    def check_time(self) -> None:
        """`check`, for work in a database, which minds its own memory."""
        if time.monotonic() >= self._deadline:
            raise LimitReached(self.at_deadline or PAUSE)

    @contextmanager
    def within(self, seconds: float, stop: Stop | None = None, *, overtime: bool = False) -> Iterator[None]:
        """Allow a block at most `seconds`, after which it ends with `stop`, or else as it would at the deadline.

        With `overtime` it gets them even past the deadline and the memory cap.
        """
        saved = self._deadline, self.at_deadline, self.memory_cap
        deadline = time.monotonic() + seconds
        if overtime or deadline < self._deadline:
            self._deadline, self.at_deadline = deadline, stop or self.at_deadline
        if overtime and self.memory_cap is not None:
            self.memory_cap = max(self.memory_cap, resident_bytes()) * 5 // 4
        try:
            yield
        finally:
            self._deadline, self.at_deadline, self.memory_cap = saved

    @contextmanager
    def turn(self, seconds: float) -> Iterator[None]:
        """Pause a block after `seconds`, except in the parts of it that are `unpaused`."""
        saved, self._after_turn = self._after_turn, (self._deadline, self.at_deadline)
        try:
            with self.within(seconds, PAUSE):
                yield
        finally:
            self._after_turn = saved

    @contextmanager
    def unpaused(self) -> Iterator[None]:
        """Let a block outlast the turn under way, but not the deadline of the run."""
        saved = self._deadline, self.at_deadline
        self._deadline, self.at_deadline = self._after_turn or saved
        try:
            yield
        finally:
            self._deadline, self.at_deadline = saved

    def unlimited(self) -> AbstractContextManager[None]:
        """Let a block that must not be cut short finish."""
        return self.within(float("inf"), overtime=True)

    @contextmanager
    def at_checkpoints(self) -> Iterator[None]:
        """Hold a block that is handed no budget, as the readers are not, to the limits that the user gave."""
        token = _checked.set(None if self.limits.timeout is None and self.limits.memory_limit is None else self)
        try:
            yield
        finally:
            _checked.reset(token)

    @contextmanager
    def interrupting(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """If the block runs past the deadline or a Ctrl-C, call `interrupt` from the watchdog's thread."""
        if self._signals is None and self._watchdog and threading.current_thread() is threading.main_thread():
            from dlgp.runtime.signals import SignalWatch

            self._signals = SignalWatch()
        self._interrupts.append(interrupt)
        try:
            yield
        finally:
            self._interrupts.remove(interrupt)

    def _watch(self) -> None:
        while not self._done.wait(TICK_SECONDS):
            self.alarm[:] = [None]
            if (self._signals and self._signals.stop_requested()) or time.monotonic() >= self._deadline:
                for interrupt in tuple(self._interrupts):
                    interrupt()
            if self.progress:
                self.progress(self.status)


_checked: ContextVar[Budget | None] = ContextVar("checked", default=None)


def checkpoint() -> None:
    """Within `Budget.at_checkpoints`, raise `LimitReached` if time or memory has run out."""
    if (budget := _checked.get()) and budget.alarm:
        budget.check()


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reading and reasoning make millions of tuples and no cycles, so the cyclic garbage collector only costs time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def size_in_bytes(text: str) -> int:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([KMGT])(?:i?B)?", text.strip(), re.IGNORECASE)
    if not found:
        raise ValueError(f"expected a size such as 500MB or 2GB, not {text!r}")
    return int(float(found[1]) * (1 << 10 * ("KMGT".index(found[2].upper()) + 1)))


def resident_bytes() -> int:
    """The memory that this process holds, or 0 where the system does not tell."""
    if sys.platform in ("win32", "darwin"):
        from dlgp.runtime.system_memory import own_memory

        return own_memory()
    try:
        with open("/proc/self/statm", "rb") as statm:
            return int(statm.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return 0
