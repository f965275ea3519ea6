"""The facts of one load, each once with its highest confidence, in a temporary SQLite database that spills to disk."""

import sqlite3
from collections.abc import Iterable, Iterator

from dlgp.engines.generic.source import chunks
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Batch
from dlgp.logic.terms import Row
from dlgp.runtime.limits import Budget
from dlgp.stores.graph.backend import WeightedFact


class IncomingFacts:
    def __init__(self) -> None:
        self._codes: dict[Predicate, int] = {}
        self._read = 0
        self._db = sqlite3.connect("")
        self._db.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -65536;"
            "CREATE TABLE fact (code, terms, confidence, stored DEFAULT 0, PRIMARY KEY (code, terms)) WITHOUT ROWID"
        )

    def close(self) -> None:
        self._db.close()

    def add(self, batches: Iterable[Batch], confidence: float, budget: Budget) -> None:
        for predicate, batch in batches:
            code = self._codes.setdefault(predicate, len(self._codes))
            for rows in chunks(batch):
                self._db.executemany(
                    "INSERT INTO fact (code, terms, confidence) VALUES (?, ?, ?) "
                    "ON CONFLICT (code, terms) DO UPDATE SET confidence = max(confidence, excluded.confidence)",
                    [(code, "\t".join(row), confidence) for row in rows],
                )
                self._read += len(rows)
                budget.status = f"reading: {self._read:,} facts"
                budget.check()

    def sizes(self) -> dict[Predicate, int]:
        predicates = list(self._codes)
        return {predicates[code]: size for code, size in self._db.execute("SELECT code, count(*) FROM fact GROUP BY 1")}

    def subtract(self, predicate: Predicate, stored: Iterable[tuple[Row, float]]) -> None:
        """Drop the facts that the store holds with at least their confidence, and mark those it holds with less."""
        keys = [(self._codes[predicate], "\t".join(row), confidence) for row, confidence in stored]
        self._db.executemany("DELETE FROM fact WHERE code = ? AND terms = ? AND confidence <= ?", keys)
        weak = [(code, terms) for code, terms, confidence in keys if confidence < 1]
        self._db.executemany("UPDATE fact SET stored = 1 WHERE code = ? AND terms = ?", weak)

    def rows(self, predicate: Predicate, *, stored: bool) -> Iterator[Row]:
        query = "SELECT terms FROM fact WHERE code = ? AND stored = ?"
        return (_row(terms) for (terms,) in self._db.execute(query, (self._codes[predicate], stored)))

    def facts(self) -> Iterator[WeightedFact]:
        predicates = list(self._codes)
        for code, terms, confidence in self._db.execute("SELECT code, terms, confidence FROM fact"):
            yield predicates[code], _row(terms), confidence


def _row(terms: str) -> Row:
    return tuple(terms.split("\t")) if terms else ()
