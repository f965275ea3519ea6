"""One committed state of a database for a whole run.

The snapshot is a transaction on one connection, the anchor, which only reads. An engine has a connection of its own,
outside that transaction: PostgreSQL would keep the locks of every scratch table until its end, and MySQL reads past a
snapshot in `INSERT … SELECT`. See `Connection.copy_snapshot` for how the engine gets at the snapshot's rows.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from dlgp.runtime.diagnostics import DlgpError, InputError
from dlgp.runtime.limits import Budget
from dlgp.stores.deadline import current_deadline
from dlgp.stores.relational.connection import Connection


class Snapshot:
    def __init__(self, connect: Callable[[], Connection]) -> None:
        self.connect = connect
        self.anchor = connect()
        self.anchor.budget = Budget()
        self.held = False
        self.spoilt = False
        """Whether a connection may have been lost or given up, and work with it, since this was last cleared."""

    @contextmanager
    def holding(self) -> Iterator[None]:
        budget = current_deadline().budget()
        try:
            self._begin(budget)
            self.held = True
            yield
        finally:
            self.held, self.anchor.budget = False, Budget()
            self.spoilt |= budget.remaining() <= 0
            try:
                self.anchor.end_snapshot()
            except DlgpError:  # the answers stand, and the next snapshot connects again
                self.anchor.close()

    @contextmanager
    def reader(self) -> Iterator[Connection]:
        """A connection to stream from: one on the snapshot if it is held, or else on a snapshot of its own."""
        if self.held and not self.anchor.sealed:
            with self.anchor.reader() as connection:
                yield connection
        else:
            with closing(self.connect()) as connection:
                connection.begin_snapshot()
                yield connection

    def _begin(self, budget: Budget) -> None:
        self.anchor.budget = budget
        if self.anchor.is_lost():
            self.anchor.close()
            self.anchor, self.spoilt = self.connect(), True
        try:
            self.anchor.begin_snapshot()
        except InputError:
            if not self.anchor.is_lost():
                raise
            self.anchor, self.spoilt = self.connect(), True  # servers drop idle connections
            self.anchor.begin_snapshot()
