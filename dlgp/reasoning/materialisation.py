"""An engine, the facts loaded into it so far, and the chase of a fixed set of rules over them."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache

from dlgp.chase.chase import Chase
from dlgp.chase.schedule import ranks_of
from dlgp.chase.variants import Variant
from dlgp.engines.protocol import Engine, Sorting, Task
from dlgp.logic.formulas import DOMAIN, Atoms, Constraint, Predicate, Query, Rule
from dlgp.logic.normal_form import domain_rules
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term, is_constant, null
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.migration import run_chase
from dlgp.runtime.limits import Budget
from dlgp.transform.chase_input import ChaseInput
from dlgp.transform.relevance import predicates_of, read_by


def chase_input(
    program: Program,
    engines: EngineChoice,
    rules: Sequence[Rule],
    constraints: Sequence[Constraint],
    queries: Sequence[Query] | None = None,
    *,
    helpers: bool,
) -> ChaseInput:
    """What the passes need to know of a chase of the program's facts: for any use, or for these `queries` alone."""

    @cache
    def sizes() -> Counter[Predicate]:
        found = Counter(atom.predicate for fact in program.facts for atom in fact.atoms)
        read = read_by(rules, queries or ())
        for source in program.sources:
            found.update({one: source.estimate({one}) for one in read.intersection(source.predicates())})
        return found

    return ChaseInput(
        rules,
        constraints,
        queries or (),
        stated=program.fact_predicates(),
        size=lambda predicate: sizes()[predicate],
        specialise=queries is not None,
        helpers=helpers,
        cheap_rounds=engines.database is None,
    )


def wanted_predicates(program: Program, chased: ChaseInput, queried: Collection[Predicate] | None) -> set[Predicate]:
    """The predicates to load: those of the chase and the `queried` ones, or all for None."""
    wanted = read_by(chased.rules, chased.constraints) | predicates_of(rule.head for rule in chased.rules)
    return wanted.union(program.fact_predicates() if queried is None else queried)


class Materialisation:
    """Only the predicates that something reads are loaded. With `domain`, all are, and `DOMAIN` holds every term."""

    def __init__(
        self,
        program: Program,
        engines: EngineChoice,
        budget: Budget,
        chased: ChaseInput,
        *,
        queried: Collection[Predicate] | None,
        domain: bool = False,
        variant: Variant = "restricted",
        wrap: Callable[[Engine], Engine] | None = None,
    ) -> None:
        """`chased` comes from the passes. `queried` are the predicates to load beside its own, or None for all.

        `wrap` puts another engine in front of the one that is opened. The chase then never changes engine.
        """
        rules, constraints = chased.rules, chased.constraints
        self.program = program
        self.helpers = chased.helpers
        """Whether the rules were free to be reshaped for speed."""
        self.domain = domain
        self.sure_to_end = False
        self.ended = False
        """Whether the chase has nothing left to do."""
        self._movable = engines.automatic and variant != "core" and wrap is None
        self._wanted = wanted_predicates(program, chased, queried)
        if domain:
            self._wanted |= program.fact_predicates()
        self._stated = program.fact_predicates()
        self._loaded: set[Predicate] = set()
        self._equated = False
        self._views: dict[tuple[Rule, int], int] = {}  # when each was last applied, on the clock of which engine
        self._foreign: set[Term] = set()
        self._additions = 0
        with budget.unlimited():  # even a run with no time left needs an engine, to give its empty answers
            engine = engines.open(budget, program, self._wanted, len(rules))
        engine = wrap(engine) if wrap else engine
        self._links = chased.on_load
        if domain:
            rules = [*rules, *domain_rules(predicate for predicate in self._wanted if predicate.name[0] != "_")]
        self.chase = Chase(engine, rules, constraints, variant=variant, una=program.una)

    @property
    def engine(self) -> Engine:
        return self.chase.engine

    def load(self) -> None:
        """Load the facts that the chase starts from."""
        self.require(self._wanted)

    def require(self, predicates: Iterable[Predicate]) -> None:
        """Load the facts of the predicates, unless they are there."""
        if missing := (set(predicates) - self._loaded) & self._stated:
            self.engine.budget.status = "loading facts"
            self.engine.load(self.program, missing)
            self._absorb(missing, 0)
            self._loaded |= missing

    def extend(self, program: Program, addition: Program) -> None:
        """Take in more facts; `program` is the whole, with them. The chase resumes when it is next run."""
        predicates = addition.fact_predicates()
        self.require(predicates)  # from the old whole, so that no fact is loaded both ways, under two names for a null
        self.program = program
        self._stated |= predicates
        self._loaded |= predicates
        self.ended = False
        self._additions += 1
        now = self.engine.tick()
        self.engine.load(addition, None, f"a{self._additions}")
        self._absorb(predicates, now)
        self._equated = False

    def saturate(self, queries: Sequence[Query] = ()) -> None:
        """Run the chase, with the queries' constants in the domain. It can be run again after `LimitReached`."""
        self.ended = False
        self.load()
        if not self._equated:
            self.chase.equate(self.program.equalities())
            if self.domain:
                self._fill_domain()
            self._equated = True
        if self.domain:
            for constant in sorted({term for query in queries for term in _constants_of(query)}):
                if self.engine.add(DOMAIN, [(self.chase.classes.find(constant),)]):
                    self._foreign.add(constant)
                    self.chase.wake([DOMAIN])
        run_chase(self.chase, movable=self._movable)
        self.ended = True

    def define(self, views: Sequence[Rule]) -> None:
        """Bring up to date the internal predicates that rules with no recursion define."""
        self.require(predicates_of(view.body for view in views))
        ranks, moves = ranks_of(views), self.chase.moves
        for rank in sorted(set(ranks)):
            layer = [view for view, own in zip(views, ranks, strict=True) if own == rank]
            now = self.engine.tick()
            self.engine.derive([Task(view, self._views.get((view, moves), 0)) for view in layer])
            self._views.update(((view, moves), now) for view in layer)

    def rows(self, union: Sequence[Query], asked: Query, limit: int | None = None) -> list[Row]:
        """The certain answers to `asked`, from a union over representatives, or from `limit` of its rows."""
        self.require(predicates_of(query.body for query in union))
        rows = self.engine.select(union, limit=limit)
        if self.chase.classes.has_synonyms:
            alarm, expanded = self.engine.budget.alarm, []
            for row in self.chase.classes.expand(rows):
                expanded.append(row)
                if alarm:
                    self.engine.budget.check()
            rows = expanded
        if others := self._foreign - _constants_of(asked):  # a constant of one query is no answer to another
            rows = [row for row in rows if others.isdisjoint(row)]
        return rows

    def all_rows(self, union: Sequence[Query], asked: Query) -> Sequence[Row]:
        """As `rows`, but sorted and decoded by the engine, if it can."""
        if not isinstance(engine := self.engine, Sorting) or self._foreign - _constants_of(asked):
            return self.rows(union, asked)
        self.require(predicates_of(query.body for query in union))
        return engine.sorted_answers(union, list(self.chase.classes.synonyms()))

    def count(self, union: Sequence[Query], asked: Query) -> int:
        if self.chase.classes.has_synonyms or self._foreign:
            return len(self.rows(union, asked))
        self.require(predicates_of(query.body for query in union))
        return self.engine.count(union)

    def _absorb(self, predicates: set[Predicate], since: int) -> None:
        """Take note of facts that were loaded at the time `since` or later."""
        links = [rule for rule in self._links if rule.body[0].predicate in predicates]
        if links:
            self.engine.derive([Task(rule, since) for rule in links])
        self.chase.absorb(predicates | {rule.head[0].predicate for rule in links})

    def _fill_domain(self) -> None:
        program, engine = self.program, self.engine
        named = [rule.head + rule.body for rule in program.rules] + [check.body for check in program.constraints]
        constants = _constants([*named, *(fact.atoms for fact in program.facts)])
        engine.add(DOMAIN, [(self.chase.classes.find(constant),) for constant in constants])
        stored = [predicate for predicate in engine.predicates() if predicate.name[0] != "_"]
        engine.derive([Task(rule, 0) for rule in domain_rules(stored)])
        if not engine.size(DOMAIN):
            engine.add(DOMAIN, [(null("anything"),)])
        self.chase.wake([DOMAIN])


def _constants(conjunctions: Iterable[Atoms]) -> set[Term]:
    return set(filter(is_constant, {term for atoms in conjunctions for atom in atoms for term in atom.terms}))


def _constants_of(query: Query) -> set[Term]:
    return _constants([query.body]).union(filter(is_constant, query.answer))
