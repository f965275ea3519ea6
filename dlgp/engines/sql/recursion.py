"""Linear recursion as one recursive common table expression.

DuckDB then keeps its hash tables from round to round, and a round costs microseconds where a statement costs
milliseconds. Mutually recursive predicates share the expression: a row has a tag, and is padded to the widest arity.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dlgp.engines.sql.layout import column_names
from dlgp.engines.sql.select import Joins, Select
from dlgp.engines.sql.tables import Table
from dlgp.logic.formulas import Predicate, Rule, variables
from dlgp.logic.terms import is_variable

NAME = "dlgp_recursion"


class _Round(NamedTuple):
    """The rows that the last round added to a predicate."""

    sql: str
    size: int = 1

    def fan_out(self, keys: tuple[int, ...]) -> float:
        return 1

    def sampled(self, position: int) -> Sequence[object]:
        return ()

    def prepare(self, keys: tuple[int, ...]) -> None:
        """They are only scanned."""


class RecursiveStatement:
    def __init__(self, rules: Sequence[Rule], tables: Mapping[Predicate, Table]) -> None:
        """Each rule has one body atom whose predicate is in a head. `tables` are those that have rows."""
        self.predicates = list(dict.fromkeys(atom.predicate for rule in rules for atom in rule.head))
        self._rules = rules
        self._tables = tables
        self._width = max(predicate.arity for predicate in self.predicates)
        self._repeats = not self._has_unique_derivations()

    def steps(self, joins: Joins) -> list[tuple[Predicate, Select]] | None:
        """What each rule derives from the last round's rows. None if a join needs more than a fixed plan."""
        found = []
        for rule in self._rules:
            (start,) = (atom for atom in rule.body if atom.predicate in self.predicates)
            if all(atom.predicate in self._tables for atom in rule.body if atom is not start):
                goals = [(self._tables[atom.predicate], atom.terms) for atom in rule.body if atom is not start]
                seed = _Round(f"({self.rows_of(start.predicate, NAME)}) w")
                for predicate, terms in rule.head:
                    if (select := joins.streamed(seed, start.terms, goals, terms, repeats=self._repeats)) is None:
                        return None
                    found.append((predicate, select))
        return found

    def sql(self, first: Sequence[tuple[Predicate, Select]], steps: Sequence[tuple[Predicate, Select]]) -> str:
        """All the new rows, given those of the first round."""
        start, union = self._new(first), "UNION"
        if not self._repeats:
            start, union = f"SELECT DISTINCT * FROM ({start}) f", "UNION ALL"
        return f"WITH RECURSIVE {NAME} AS (({start}) {union} ({self._new(steps)})) SELECT * FROM {NAME}"

    def rows_of(self, predicate: Predicate, source: str) -> str:
        chosen = f" WHERE tag = {self.predicates.index(predicate)}" if self.predicates[1:] else ""
        return f"SELECT {', '.join(column_names(predicate.arity))} FROM {source}{chosen}"

    def _has_unique_derivations(self) -> bool:
        """Whether a derived fact tells the whole match that gave it, through the tables' keys, as in a tree.

        Each new row then descends in one way from a known one. Known rows are left out in every round, so no row comes
        twice, even on a cycle, and the rows need no hash table, which is most of the time and the memory.
        """
        rule, *others = self._rules
        if others or rule.head[1:]:
            return False
        told = set(rule.frontier)
        waiting = [atom for atom in rule.body if atom.predicate not in self.predicates]
        tried = set()
        while not told.issuperset(variables(rule.body)):
            for predicate, terms in waiting:
                keys = tuple(at for at, term in enumerate(terms) if term in told or not is_variable(term))
                if len(keys) < len(terms) and (predicate, keys) not in tried and predicate in self._tables:
                    if self._tables[predicate].is_key(keys):
                        told.update(terms)
                        break
                    tried.add((predicate, keys))
            else:
                return False
        return True

    def _new(self, selects: Sequence[tuple[Predicate, Select]]) -> str:
        parts = []
        for tag, predicate in enumerate(self.predicates):
            if rows := " UNION ALL ".join(select.sql for head, select in selects if head == predicate):
                columns = column_names(predicate.arity)
                cells = [f"l.{columns[min(at, len(columns) - 1)]} AS c{at + 1}" for at in range(self._width)]
                cells += [f"{tag} AS tag"] * (len(self.predicates) > 1)
                parts.append(f"SELECT {', '.join(cells)} FROM ({rows}) l")
                if known := self._tables.get(predicate):
                    agree = " AND ".join(f"l.{column} = r.{column}" for column in columns)
                    parts[-1] += f" ANTI JOIN (SELECT * FROM {known.sql}) r ON {agree}"
        return " UNION ALL ".join(parts)
