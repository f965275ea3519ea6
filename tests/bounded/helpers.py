from contextlib import closing

from dlgp.logic.formulas import EQUALITY, Atom, Constraint, Fact, Query, Rule
from dlgp.logic.normal_form import normal_rules, violation_query
from dlgp.reasoning.bounding import open_bounds
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.runtime.limits import Budget
from tests.generators import CONSTANTS, PREDICATES, random_atom, random_program, random_query

P, Q, R, S, _ = PREDICATES


def bounds_of(program, store="memory:", queries=None):
    rules = normal_rules(program.rules, program.tops)
    checks = [Constraint(violation_query(check, program.tops).body) for check in program.constraints]
    queries = program.queries if queries is None else queries
    return closing(open_bounds(program, EngineChoice(store), Budget(), rules, checks, queries))


def keyed_program(rng):
    """A chain of existential rules that starts from a fact, a key, other rules, and queries of which one is cyclic."""
    top = rng.random() < 0.3
    program = random_program(rng, rules=3, equality=rng.random() < 0.3, top=top, constraints=True)
    link, keyed = rng.choice((R, S)), rng.choice((R, S))
    kind, next_kind = rng.choice((P, Q)), rng.choice((P, Q))

    def edge(predicate, *ends):
        return Atom(predicate, ends if rng.random() < 0.7 else ends[::-1])

    program.facts.append(Fact((Atom(kind, (rng.choice(CONSTANTS),)),)))
    program.rules.append(Rule((edge(link, "X", "Y"), Atom(next_kind, ("Y",))), (Atom(kind, ("X",)),)))
    if next_kind != kind:
        head = edge(rng.choice((R, S)), "X", "Y"), Atom(kind, ("Y",))
        program.rules.append(Rule(head, (Atom(next_kind, ("X",)),)))
    order = rng.choice((1, -1))
    pair = Atom(keyed, ("X", "Y")[::order]), Atom(keyed, ("X", "Z")[::order])
    program.rules.append(Rule((Atom(EQUALITY, ("Y", "Z")),), pair))
    program.una = rng.random() < 0.2
    if rng.random() < 0.2:
        program.facts.append(Fact((random_atom(rng, (), (EQUALITY,)),)))
    ring = ("X", "Y", "Z", "W")[: rng.randint(1, 4)]
    cycle = tuple(edge(rng.choice((link, R, S)), ring[at - 1], ring[at]) for at in range(len(ring)))
    program.queries.append(Query(ring[: rng.randint(0, 1)], cycle))
    program.queries += [random_query(rng, size=2, top=top) for _ in range(2)]
    return program
