"""The bounds of random programs with a key, against the definition of a model and against the reference chase."""

import random
from collections import Counter
from contextlib import closing, suppress
from dataclasses import replace

import pytest

from dlgp.analysis.keys import as_dependency
from dlgp.bounded.structure import Structure
from dlgp.chase.violations import InconsistentError
from dlgp.logic.formulas import EQUALITY, Atom, Constraint, substitute
from dlgp.logic.normal_form import normal_query, normal_rules, violation_query
from dlgp.logic.terms import is_constant
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.reasoning.materialisation import Materialisation, chase_input
from dlgp.reasoning.reasoner import Reasoner
from dlgp.runtime.limits import Budget, LimitReached, Limits
from dlgp.runtime.stops import PAUSE
from dlgp.transform.passes import transform
from dlgp.transform.projection import productive_rules
from tests import reference
from tests.bounded.helpers import bounds_of, keyed_program
from tests.differential import stressed

WORK = 30_000
STEPS = Limits(max_rounds=12, max_facts=1_500, max_rewritings=30)


def assert_model(program, structure):
    """Check the statements as written. Each constant denotes its representative, and equality is identity."""
    structure.facts.require(program.fact_predicates())
    engine, denotation = structure.engine, structure.facts.chase.classes.find
    stored = [predicate for predicate in engine.predicates() if predicate.name[0] != "_"]
    atoms = {Atom(predicate, row) for predicate in stored for rows in engine.rows(predicate) for row in rows}
    written = [rule.head + rule.body for rule in program.rules] + [fact.atoms for fact in program.facts]
    written += [check.body for check in program.constraints]
    names = {t: denotation(t) for part in written for atom in part for t in atom.terms if is_constant(t)}
    domain = {term for atom in atoms for term in atom.terms} | set(names.values())
    atoms |= {Atom(EQUALITY, (term, term)) for term in domain}
    atoms |= {Atom(top, (term,)) for top in program.tops for term in domain}

    assert not program.una or len(set(names.values())) == len(names)
    assert all(reference.holds(substitute(fact.atoms, names), atoms) for fact in program.facts)
    assert not any(reference.holds(substitute(check.body, names), atoms) for check in program.constraints)
    for rule in program.rules:
        head, frontier = substitute(rule.head, names), rule.frontier
        images = {tuple(map(match.get, frontier)) for match in reference.matches(substitute(rule.body, names), atoms)}
        assert all(reference.holds(head, atoms, dict(zip(frontier, row, strict=True))) for row in images), rule


@pytest.fixture
def models(monkeypatch):
    """Checks each structure that turns out to be a model against `models.program`, and counts them."""
    run = Structure.run

    def checked(structure, *arguments):
        run(structure, *arguments)
        program = checked.program
        if not structure.is_model:
            return
        if structure.rules == productive_rules(normal_rules(program.rules, program.tops), program.fact_predicates()):
            assert_model(program, structure)
            checked.count += 1
        elif structure.folding:  # it may leave out keys, but only those that even a deep chase never applies
            keyless = replace(program, rules=[rule for rule in program.rules if not as_dependency(rule)])
            assert_model(keyless, structure)
            assert deep_chase(keyless, 300)[0] == deep_chase(program, 300)[0]

    checked.count = 0
    monkeypatch.setattr(Structure, "run", checked)
    return checked


def outcome(program, store="memory:"):
    """The bound of each query, or None if the program is inconsistent."""
    with bounds_of(program, store) as bounds:
        try:
            bounds.advance(program.queries, Budget(), WORK)
        except InconsistentError:
            return None
        return [bounds.bound(query) for query in program.queries]


def deep_chase(program, facts=1_500):
    """The plain chase, taken far. Returns the answers to each query, or None on a violation; and whether it ended."""
    checks = [Constraint(violation_query(check, program.tops).body) for check in program.constraints]
    rules = normal_rules(program.rules, program.tops)
    budget = Budget(Limits(max_rounds=30, max_facts=facts))
    engines = EngineChoice("memory:")
    chased = transform(chase_input(program, engines, rules, checks, helpers=False))
    facts = Materialisation(program, engines, budget, chased, queried=None, domain=True)
    try:
        with suppress(LimitReached):
            facts.saturate(program.queries)
    except InconsistentError:
        return None, True
    images = [facts.chase.classes.query(normal_query(query, program.tops)) for query in program.queries]
    unions = ([image] if image else [] for image in images)
    return [set(facts.rows(*pair)) for pair in zip(unions, program.queries, strict=True)], facts.ended


def assert_sound(program, bounds):
    expected = deep_chase(program)[0]
    assert (bounds is None) == (expected is None)
    for bound, answers in zip(bounds or (), expected or (), strict=True):
        assert bound.certain <= answers
        assert bound.open is None or answers <= bound.certain | bound.open
    if bounds and not program.tops:  # a shallow chase too, which shares no code with the product
        atoms = reference.chase(program, rounds=4, size=60).atoms
        for query, bound in zip(program.queries, bounds, strict=True):
            assert bound.open is None or reference.answers(query, atoms) <= bound.certain | bound.open


@pytest.mark.parametrize("seeds", [range(start, start + 30) for start in range(0, 90, 30)], ids=str)
def test_models_are_models_and_bounds_hold(seeds, models):
    for seed in seeds:
        models.program = program = keyed_program(random.Random(seed))
        assert_sound(program, outcome(program))
    assert models.count >= len(seeds) // 2


def test_most_endless_chases_with_a_key_are_settled():
    counts = Counter()
    for seed in range(1_000, 1_150):
        program = keyed_program(random.Random(seed))
        if not deep_chase(program, 400)[1]:
            bounds = outcome(program)
            counts[bounds is None or all(bound.complete for bound in bounds)] += 1
    assert counts.total() >= 80
    assert counts[True] >= 0.95 * counts.total(), counts


@pytest.mark.parametrize("seed", range(6))
def test_duckdb_gives_sound_bounds(seed, models):
    models.program = program = keyed_program(random.Random(seed))
    assert_sound(program, outcome(program, "duckdb:"))


class Flickering(Budget):
    """It runs out now and then, at any check outside a block that must finish."""

    def __init__(self, rng):
        super().__init__()
        self.alarm.append(None)
        self._rng = rng
        self.at_deadline = PAUSE

    def check(self):
        self.check_time()

    def check_time(self):
        if self.at_deadline and self._rng.random() < 0.02:
            raise LimitReached(PAUSE)


def test_pauses_and_later_queries_change_no_result(models):
    pauses = compared = 0
    for seed in range(200, 230):
        rng = random.Random(seed)
        models.program = program = keyed_program(rng)
        expected = outcome(program)
        if expected is None or not all(bound.complete for bound in expected):
            continue
        budget = Flickering(rng)
        with bounds_of(program) as bounds:
            for query, wanted in zip(program.queries, expected, strict=True):
                for _ in range(5_000):
                    try:
                        if bounds.advance([query], budget, rng.choice((20, 500))):
                            break
                    except LimitReached:
                        pauses += 1
                assert bounds.bound(query) == wanted, seed
                compared += 1
    assert pauses > 50 and compared > 100


def test_a_turn_that_was_paused_goes_on(monkeypatch):
    run, paused, resumed = Structure.run, [], []

    def watched(structure, *arguments):
        if paused:
            resumed.append(paused.pop() is structure)
        try:
            run(structure, *arguments)
        except LimitReached:
            paused.append(structure)
            raise

    monkeypatch.setattr(Structure, "run", watched)
    for seed in range(200, 250):
        program, budget = keyed_program(rng := random.Random(seed)), Flickering(rng)
        paused.clear()
        with bounds_of(program) as bounds, suppress(InconsistentError):
            for _ in range(20):
                with suppress(LimitReached):
                    bounds.advance(program.queries, budget, 1_000)
    assert len(resumed) > 20 and all(resumed)


def check_auto(program):
    """The whole race, with its plans for keys and its early stops. Returns how many results were complete."""
    expected = deep_chase(program)[0]
    with closing(Reasoner(program, EngineChoice("memory:"))) as reasoner, stressed(step=0.001):
        try:
            outcomes, _ = reasoner.answer(program.queries, "auto", Budget(STEPS), count=False, keep=False)
        except InconsistentError:
            assert expected is None
            return len(program.queries)
    if expected is None:
        assert all(found.stopped and found.open is None for found in outcomes)
    for found, answers in zip(outcomes, expected or (), strict=False):
        assert set(found.rows) <= answers if found.stopped else set(found.rows) == answers
        assert found.open is None or answers <= {*found.rows, *found.open}
    return sum(not found.stopped for found in outcomes)


def test_auto_calls_complete_only_what_a_deep_chase_confirms():
    programs = [keyed_program(random.Random(seed)) for seed in range(2_000, 2_030)]
    assert sum(map(check_auto, programs)) >= 0.95 * sum(len(program.queries) for program in programs)
