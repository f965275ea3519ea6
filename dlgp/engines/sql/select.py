"""Joins as SQL. The order comes from `join_order`, and is written as nested selects that project as they go.

No name of the user's enters the text: tables and variables are numbered, and the session spells the constants.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from itertools import count
from math import inf
from typing import NamedTuple

from dlgp.engines.join_order import JoinStep, Lookup, mirrored, order_join
from dlgp.engines.sql.layout import Source, column_names, listed
from dlgp.engines.sql.reduction import Origins, reducers
from dlgp.engines.sql.session import Dialect
from dlgp.logic.terms import Row, Term, is_variable

BUSY_KEY = 50
BUSY_JOIN = 10_000_000
"""From this many matches for a row, and in all, it pays to choose for each row how to close a cycle."""
SPARSE = 8
"""A join that meets less than one row in this many leaves its repeats for later."""
SPREAD = 8
LEAST_SPREAD = 400_000
"""From this many matches for a row, and in all, it pays to deal a small side of a join out to all threads."""
BRIDGED_KEY = 4
"""From this many matches for a row, it pays to close a long cycle from both ends."""
BRIDGE_RATIO = 2
LONGEST_BRIDGE = 30_000_000
"""The most rows at the far end, for each at the near end and in all. They go into a hash table."""


class _Reduced(NamedTuple):
    """Some of a source's rows. Their number is unknown, so the planner uses the statistics of the whole source."""

    whole: Source
    sql: str

    @property
    def size(self) -> int:
        return self.whole.size

    def fan_out(self, keys: tuple[int, ...]) -> float:
        return self.whole.fan_out(keys)

    def sampled(self, position: int) -> Sequence[object]:
        return ()

    def prepare(self, keys: tuple[int, ...]) -> None:
        self.whole.prepare(keys)


class Select(NamedTuple):
    """A statement whose columns `c1` to `cN` hold `terms`; with no terms, it has one column of no meaning."""

    sql: str
    terms: Row
    size: float
    distinct: bool

    @property
    def unique(self) -> str:
        """The statement, without repeated rows."""
        if self.distinct:
            return self.sql
        return f"{self.sql} LIMIT 1" if not self.terms else "SELECT DISTINCT" + self.sql.removeprefix("SELECT")


class Joins:
    def __init__(
        self, dialect: Dialect, constants: Mapping[Term, str], materialise: Callable[[Select], Select]
    ) -> None:
        self._dialect = dialect
        self._constants = constants
        self._materialise = materialise

    def join(
        self,
        seed: Source,
        pattern: Row,
        goals: Sequence[tuple[Source, Row]],
        output: Row,
        certain: Container[Term] = (),
    ) -> Select:
        """The images of `output`, maybe with repeats, under the matches of the seed's rows and the goals."""
        if not goals:
            return self._scan(seed, pattern, output, certain)
        steps = order_join(pattern, goals, output)
        lookups = [lookup for step in steps for lookup in step.lookups]
        used = {*output, *(term for lookup in lookups for term in lookup.terms)}
        rows = self._scan(seed, pattern, _variables(term for term in pattern if term in used), certain)
        origins = {term: (seed, position) for position, term in enumerate(pattern)}
        origins |= {terms[at]: (facts, at) for facts, access, terms in reversed(lookups) for at in access.values}
        joined = count(1)
        for place, step in enumerate(steps):
            if not rows.distinct:
                rows = rows._replace(sql=rows.unique, distinct=True)
            least = max(BUSY_KEY, BUSY_JOIN / (rows.size + 1))
            if self._dialect.hash_joins and (closing := _bridgeable(step, rows.size)):
                rows = self._bridge(rows, step, closing, certain, joined)
            elif self._dialect.hash_joins and (other := mirrored(step, least)):
                halves = zip(self._split(rows, step, other), (step, other), strict=True)
                rows = union([self._step(half, way, certain, joined) for half, way in halves])
            elif self._dialect.hash_joins and step.expansion:
                rows = self._step(*self._reduce(rows, steps[place:], origins), certain, joined)
            else:
                rows = self._step(rows, step, certain, joined)
        return rows

    def streamed(
        self, seed: Source, pattern: Row, goals: Sequence[tuple[Source, Row]], output: Row, *, repeats: bool
    ) -> Select | None:
        """`join` in one statement that hashes only the goals. None if it is too long, or could blow up at a hub.

        Without `repeats`, the caller knows that different matches have different images.
        """
        steps = order_join(pattern, goals, output)
        if len(goals) >= self._dialect.steps or any(mirrored(step, BUSY_KEY) for step in steps):
            return None
        rows, joined = self._scan(seed, pattern, _variables(pattern) if goals else output, ()), count(1)
        for step in steps if goals else ():
            sql = rows.unique if repeats else rows.sql
            rows = self._step(rows._replace(sql=sql, distinct=True, size=inf), step, (), joined)
        return rows

    def without(self, rows: Select, known: Select) -> Select:
        """The rows that are not among the known ones. Both have the same columns, one at least."""
        columns = column_names(len(rows.terms))
        agree = " AND ".join(f"l.{column} = r.{column}" for column in columns)
        left = ", ".join(f"l.{column}" for column in columns)
        if not self._dialect.hash_joins:
            rest = f"({rows.sql}) l WHERE NOT EXISTS (SELECT 1 FROM ({known.sql}) r WHERE {agree})"
        elif rows.distinct and rows.size < known.size:
            rest = f"({known.sql}) r RIGHT JOIN ({rows.sql}) l ON {agree} WHERE r.c1 IS NULL"
        else:
            rest = f"({rows.sql}) l ANTI JOIN ({known.sql}) r ON {agree}"
        return rows._replace(sql=f"SELECT {left} FROM {rest}")

    def constant_test(self, pattern: Row) -> str:
        """The condition for a row to have the pattern's constants; empty if it has none."""
        fixed = [(at, term) for at, term in enumerate(pattern, 1) if not is_variable(term)]
        return " AND ".join(f"c{at} = {self._constants[term]}" for at, term in fixed)

    def _step(self, rows: Select, step: JoinStep[Source], certain: Container[Term], joined: Iterator[int]) -> Select:
        todo = step.lookups
        last_use = {term: place for place, lookup in enumerate(todo) for term in lookup.terms}
        last_use |= dict.fromkeys(step.output, len(todo))
        for place, lookup in enumerate(todo):
            rows = self._shallow(rows, joined)
            known = (*rows.terms, *(lookup.terms[position] for position in lookup.access.values))
            kept = step.output if lookup is todo[-1] else tuple(term for term in known if last_use.get(term, 0) > place)
            rows = self._combine(rows, lookup, kept, certain)
        return rows

    def _reduce(
        self, rows: Select, steps: Sequence[JoinStep[Source]], origins: Origins
    ) -> tuple[Select, JoinStep[Source]]:
        """Semi-join the rows and the first step's atom with later atoms, to drop early what those would reject."""
        step, *rest = steps
        assert step.expansion
        facts, (keys, values, _), terms = step.expansion
        product = rows.size * facts.fan_out(keys)
        later = [*step.filters, *(lookup for then in rest for lookup in then.lookups)]
        for lookup in reducers(rows.terms, rows.size, product, later, origins):
            rows = self._semi_join(rows, lookup)
        if found := reducers([terms[position] for position in values], facts.size, product, later, origins):
            kept = self._scan(facts, terms, _variables(terms), ())
            for lookup in found:
                kept = self._semi_join(kept, lookup)
            kept = self._project(f"({kept.sql}) l", _places("l", kept.terms), terms, kept.size, True)
            step = step._replace(expansion=step.expansion._replace(facts=_Reduced(facts, f"({kept.sql}) k")))
        return rows, step

    def _semi_join(self, rows: Select, lookup: Lookup[Source]) -> Select:
        shared = _variables(term for term in lookup.terms if term in rows.terms)
        other = self._scan(lookup.facts, lookup.terms, shared, ())
        places, agree = _pairing(rows, other, shared)
        text = f"({rows.sql}) l SEMI JOIN ({other.sql}) r ON {agree}"
        return self._project(text, places, rows.terms, rows.size, rows.distinct)

    def _shallow(self, rows: Select, joined: Iterator[int]) -> Select:
        """The rows, ready for one more join within the dialect's limit."""
        return rows if next(joined) % self._dialect.steps else self._materialise(rows)

    def _bridge(
        self,
        rows: Select,
        step: JoinStep[Source],
        closing: Lookup[Source],
        certain: Container[Term],
        joined: Iterator[int],
    ) -> Select:
        """Join the expansion with one of its filters, and only then with the rows.

        For a square, two sets of paths of length two meet, and no path of length three is made.
        """
        assert step.expansion
        facts, (keys, values, _), terms = step.expansion
        rest = [lookup for lookup in step.filters if lookup is not closing]
        used = {*step.output, *(term for lookup in rest for term in lookup.terms)}
        shared = _variables(term for term in terms + closing.terms if term in rows.terms)
        fresh = tuple(terms[position] for position in values if terms[position] in used)
        far = self.join(closing.facts, closing.terms, [(facts, terms)], shared + fresh, certain)
        kept = tuple(term for term in rows.terms + fresh if term in used) if rest else step.output
        size = rows.size * facts.fan_out(keys) if fresh else rows.size
        rows = self._hash_join(self._shallow(rows, joined), far, shared, kept, size)
        return self._step(rows, JoinStep(None, rest, step.output), certain, joined)

    def _split(self, rows: Select, first: JoinStep[Source], second: JoinStep[Source]) -> list[Select]:
        """Split the rows in two: those with fewer matches in the first step than in the second, and the others."""
        places, text = _places("l", rows.terms), f"({rows.sql}) l"
        for alias, lookup in (("a", first.expansion), ("b", second.expansion)):
            assert lookup
            shared = _variables(lookup.terms[position] for position in lookup.access.keys)
            columns = ", ".join(column_names(len(shared)))
            keys = self._scan(lookup.facts, lookup.terms, shared, ()).sql
            degrees = f"SELECT {columns}, count(*) AS n FROM ({keys}) k GROUP BY {columns}"
            agree = " AND ".join(f"{places[term]} = {alias}.c{at}" for at, term in enumerate(shared, 1))
            text += f" JOIN ({degrees}) {alias} ON {agree}"
        sided = self._materialise(rows._replace(sql=f"SELECT l.*, a.n <= b.n AS first_way FROM {text}"))
        tests = ("first_way", "NOT first_way")
        return [self._project(f"({sided.sql}) l WHERE {test}", places, rows.terms, sided.size, True) for test in tests]

    def _scan(self, source: Source, pattern: Row, output: Row, certain: Container[Term]) -> Select:
        places: dict[Term, str] = {}
        tests = []
        for column, term in zip(column_names(len(pattern)), pattern, strict=True):
            if not is_variable(term):
                tests.append(f"{column} = {self._constants[term]}")
            elif places.setdefault(term, column) != column:
                tests.append(f"{column} = {places[term]}")
            elif term in certain:
                tests.append(self._dialect.is_constant.format(column))
        fixed = tuple(position for position, term in enumerate(pattern) if not is_variable(term))
        size = min(source.size, source.fan_out(fixed)) if fixed else source.size
        return self._project(source.sql + _where(tests), places, output, size, True)

    def _combine(self, rows: Select, lookup: Lookup[Source], output: Row, certain: Container[Term]) -> Select:
        source, (keys, values, _), terms = lookup
        shared = _variables(terms[position] for position in keys)
        fresh = tuple(terms[position] for position in values)
        other = self._scan(source, terms, shared + fresh, [term for term in fresh if term in certain])
        size = rows.size * source.fan_out(keys) if fresh else min(rows.size, other.size * 8)
        if self._dialect.hash_joins:
            # Repeats are cheaper to drop from few matches than from the whole source, if they do not multiply others.
            few = other.size / SPARSE
            if rows.distinct and not other.distinct and rows.size < few and rows.size * source.fan_out(keys) < few:
                rows, other = rows._replace(distinct=False), other._replace(distinct=True)
            return self._hash_join(rows, other, shared, output, size)
        source.prepare(keys)
        places, agree = _pairing(rows, other, shared)
        exists = f"({rows.sql}) l WHERE EXISTS (SELECT 1 FROM ({other.sql}) r WHERE {agree})"
        text = f"({rows.sql}) l {self._dialect.join} ({other.sql}) r ON {agree}" if fresh else exists
        return self._project(text, places, output, size, rows.distinct and (other.distinct or not fresh))

    def _hash_join(self, rows: Select, other: Select, shared: Row, output: Row, size: float) -> Select:
        places, agree = _pairing(rows, other, shared)
        fresh = other.terms[len(shared) :]
        if rows.size < other.size and (fresh or other.distinct):  # the right side of a join is hashed
            text = f"({self._spread(other, size) or other.unique}) r JOIN ({rows.sql}) l ON {agree}"
        elif fresh:
            text = f"({self._spread(rows, size) or rows.sql}) l JOIN ({other.unique}) r ON {agree}"
        else:
            text = f"({rows.sql}) l SEMI JOIN ({other.sql}) r ON {agree}"
        return self._project(text, places, output, size, rows.distinct)

    def _spread(self, rows: Select, product: float) -> str:
        """DuckDB joins a small table on one thread, however large the result. A DISTINCT shares it among threads."""
        worthwhile = rows.size < 2 * self._dialect.morsel and product >= max(LEAST_SPREAD, SPREAD * rows.size)
        if not worthwhile or rows.sql.startswith("SELECT DISTINCT"):
            return ""
        return rows._replace(distinct=False).unique if rows.terms else ""

    def _project(self, text: str, places: Mapping[Term, str], output: Row, size: float, distinct: bool) -> Select:
        cells = (places[term] if is_variable(term) else self._constants[term] for term in output)
        return Select(f"SELECT {listed(cells)} FROM {text}", output, size, distinct and places.keys() <= set(output))


def union(selects: Sequence[Select]) -> Select:
    """All the rows of statements that have as many columns."""
    if len(selects) == 1:
        return selects[0]
    text = " UNION ALL ".join(select.sql for select in selects)
    return Select(f"SELECT * FROM ({text}) u", selects[0].terms, sum(select.size for select in selects), False)


def _bridgeable(step: JoinStep[Source], rows: float) -> Lookup[Source] | None:
    """The filter to join with the expansion first (see `_bridge`), if that keeps the intermediate result small."""
    if step.expansion and step.filters:
        facts, (keys, values, _), terms = step.expansion
        for closing in step.filters if facts.fan_out(keys) >= BRIDGED_KEY else ():
            meeting = tuple(at for at, term in enumerate(terms) if term in closing.terms or not is_variable(term))
            size = closing.facts.size * facts.fan_out(meeting)
            if not set(meeting).isdisjoint(values) and size <= min(BRIDGE_RATIO * rows, LONGEST_BRIDGE):
                return closing
    return None


def _variables(terms: Iterable[Term]) -> Row:
    return tuple(dict.fromkeys(filter(is_variable, terms)))


def _places(alias: str, terms: Row) -> dict[Term, str]:
    return {term: f"{alias}.c{at}" for at, term in enumerate(terms, 1)}


def _pairing(rows: Select, other: Select, shared: Row) -> tuple[dict[Term, str], str]:
    """Where each term is in a join of `l` and `r`, and its condition. The shared terms come first in `r`."""
    places = _places("r", other.terms) | _places("l", rows.terms)
    return places, " AND ".join(f"{places[term]} = r.c{at}" for at, term in enumerate(shared, 1)) or "1 = 1"


def _where(tests: Sequence[str]) -> str:
    return " WHERE " + " AND ".join(tests) if tests else ""
