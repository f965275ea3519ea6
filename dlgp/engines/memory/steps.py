"""Steps in memory. The operations up to each grouping are one generated expression:

    ((v0, v2) for (v0, v1) in rows if v0 not in a0 for v2 in a1[v1, a2])

As in `stages`, constants and tables are arguments, so users' text never enters the source.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, count
from typing import Any

from dlgp.engines.memory.stages import tuple_source
from dlgp.engines.protocol import Engine
from dlgp.engines.steps import ABSENT, AntiJoin, Calls, Compute, Filter, Group, JoinWith, Known, Rename, Step
from dlgp.logic.formulas import Predicate
from dlgp.logic.operands import comparison_key
from dlgp.logic.terms import Row, Term, is_null, is_variable
from dlgp.runtime.limits import Budget

REMEMBERED = 1 << 18
_SIGNS = {sign: sign for sign in ("==", "!=", "<", "<=", ">", ">=")}
_Shape = tuple[tuple[int, ...], tuple[int, ...]]
"""The positions that are looked up as terms, and those that are looked up by value."""


class _Results(dict[Row, Row]):
    """For the arguments of a function, its value or nothing."""

    def __init__(self, function: str, calls: Calls, budget: Budget) -> None:
        self._function, self._calls, self._budget = function, calls, budget

    def __missing__(self, arguments: Row) -> Row:
        if self._budget.alarm:
            self._budget.check()
        if len(self) > REMEMBERED:
            self.clear()
        value = self._calls.value(self._function, arguments)
        found = self[arguments] = () if value is None else (value,)
        return found


class _Code:
    """A generator expression, clause by clause."""

    def __init__(self, rows: Iterable[Row], pattern: Row, budget: Budget) -> None:
        self.names: dict[Term, str] = {}
        self._numbers = count()
        self._arguments: list[object] = []
        self._clauses: list[str] = []
        self._poll = f"if not {self.argument(budget.alarm)} or not {self.argument(budget.check)}()"
        source = self.argument(rows)
        self.loop(tuple_source(map(self.bind, pattern)), source)

    def argument(self, value: object) -> str:
        self._arguments.append(value)
        return f"a{len(self._arguments) - 1}"

    def name(self, term: Term) -> str:
        return self.names[term] if is_variable(term) else self.argument(term)

    def fresh(self) -> str:
        return f"v{next(self._numbers)}"

    def bind(self, variable: Term) -> str:
        self.names[variable] = self.fresh()
        return self.names[variable]

    def loop(self, targets: str, source: str) -> None:
        self.add(f"for {targets} in {source} {self._poll}")

    def add(self, clause: str) -> None:
        self._clauses.append(clause)

    def rows(self, output: Row) -> Iterator[Row]:
        row = tuple_source(map(self.name, output))
        parameters = ", ".join(f"a{place}" for place in range(len(self._arguments)))
        return _compile(f"lambda {parameters}: ({row} {' '.join(self._clauses)})")(*self._arguments)


class MemoryStepRunner:
    """It serves any engine, whose rows then pass through Python."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._indexes: dict[Predicate, dict[_Shape, tuple[int, dict[Any, list[Row]]]]] = {}

    def run(self, step: Step, calls: Calls, since: Mapping[Predicate, int]) -> int:
        budget, source = self._engine.budget, step.source
        rows = self._rows(source.predicate, since.get(source.predicate, 0)) if source else [()]
        code = _Code(rows, source.terms if source else (), budget)
        for operation in step.operations:
            match operation:
                case Known(variable):
                    code.add(f"if {code.name(variable)}[0] != '_' or {code.argument(calls.note_skipped)}()")
                case Filter():
                    _filter(code, operation, calls)
                case Compute(variable, function, arguments):
                    found = (
                        f"{code.argument(_Results(function, calls, budget))}[{tuple_source(map(code.name, arguments))}]"
                    )
                    code.add(f"for {code.bind(variable)} in {found}")
                case AntiJoin(atom):
                    index = self._index(atom.predicate, (tuple(range(len(atom.terms))), ()), 0)
                    code.add(f"if {tuple_source(map(code.name, atom.terms))} not in {code.argument(index)}")
                case JoinWith():
                    self._join(code, operation, since.get(operation.atom.predicate, 0))
                case Rename(variable, term, None):
                    code.names[variable] = code.name(term)
                case Rename(variable, term, Predicate() as pairs):
                    index, old = self._index(pairs, ((0,), ()), 0), code.name(term)
                    found = f"{code.argument(index)}.get(({old},)) or (({old}, {old}),)"
                    code.loop(f"(_, {code.bind(variable)})", f"({found})")
                case Group(keys, totals):
                    groups = _grouped(code, operation, calls, budget)
                    code = _Code(groups, (*keys, *(total.variable for total in totals)), budget)
        output: set[Row] = set()
        try:
            output.update(code.rows(step.target.terms))
        finally:
            added = self._engine.add(step.target.predicate, output)
        return added

    def drop(self, predicates: Sequence[Predicate]) -> None:
        for predicate in predicates:
            self._indexes.pop(predicate, None)
            self._engine.remove(predicate, list(self._rows(predicate, 0)))

    def _rows(self, predicate: Predicate, since: int) -> Iterator[Row]:
        return chain.from_iterable(self._engine.rows(predicate, since))

    def _join(self, code: _Code, join: JoinWith, since: int) -> None:
        predicate, terms = join.atom
        shared = tuple(place for place, term in enumerate(terms) if term in code.names)
        index = self._index(predicate, (shared, tuple(terms.index(other) for _, other in join.equal)), since)
        key = [code.name(terms[place]) for place in shared]
        key += [f"{code.argument(comparison_key)}({code.name(own)})" for own, _ in join.equal]
        targets = [code.fresh() if place in shared else code.bind(term) for place, term in enumerate(terms)]
        code.loop(tuple_source(targets), f"{code.argument(index)}.get({tuple_source(key)}, ())")

    def _index(self, predicate: Predicate, shape: _Shape, since: int) -> dict[Any, list[Row]]:
        """That of a whole predicate is kept, and takes in only the newer rows, since a recursion asks each round."""
        index: dict[Any, list[Row]] = defaultdict(list)
        kept, budget, key = self._indexes.setdefault(predicate, {}), self._engine.budget, _key_function(shape)
        is_whole = not since
        if is_whole:
            since, index = kept.pop(shape, (0, index))
        now = self._engine.tick()
        for row in self._rows(predicate, since):
            if budget.alarm:
                budget.check()
            index[key(row, comparison_key)].append(row)
        if is_whole:
            kept[shape] = now, index
        return index


def _key_function(shape: _Shape) -> Callable[..., Any]:
    cells = [*(f"row[{place}]" for place in shape[0]), *(f"value(row[{place}])" for place in shape[1])]
    return _compile(f"lambda row, value: {tuple_source(cells)}")


def _filter(code: _Code, test: Filter, calls: Calls) -> None:
    left, right = code.name(test.left), code.name(test.right)
    if test.operator == "=":
        code.add(f"if {left} == {right}")
        return
    sign, key = _SIGNS[test.operator], code.argument(comparison_key)
    if sign in ("==", "!="):
        code.add(f"if {key}({left}) {sign} {key}({right})")
        return
    one, other = code.fresh(), code.fresh()
    undefined = f"{code.argument(calls.note_undefined)}('{sign}', ({left}, {right}))"
    code.add(f"for {one} in ({key}({left}),) for {other} in ({key}({right}),)")
    code.add(f"if ({one}[1] {sign} {other}[1] if {one}[0] == {other}[0] != '' else {undefined})")


def _grouped(code: _Code, group: Group, calls: Calls, budget: Budget) -> Iterator[Row]:
    width, spans = len(group.keys), []
    columns = list(group.keys)
    for total in group.totals:
        spans.append(slice(len(columns), len(columns) + len(total.arguments)))
        columns += total.arguments
    members: dict[Row, list[Row]] = defaultdict(list, {} if width else {(): []})
    for row in code.rows(tuple(columns)):
        members[row[:width]].append(row)
    for key, rows in members.items():
        if budget.alarm:
            budget.check()
        values = []
        for total, span in zip(group.totals, spans, strict=True):
            tuples = {row[span] for row in rows}
            if unknown := set(filter(is_null, set(chain.from_iterable(tuples)))):
                calls.skipped |= unknown != {ABSENT}
                tuples = set(filter(unknown.isdisjoint, tuples))
            if (value := calls.total(total.function, tuples)) is None:
                break
            values.append(value)
        else:
            yield (*key, *values)


@lru_cache(maxsize=1024)
def _compile(source: str) -> Callable[..., Iterator[Row]]:
    function: Callable[..., Iterator[Row]] = eval(source, {"__builtins__": {}})
    return function
