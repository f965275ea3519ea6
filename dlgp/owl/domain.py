"""The parts of an ontology's meaning that depend on all the other inputs.

Keys bind named individuals, whichever file names them. `owl:Thing` holds of individuals, but `@top` holds of literals
too. Annotations mean nothing, until a query or a rule asks for them. `with_implied` adds all this to a program.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Constraint, Predicate, Query, Rule, Span, atom, variables
from dlgp.logic.normal_form import normal_rules
from dlgp.logic.program import FactSource, Program
from dlgp.logic.terms import Term, is_constant, is_literal
from dlgp.owl.annotations import AnnotatedAssertions, Annotations, with_feeders
from dlgp.owl.data_ranges import DataRange
from dlgp.owl.gaps import Gap, Gaps
from dlgp.owl.members import Derived, Members, Position, positions_of
from dlgp.owl.model import CONSTANT, DIFFERENT, NAMED, NOTHING, THING, Signature
from dlgp.owl.schema import SCHEMA_PREDICATES, SchemaSource
from dlgp.owl.value_flow import Scans
from dlgp.runtime.diagnostics import Diagnostic

if TYPE_CHECKING:
    from dlgp.logic.extended import ExtendedConstraint, ExtendedRule

_LABEL = "owl:Thing"


class Computing(NamedTuple):
    """A SWRL rule that needs the extended language."""

    statement: "ExtendedRule | ExtendedConstraint"
    outline: Rule | Constraint
    """The same without its built-ins."""
    gap: Gap
    """For the calls that take plain statements only."""


@dataclass(eq=False)
class Background:
    """The `OntologyMetadata` of ontologies that were read together."""

    name: str
    annotations: Sequence[Annotations]
    annotation_rules: Collection[Rule]
    individuals: Sequence[Term]
    ranges: Collection[DataRange]
    data_properties: Collection[Term]
    invents_values: bool
    """Whether a rule gives a data property an unnamed value."""
    signature: Signature = field(default_factory=Signature)
    splits: Sequence[tuple[Term, Term]] = ()
    """Pairs of helper predicates whose members differ."""
    files: Collection[str] = ()
    has_keys: bool = False
    scans: Scans = field(default_factory=Scans)
    warnings: list[Diagnostic] = field(default_factory=list)
    computing: Sequence[Computing] = ()
    gaps: Gaps = field(default_factory=Gaps)
    optional: Collection[Predicate] = ()
    """Helpers and data ranges, which are worth deriving only if something tests them."""
    axiom_queries: set[Predicate] = field(default_factory=set)
    """The predicates of axioms that were asked for as facts. They have a warning of their own."""

    def left_undefined(self) -> set[Predicate]:
        gaps = [*self.gaps.gaps, *(each.gap for each in self.computing)]
        return self.axiom_queries.union(*(gap.predicates(concluded=True) for gap in gaps))

    def annotation_properties(self) -> Iterator[tuple[str, set[Term]]]:
        for held in self.annotations:
            # What is said of a blank node, such as an ontology with no name, is never an answer.
            batches = held.source.batches(None, "")
            yield held.source.name, {name for (name, _), rows in batches if any(all(map(is_constant, r)) for r in rows)}


def backgrounds_of(program: Program) -> list[Background]:
    return [one for one in program.ontologies if isinstance(one, Background)]


def with_computing(program: Program) -> ExtendedProgram:
    """A translation, with its SWRL rules that need the extended language."""
    stated = ExtendedProgram(program)
    for background in backgrounds_of(program):
        for each in background.computing:
            stated.add(each.statement)
    return stated


def without_computing(stated: ExtendedProgram) -> ExtendedProgram:
    own = {id(each.statement) for background in backgrounds_of(stated.pure) for each in background.computing}
    rules = [rule for rule in stated.rules if id(rule) not in own]
    return replace(stated, rules=rules, constraints=[check for check in stated.constraints if id(check) not in own])


def note_missing(program: Program, imports: Iterable[Diagnostic]) -> None:
    """An import that was not found may say anything."""
    for background in backgrounds_of(program):
        background.gaps.gaps += [Gap(warning) for warning in imports if warning.code == "missing-import"]


def abridged(program: Program, queries: Iterable[Query]) -> Program:
    """The program, less the optional conclusions that nothing tests; the same object if there are none."""
    if not (idle := {predicate for background in backgrounds_of(program) for predicate in background.optional}):
        return program
    testing: list[Rule | Constraint | Query] = [*program.rules, *program.constraints, *program.queries, *queries]
    idle -= {one.predicate for each in testing for one in each.body}
    rules = []
    for rule in program.rules:
        head = tuple(one for one in rule.head if one.predicate not in idle)
        if head or not rule.head:
            rules.append(rule if head == rule.head else replace(rule, head=head))
    return program if rules == program.rules else replace(program.copy(), rules=rules)


def with_implied(program: Program, queries: Iterable[Query] = (), schema: SchemaSource | None = None) -> Program:
    """The program with what its ontologies imply about the rest; the same object if that is nothing.

    Calling it again replaces what was added before. Without a `schema`, the hierarchies give no facts.
    """
    if not (backgrounds := backgrounds_of(program)):
        return program
    stated = program.copy()
    stated.sources = list(_stated_sources(program))
    stated.rules = [rule for rule in program.rules if rule.label != _LABEL]
    stated.tops.add(THING)
    result = _Implied(stated, backgrounds, [*program.queries, *queries]).result(schema)
    return program if result == program else result


def _stated_sources(program: Program) -> Iterator[FactSource]:
    for source in program.sources:
        if isinstance(source, AnnotatedAssertions):
            if source.annotations.assertions.predicates():
                yield source.annotations.assertions
        elif not isinstance(source, Derived):
            yield source


def difference_rules(splits: Iterable[tuple[Term, Term]], span: Span | None) -> list[Rule]:
    """What it takes to find all the pairs that are stated to differ. Consistency needs none of these."""
    bodies = [(Atom(DIFFERENT, ("Y", "X")),), *((atom(one, "X"), atom(other, "Y")) for one, other in splits)]
    return [Rule((Atom(DIFFERENT, ("X", "Y")),), body, span=span) for body in bodies]


class _Implied:
    def __init__(self, stated: Program, backgrounds: list[Background], queries: list[Query]) -> None:
        self.stated, self.backgrounds, self.name = stated, backgrounds, backgrounds[0].name
        self.program = stated.copy()
        self.annotating = annotating = {rule for background in backgrounds for rule in background.annotation_rules}
        rules = [rule for rule in stated.rules if rule not in annotating] if annotating else stated.rules
        testing: list[Rule | Constraint | Query] = [*rules, *stated.constraints, *queries]
        self.tests = [one for each in testing for one in each.body]
        self.tested = with_feeders((one.predicate for one in self.tests), annotating)
        self.asked = [term for query in queries for term in query.answer]
        self.asked_annotations: set[Predicate] = set()

    def result(self, schema: SchemaSource | None) -> Program:
        stated, tested = self.stated, self.tested
        for background in self.backgrounds:
            for annotations in background.annotations:
                self._add_annotations(annotations)
        if schema:  # like annotations, these facts make no individuals of classes
            self.asked_annotations.update(asked := sorted(SCHEMA_PREDICATES & tested))
            self.program.sources += [schema(predicate, self.name) for predicate in asked]
        if NAMED in tested:
            self._add_members(NAMED, lambda term: not is_literal(term))
        if CONSTANT in tested:
            self._add_members(CONSTANT, is_constant)
        if any(one.predicate == DIFFERENT and one.terms[0] != one.terms[1] for one in self.tests):
            self._complete_difference()
        if THING in tested:
            self._keep_literals_out_of_thing()
        empty = Constraint((Atom(NOTHING, ("X",)),), span=Span(self.name, 1))
        if empty not in stated.constraints and any(one.predicate == NOTHING for one in self._conclusions()):
            self.program.constraints.append(empty)
        # A store keeps the facts of the file that stated a difference, but not its constraint.
        distinct = Constraint((Atom(DIFFERENT, ("X", "X")),), span=Span(self.name, 1))
        if distinct not in stated.constraints and DIFFERENT in stated.fact_predicates():
            self.program.constraints.append(distinct)
        return self.program

    def _complete_difference(self) -> None:
        known = set(self.stated.rules)
        splits = [split for background in self.backgrounds for split in background.splits]
        self.program.rules += [rule for rule in difference_rules(splits, Span(self.name, 1)) if rule not in known]

    def _add_annotations(self, annotations: Annotations) -> None:
        """Turn into facts the annotations whose properties a rule or a query reads."""
        source, sources = annotations.source, self.program.sources
        asked = [predicate for predicate in source.predicates() if predicate in self.tested]
        self.asked_annotations.update(asked)
        if blank := frozenset(one for one in asked if any(annotations.blank_batches((one,), ""))):
            if annotations.assertions in sources:
                sources[sources.index(annotations.assertions)] = AnnotatedAssertions(annotations, blank)
            elif not annotations.assertions.predicates():
                sources.append(AnnotatedAssertions(annotations, blank))
        for one in asked:
            sources.append(Derived(source.name, one, partial(annotations.ground_rows, one), source.estimate((one,))))

    def _add_members(
        self, predicate: Predicate, chosen: Callable[[Term], bool], positions: Collection[Position] | None = None
    ) -> None:
        """Put in a class the chosen constants: those of facts at the positions, and of all other statements."""
        heads = (one for rule in self.stated.rules for one in rule.head)
        mentioned = {"": [*self.asked, *(term for one in chain(heads, self.tests) for term in one.terms)]}
        for background in self.backgrounds:
            mentioned.setdefault(background.name, []).extend(background.individuals)
        self.program.sources.append(Members(self.stated, mentioned, predicate, chosen, positions).source(self.name))

    def _conclusions(self) -> Iterator[Atom]:
        yield from (one for fact in self.stated.facts for one in fact.atoms)
        yield from (one for rule in self.stated.rules for one in rule.head)

    def _keep_literals_out_of_thing(self) -> None:
        """If there are data values or annotations, say by rules what is an individual, in place of `@top`."""
        valued = self._stated_literals()
        is_mentioned = any(map(is_literal, chain(self.asked, *(one.terms for one in self.tests))))
        if not (
            valued
            or self.asked_annotations
            or is_mentioned
            or any(background.invents_values for background in self.backgrounds)
        ):
            return
        valued |= {(Predicate(name, 2), 1) for each in self.backgrounds for name in each.data_properties}
        valued |= {(one.predicate, 0) for each in self.backgrounds for one in each.ranges}
        # The `@top` of another file does hold of literals, and an equality in a body passes them on.
        tops = self.stated.tops - {THING}
        rules = normal_rules([*self.stated.rules, *(Rule(fact.atoms, ()) for fact in self.stated.facts)], tops)
        valued.add((DOMAIN, 0))
        _spread(valued, rules)
        if self.asked_annotations:
            # Being annotated makes no individual of a class, unless a domain or a range says that it is one.
            typing = {(rule.head, rule.body) for rule in self.annotating if rule.head[0].predicate.arity == 1}
            valued |= {(predicate, index) for predicate in self.asked_annotations for index in range(predicate.arity)}
            _spread(valued, [rule for rule in rules if (rule.head, rule.body) not in typing])
        span = Span(self.name, 1)
        self.program.tops.discard(THING)
        self.program.rules.append(Rule((Atom(THING, ("X",)),), (), _LABEL, span))
        predicates = self.stated.fact_predicates() | {one.predicate for one in self._conclusions()}
        for predicate in sorted(predicates - {THING, EQUALITY} - tops):
            terms = ("X", "Y")[: predicate.arity] if predicate.arity < 3 else [f"X{n}" for n in range(predicate.arity)]
            head = tuple(Atom(THING, (term,)) for index, term in enumerate(terms) if (predicate, index) not in valued)
            if head:
                self.program.rules.append(Rule(head, (Atom(predicate, tuple(terms)),), _LABEL, span))
        self._add_members(THING, lambda term: not is_literal(term), valued)

    def _stated_literals(self) -> set[Position]:
        """The positions where facts, heads and the annotations in use put a literal."""
        batches = chain(((one.predicate, [one.terms]) for one in self._conclusions()), self.stated.batches())
        asked_annotations = (
            one.batches(self.asked_annotations, "") for background in self.backgrounds for one in background.annotations
        )
        return {
            (predicate, index)
            for predicate, rows in chain(batches, *asked_annotations)
            for index, column in enumerate(zip(*rows, strict=True))
            if any(map(is_literal, column))
        }


def _spread(positions: set[Position], rules: Sequence[Rule]) -> None:
    """Add the head positions of each variable that can only be at positions in the set, until nothing changes."""
    waiting: dict[Position, list[tuple[set[Position], list[Position]]]] = {}
    for rule in rules:
        for variable in variables(rule.head):
            sources, targets = set(positions_of(variable, rule.body)), positions_of(variable, rule.head)
            # An unnamed value is known by the property that leads to it.
            leading = [position for position in targets if position[1] == 1 and position[0] != DIFFERENT]
            for position in sources or leading:
                waiting.setdefault(position, []).append((sources, targets))
    stack = list(positions)
    while stack:
        for sources, targets in waiting.get(stack.pop(), ()):
            if sources <= positions:
                stack += set(targets) - positions
                positions.update(targets)
