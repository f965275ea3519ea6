"""Several SQL engines on one session, so that the facts of one serve the others where they lie."""

from collections.abc import Collection, Container, Sequence
from contextlib import suppress
from itertools import count
from typing import Protocol, runtime_checkable

from dlgp.engines.protocol import Engine
from dlgp.engines.sql.engine import SqlEngine
from dlgp.engines.sql.layout import column_list, column_names
from dlgp.engines.sql.session import Session
from dlgp.engines.sql.tables import Table
from dlgp.logic.formulas import Predicate, Query
from dlgp.logic.program import Program
from dlgp.runtime.diagnostics import DlgpError

_numbers = count()


@runtime_checkable
class Lending(Protocol):
    """A `FactSource` whose facts are in an engine."""

    def lend(self, wanted: Container[Predicate] | None) -> tuple[Engine, Collection[Predicate]]:
        """The engine, and those of the wanted predicates that are the source's."""


class Branch(SqlEngine):
    """It borrows the tables of another engine of its session, which must outlive it and only add to them."""

    def __init__(self, session: Session, *, is_trunk: bool = False) -> None:
        """The trunk is the one that reads the inputs, and closes the session."""
        super().__init__(session)
        self._is_trunk = is_trunk

    def branch(self) -> Engine:
        return type(self)(self.session)

    def load(self, program: Program, wanted: Container[Predicate] | None, scope: str = "") -> None:
        if self._is_trunk:
            super().load(program, wanted, scope)
            return
        for source in program.sources:
            assert isinstance(source, Lending), "a branch has no facts but those of its session"
            lender, predicates = source.lend(wanted)
            assert isinstance(lender, SqlEngine) and lender.session is self.session
            now = lender.tick()
            for predicate in filter(lender.size, predicates):
                self._borrow(predicate, lender._tables[predicate], now)

    def deliver(self, union: Sequence[Query], lender: Engine, target: Predicate) -> bool:
        if not (isinstance(lender, SqlEngine) and lender.session is self.session):
            return False
        with self.scratch_tables():
            if answers := self._answers(union, False):
                lender.store(target, answers.sql, answers.distinct)
        return True

    def close(self) -> None:
        if self._is_trunk:
            super().close()
            return
        with suppress(DlgpError), self.budget.unlimited(), self.scratch_tables():  # the trunk may be closed
            for predicate in list(self._tables):
                self.drop(predicate)

    def _borrow(self, predicate: Predicate, lent: Table, now: int) -> None:
        sql = lent.sql
        if not lent.borrowed:  # what the lender gains later must not show
            columns = [*column_names(predicate.arity), *["rowid"] * ("rowid" in self.session.dialect.sample)]
            sql = f"(SELECT {', '.join(columns) or '1 AS c0'} FROM {lent.sql} WHERE stamp < {now}) lent"
        if predicate in self._tables:
            self.store(predicate, f"SELECT {column_list(predicate.arity)} FROM {sql}", distinct=True)
        else:
            table = self._tables[predicate] = Table(self.session, sql, predicate.arity)
            table.borrowed = True
            table.grow(lent.size, self._clock)

    def _name(self) -> str:
        return f"dlgp_b{next(_numbers)}"
