"""One engine holds the stated facts and the finished strata. Each chase of the reasoner borrows them from it."""

from collections import Counter
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from dlgp.engines.engine_facts import EngineFacts
from dlgp.engines.protocol import Engine, Task
from dlgp.engines.stepping import Branching, Delivering, runner_for, trunk_for
from dlgp.logic.formulas import Atom, Fact, Predicate, Query, Rule
from dlgp.logic.normal_form import domain_rules
from dlgp.logic.program import Batch, Program
from dlgp.logic.terms import Row, Term, is_variable, null
from dlgp.reasoning.engine_choice import EngineChoice, memory_engine
from dlgp.runtime.limits import Budget
from dlgp.strata.lowering import TOP

RECURSION = 100
"""About how many SQL statements a recursive definition needs: some eight a round, for a dozen rounds."""


class Shelf:
    """Stated facts are loaded when they are first needed, and once."""

    def __init__(
        self, program: Program, engines: EngineChoice, budget: Budget, wanted: Collection[Predicate], recursive: int
    ) -> None:
        """`recursive` counts the definitions that lie in a recursion."""
        self.program = program
        self.stated = program.fact_predicates()
        self._loaded: set[Predicate] = set()
        self._additions = 0
        self.top: Collection[Term] = ()
        """What `TOP` holds, if it is read, beside the terms of the stated facts."""
        database, named = engines.database, engines.store in ("memory:", "duckdb:")
        stays = isinstance(database, Branching)
        self.engine: Engine
        with budget.unlimited():
            if isinstance(database, Branching):
                self.engine = database.trunk(budget)
            else:  # a store that runs no steps gives its facts to a temporary engine
                chooser = EngineChoice(engines.store if named else None)
                self.engine = trunk_for(
                    chooser.open(budget, program, wanted, len(program.rules) + RECURSION * recursive)
                )
        self.runner = runner_for(self.engine)
        self.engines = _Borrowers(self.engine, movable=not (stays or named), slowdown=engines.slowdown if stays else 1)

    def require(self, predicates: Collection[Predicate]) -> None:
        if TOP in predicates and TOP not in self._loaded:
            self.require(self.stated)
            self.engine.add(TOP, [(term,) for term in (*self.top, null("anything"))])
            rules = (rule for rule in domain_rules(self.stated) if rule.head)
            self.engine.derive(
                [Task(Rule(tuple(Atom(TOP, one.terms) for one in rule.head), rule.body), 0) for rule in rules]
            )
            self._loaded.add(TOP)
        if missing := self.stated.intersection(predicates) - self._loaded:
            self.engine.budget.status = "loading facts"
            self.engine.load(self.program, missing)
            self._loaded |= missing

    def extend(self, program: Program, addition: Program) -> None:
        """Take in more facts; `program` is the whole, with them."""
        predicates = addition.fact_predicates()
        self.require(predicates)  # from the old whole, so that no null is loaded under two names
        self._additions += 1
        self.engine.load(addition, None, f"a{self._additions}")
        self.program = program
        self.stated |= predicates
        self._loaded |= predicates

    def size(self, predicate: Predicate) -> int:
        """The number of facts, which is an estimate if the predicate is not loaded yet."""
        is_pending = predicate in self.stated and predicate not in self._loaded
        return self._estimates[predicate] if is_pending else self.engine.size(predicate)

    def take(self, target: Atom, engine: Engine, union: Sequence[Query]) -> None:
        """Add the answers to a union on a workspace's engine, nulls included, in place of the target's variables."""
        union = [replace(query, answer=_padded(target, query.answer)) for query in union]
        if not (isinstance(engine, Delivering) and engine.deliver(union, self.engine, target.predicate)):
            self.engine.add(target.predicate, engine.select(union, certain=False))

    def take_rows(self, target: Atom, rows: Iterable[Row]) -> None:
        self.engine.add(target.predicate, [_padded(target, row) for row in rows])

    @cached_property
    def _estimates(self) -> Counter[Predicate]:
        found = Counter(atom.predicate for fact in self.program.facts for atom in fact.atoms)
        for source in self.program.sources:
            found.update({predicate: source.estimate({predicate}) for predicate in source.predicates()})
        return found


def _padded(target: Atom, row: Row) -> Row:
    terms = iter(row)
    return tuple([next(terms) if is_variable(term) else term for term in target.terms])


class Shelved:
    """Some predicates of the shelf, as a `FactSource`. Their nulls keep their names, whatever the scope."""

    name = "<strata>"

    def __init__(self, shelf: Shelf, predicates: Iterable[Predicate]) -> None:
        self._shelf = shelf
        self._predicates = frozenset(predicates)

    def predicates(self) -> Collection[Predicate]:
        return self._predicates

    def estimate(self, wanted: Container[Predicate] | None = None) -> int:
        return sum(map(self._shelf.size, self._among(wanted)))

    def count(self) -> int:
        return sum(map(self._shelf.engine.size, self.lend(None)[1]))

    def batches(self, wanted: Container[Predicate] | None, scope: str) -> Iterator[Batch]:
        engine, predicates = self.lend(wanted)
        return ((predicate, rows) for predicate in predicates for rows in engine.rows(predicate))

    def statements(self) -> Iterator[Fact]:
        engine, predicates = self.lend(None)
        facts = EngineFacts(engine, verbatim=True).statements()
        return (fact for fact in facts if fact.atoms[0].predicate in predicates)

    def lend(self, wanted: Container[Predicate] | None) -> tuple[Engine, Collection[Predicate]]:
        self._shelf.require(predicates := self._among(wanted))
        return self._shelf.engine, sorted(predicates)

    def _among(self, wanted: Container[Predicate] | None) -> Collection[Predicate]:
        if isinstance(wanted, set):
            return self._predicates & wanted
        return [predicate for predicate in self._predicates if wanted is None or predicate in wanted]


class _Borrowers(EngineChoice):
    """Opens engines beside the shelf's. A chase may still move to another, which then gets a copy of what it reads."""

    def __init__(self, lender: Engine, *, movable: bool, slowdown: float) -> None:
        super().__init__()
        self._lender, self._movable, self._slowdown = lender, movable, slowdown

    @property
    def automatic(self) -> bool:
        return self._movable

    @property
    def slowdown(self) -> float:
        return self._slowdown

    def open(self, budget: Budget, program: Program, wanted: Collection[Predicate], rules: int) -> Engine:
        return self._lender.branch() if isinstance(self._lender, Delivering) else memory_engine(budget)
