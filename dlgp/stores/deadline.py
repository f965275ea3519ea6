"""Enforcing a timeout when a server does not answer, not even to a request to cancel a statement."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from dlgp.runtime.limits import TICK_SECONDS, Budget, LimitReached, Limits
from dlgp.runtime.stops import PAUSE

GRACE = 1.5
"""The seconds past the timeout in which a server may still wind up, and give the answers found so far."""
SILENCE = 0.5
"""After the grace, a statement is given up once it has waited for so many seconds."""


class _Grace(Budget):
    """The budget of a connection that serves a whole call, which ends at the deadline."""

    def __init__(self, deadline: "Deadline") -> None:
        super().__init__()
        self._of_call = deadline
        self._lifted = False

    def remaining(self) -> float:
        return float("inf") if self._lifted else self._of_call.remaining()

    def check_time(self) -> None:
        if self.remaining() <= 0:
            raise LimitReached(self._of_call.stop)

    @contextmanager
    def unlimited(self) -> Iterator[None]:
        lifted, self._lifted = self._lifted, True
        try:
            yield
        finally:
            self._lifted = lifted


class Deadline:
    def __init__(self, limits: Limits | None = None) -> None:
        budget = Budget(limits)
        self.stop = budget.at_deadline or PAUSE
        self._end = time.monotonic() + max(0, budget.remaining()) + GRACE
        self._waiting: dict[Callable[[], object], float] = {}

    def remaining(self) -> float:
        return self._end - time.monotonic()

    def budget(self) -> Budget:
        return _Grace(self)

    @contextmanager
    def waiting(self, give_up: Callable[[], object]) -> Iterator[None]:
        """If the block outlasts the deadline, call `give_up` from another thread."""
        self._waiting[give_up] = time.monotonic()
        try:
            yield
        finally:
            self._waiting.pop(give_up, None)

    def watch(self, done: threading.Event) -> None:
        while not done.wait(TICK_SECONDS):
            for give_up, since in list(self._waiting.items()) if self.remaining() <= 0 else ():
                if time.monotonic() >= since + SILENCE:
                    give_up()


_current: ContextVar[Deadline] = ContextVar("deadline")
_ENDLESS = Deadline()


def current_deadline() -> Deadline:
    """That of the enclosing `enforcing_timeout` block, or else an endless one."""
    return _current.get(_ENDLESS)


@contextmanager
def enforcing_timeout(limits: Limits | None) -> Iterator[None]:
    """Within the block, no store is waited for much beyond the timeout."""
    if limits is None or limits.timeout is None:
        yield
        return
    done, token = threading.Event(), _current.set(found := Deadline(limits))
    threading.Thread(target=found.watch, args=(done,), name="dlgp-deadline", daemon=True).start()
    try:
        yield
    finally:
        done.set()
        _current.reset(token)
