"""A union of queries as one SQL statement over the tables of `dlgp.engines.sql.layout`.

Each internal predicate becomes a common table expression, so the statement grows with the sum of the atoms'
specialisations, not with their product. Long unions and joins are nested to stay within every database's limits.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from dlgp.engines.sql.layout import column_names, create_table, table_name
from dlgp.logic.formulas import DOMAIN, Atom, Atoms, Predicate, Query, Rule, variables
from dlgp.logic.homomorphism import connected_order
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.rewriting.targets import StoredRelations

_WIDEST_UNION = 100  # SQLite allows 500 terms, and others recurse once for each
_WIDEST_JOIN = 16  # MySQL allows 61 tables and SQLite 64, and planners slow down long before


class PrintedDialect(NamedTuple):
    text_type: str = "TEXT"
    literal: str = "'{}'"
    backslash: str = "\\"
    digest: str = ""
    """For a database that cannot index an expression's text: the function for a number that joins can also compare."""

    def constant(self, term: Term) -> str:
        return self.literal.format(term.replace("'", "''").replace("\\", self.backslash))


DIALECTS = {
    "standard": PrintedDialect(),
    "mysql": PrintedDialect(
        "LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin", "_utf8mb4'{}' COLLATE utf8mb4_bin", "\\\\", "crc32"
    ),
}


class Statement:
    """`rules` define the internal predicates (`DOMAIN` too, if it is used), each before those that depend on it."""

    def __init__(
        self,
        width: int,
        union: Sequence[Query],
        rules: Iterable[Rule],
        dialect: PrintedDialect,
        stored: StoredRelations | None = None,
        *,
        creates: bool = False,
        certain: bool = True,
    ) -> None:
        """With `stored`, it names that store's tables. One that is missing is empty, unless `schema` `creates` it.

        Without `certain`, rows with nulls are kept.
        """
        self._dialect, self._stored, self._creates = dialect, stored, creates
        self._tables: dict[Predicate, str] = {}
        self._names: dict[Predicate, str] = {}
        self._expressions = list(stored.shared) if stored else []
        definitions: dict[Predicate, list[Query]] = {}
        for rule in rules:
            (head,) = rule.head
            definitions.setdefault(head.predicate, []).append(Query(head.terms, rule.body))
        for predicate, queries in definitions.items():
            self._define(predicate, [self._select(query.answer, query.body) for query in queries])
        selects = [self._select(query.answer, query.body, certain=certain) for query in union]
        nothing = f"{_columns(['NULL'] * width)} WHERE 1 = 0"
        start = "WITH\n" + ",\n".join(self._expressions) + "\n" if self._expressions else ""
        self.text = f"{start}{_union(selects or [nothing], '')};\n"

    def schema(self) -> list[str]:
        """The statements that create whichever of the tables it reads are missing."""
        return [create_table(predicate, self._dialect.text_type) + ";\n" for predicate in self._tables]

    def _define(self, predicate: Predicate, selects: list[str]) -> None:
        # No table has such a name: see `table_name`.
        name = "terms" if predicate == DOMAIN else f"u{len(self._names) + 1}"
        name = self._names[predicate] = f"dlgp_{name}" if self._stored and self._stored.selects else name
        self._expressions.append(f"{name} AS (\n  {_union(selects, '  ')}\n)")

    def _source(self, predicate: Predicate) -> str:
        if predicate in self._names:
            return self._names[predicate]
        if stored := self._stored:
            own, theirs = stored.own.get(predicate), stored.selects.get(predicate, ())
            if own and own.isidentifier() and not theirs:
                return own
            if own or theirs or not self._creates:
                self._define_stored(predicate, [*(f"({select})" for select in theirs), *filter(None, [own])])
                return self._names[predicate]
        if predicate not in self._tables:
            self._tables[predicate] = table_name(predicate)
        return self._tables[predicate]

    def _define_stored(self, predicate: Predicate, relations: Sequence[str]) -> None:
        columns = column_names(predicate.arity)
        relations = relations or [f"(SELECT {_columns([self._dialect.constant('')] * predicate.arity)} WHERE 1 = 0)"]
        digests = "".join(
            f", {self._dialect.digest}({cell}) AS h{cell[1:]}" for cell in columns if self._dialect.digest
        )
        self._define(predicate, [f"{_columns(columns)}{digests} FROM {relation} r" for relation in relations])

    def _select(self, answer: Row, body: Atoms, *, certain: bool = False) -> str:
        """What follows `SELECT`."""
        if len(body) > _WIDEST_JOIN:
            body = self._staged(answer, connected_order(body))
        places: dict[Term, str] = {}
        sources, conditions = [], []
        for number, (predicate, terms) in enumerate(body, 1):
            alias = f"t{number}" if len(body) > 1 else ""
            sources.append(f"{self._source(predicate)} {alias}".rstrip())
            for column, term in zip(column_names(predicate.arity), terms, strict=True):
                place = f"{alias}.{column}" if alias else column
                if is_variable(term) and term not in places:
                    places[term] = place
                else:
                    conditions.append(f"{place} = {places.get(term) or self._dialect.constant(term)}")
        if certain:
            conditions += [f"substr({places[term]}, 1, 1) <> '_'" for term in dict.fromkeys(answer) if term in places]
        text = _columns(values := [places.get(term) or self._dialect.constant(term) for term in answer])
        if digest := self._dialect.digest:
            conditions += self._digests_agree(body)
            text += "".join(f", {digest}({value}) AS h{at}" for at, value in enumerate(values, 1) if not certain)
        text += f" FROM {', '.join(sources)}" if sources else ""
        return text + (f" WHERE {' AND '.join(conditions)}" if conditions else "")

    def _digests_agree(self, body: Atoms) -> list[str]:
        cells = [(row, at, term) for row, atom in enumerate(body, 1) for at, term in enumerate(atom.terms, 1)]
        return [
            f"t{row}.h{at} = {self._dialect.digest}(t{other}.c{place})"
            for row, at, term in cells
            for other, place, twin in cells
            if term == twin and row != other and is_variable(term) and body[row - 1].predicate in self._names
        ]

    def _staged(self, answer: Row, body: Atoms) -> Atoms:
        """A short body, in which expressions stand for runs of atoms and keep only the variables needed elsewhere."""
        while len(body) > _WIDEST_JOIN:
            runs = [body[start : start + _WIDEST_JOIN] for start in range(0, len(body), _WIDEST_JOIN)]
            uses = Counter([*answer, *(variable for run in runs for variable in variables(run))])
            stages = []
            for run in runs:
                kept = tuple(variable for variable in variables(run) if uses[variable] > 1)
                stages.append(Atom(Predicate(f"_stage{len(self._names)}", len(kept)), kept))
                self._define(stages[-1].predicate, [self._select(kept, run)])
            body = tuple(stages)
        return body


def domain_definition(predicates: Collection[Predicate], constants: Collection[Term]) -> list[Rule]:
    """Rules that put into `DOMAIN` the constants, and the terms of the predicates' facts."""
    rules = [Rule((Atom(DOMAIN, (constant,)),), ()) for constant in sorted(constants)]
    for predicate in sorted(predicates):
        terms = tuple(f"X{position}" for position in range(predicate.arity))
        rules += [Rule((Atom(DOMAIN, (term,)),), (Atom(predicate, terms),)) for term in terms]
    return rules or [Rule((Atom(DOMAIN, ("_:something",)),), ())]


def _columns(values: Sequence[str]) -> str:
    named = zip(values, column_names(len(values)), strict=True)
    return ", ".join(value if value == name else f"{value} AS {name}" for value, name in named) or "1 AS holds"


def _union(selects: Sequence[str], indent: str) -> str:
    if len(selects) == 1:
        return f"SELECT DISTINCT {selects[0]}"
    if len(selects) > _WIDEST_UNION:
        groups = [selects[start : start + _WIDEST_UNION] for start in range(0, len(selects), _WIDEST_UNION)]
        return _union([f"* FROM (\n{indent}  {_union(group, indent + '  ')}\n{indent}) g" for group in groups], indent)
    return "SELECT " + f"\n{indent}UNION SELECT ".join(selects)
