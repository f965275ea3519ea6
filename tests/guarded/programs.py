"""Random guarded programs whose chase tends to be endless, and the two ways of answering their queries."""

from dlgp.chase.chase import Chase
from dlgp.engines.memory.engine import MemoryEngine
from dlgp.guarded.answering import prepare
from dlgp.logic.formulas import DOMAIN, Atom, Fact, Predicate, Query, Rule, variables
from dlgp.logic.guards import guard
from dlgp.logic.normal_form import domain_rules, normal_query, normal_rules
from dlgp.logic.program import Program
from dlgp.logic.terms import is_constant
from dlgp.runtime.limits import Budget, LimitReached, Limits
from tests.generators import CONSTANTS, PREDICATES, TOP, random_atom, random_facts, random_query

CLASSES = tuple(Predicate(name, 1) for name in "pquv")
ROLES = (Predicate("r", 2), Predicate("s", 2))


def guarded_rule(rng, constants):
    """A rule of any shape: side atoms, constants, repeated variables, `@top`, several pieces, or no body."""
    body = [random_atom(rng, ("X", "Y", "Z"), (*PREDICATES, *PREDICATES, TOP), constants)]
    terms = variables(body)
    body += [random_atom(rng, terms, PREDICATES, constants) for _ in range(rng.choice((0, 0, 1, 1, 2)))]
    if rng.random() < 0.03:
        body, terms = [], ()
    if rng.random() < 0.45:
        terms += ("E", "E", "F")[: rng.randint(1, 3)]
    return Rule(tuple(random_atom(rng, terms, PREDICATES, constants) for _ in range(rng.randint(1, 3))), tuple(body))


def edge(rng, here, there):
    return Atom(rng.choice(ROLES), (here, there) if rng.random() < 0.65 else (there, here))


def label(rng, term):
    return Atom(rng.choice(CLASSES), (term,))


def tree(rng, size):
    """A tree of `size` edges around X0, with some classes."""
    atoms = [edge(rng, f"X{rng.randint(max(0, node - 2), node - 1)}", f"X{node}") for node in range(1, size + 1)]
    return (*atoms, *(label(rng, f"X{node}") for node in range(size + 1) if rng.random() < 0.4 or not size))


def ontology_rule(rng):
    """An axiom of ELHI. Information goes down the trees, and back up."""
    kind = rng.random()
    if kind < 0.35:
        return Rule((edge(rng, "X0", "E"), label(rng, "E")), (label(rng, "X0"),))
    if kind < 0.45:
        return Rule((edge(rng, "X0", "X1"),), (edge(rng, "X0", "X1"), label(rng, "X0"))[: rng.randint(1, 2)])
    if kind < 0.55:
        return Rule((label(rng, "X0"),), (label(rng, "X0"), label(rng, "X0")))
    body = tree(rng, rng.choice((1, 1, 1, 2, 3)))
    if rng.random() < 0.1:
        body += (edge(rng, "V", "W"), label(rng, "W"))
    return Rule((label(rng, "X0"),), body)


def value_rule(rng):
    """An axiom with a named individual, through which the trees can tell each other what they hold."""
    named = rng.choice(CONSTANTS[:2])
    head = rng.choice((edge(rng, "X0", named), edge(rng, "X0", named), label(rng, named), label(rng, "X0")))
    return Rule((head,), (label(rng, "X0"), *rng.choice(((), (), (label(rng, named),), (edge(rng, "X0", named),)))))


def ontology_query(rng):
    body = tree(rng, rng.randint(0, 4))
    terms = variables(body)
    if rng.random() < 0.25:
        body += (edge(rng, rng.choice(terms), rng.choice(terms + CONSTANTS[:1])),)
    return Query(tuple(rng.choice(terms) for _ in range(rng.choice((0, 1, 1, 1, 2)))), body)


def carrying_rule(rng):
    """A rule over a ternary guard, which can carry a term down the tree for ever."""
    terms = ["X", "Y", "Z"]
    body = [Atom(PREDICATES[-1], tuple(terms))]
    body += [random_atom(rng, terms, PREDICATES[:4], 0.03) for _ in range(rng.choice((0, 1, 1)))]
    if rng.random() < 0.6:
        return Rule((random_atom(rng, terms, PREDICATES, 0.03),), tuple(body))
    terms = rng.sample([*rng.sample(terms, 2), "E"], 3)
    return Rule((Atom(PREDICATES[-1], tuple(terms)), random_atom(rng, terms, PREDICATES[:4], 0)), tuple(body))


def any_program(rng):
    constants = rng.choice((0, 0.05, 0.15))
    rules = [guarded_rule(rng, constants) for _ in range(rng.randint(3, 8))]
    queries = [random_query(rng, size=4, top=True) for _ in range(6)]
    return Program(facts=random_facts(rng, 6), rules=rules, queries=queries, tops={TOP})


def ontology_program(rng):
    facts = [label(rng, rng.choice(CONSTANTS)) for _ in range(rng.randint(1, 4))]
    facts += [edge(rng, rng.choice(CONSTANTS), rng.choice((*CONSTANTS, "N"))) for _ in range(rng.randint(0, 3))]
    rules = [ontology_rule(rng) for _ in range(rng.randint(4, 10))]
    rules += [value_rule(rng) for _ in range(rng.choice((0, 0, 3)))]
    return Program(facts=[Fact(tuple(facts))], rules=rules, queries=[ontology_query(rng) for _ in range(6)])


def carrying_program(rng):
    facts = [*random_facts(rng, 3), Fact((random_atom(rng, (), PREDICATES[-1:]),))]
    rules = [carrying_rule(rng) for _ in range(rng.randint(3, 7))]
    return Program(facts=facts, rules=rules, queries=[random_query(rng, size=4) for _ in range(6)])


KINDS = {"any": any_program, "ontology": ontology_program, "carrying": carrying_program}


def loaded(program, engine):
    """The normal rules and queries. The engine gets the facts, and their terms as its domain."""
    engine.load(program, None)
    engine.add(DOMAIN, [(term,) for _, rows in program.batches() for row in rows for term in row])
    return normal_rules(program.rules, program.tops), [normal_query(query, program.tops) for query in program.queries]


def guarded_answers(program, engine=None):
    engine = engine or MemoryEngine()
    rules, queries = loaded(program, engine)
    assert guard(rules) is not None
    return [set(engine.select(union)) for union in prepare(engine, rules, queries, engine.budget)]


def chased(program, max_facts):
    """An engine with a breadth-first chase of about so many facts, the normal queries, and whether the chase ended."""
    engine = MemoryEngine(Budget(Limits(max_facts=max_facts)))
    rules, queries = loaded(program, engine)
    atoms = [atom for rule in rules for atom in rule.head + rule.body]
    if program.tops:
        engine.add(DOMAIN, [("_:any",), *((term,) for atom in atoms for term in atom.terms if is_constant(term))])
        rules += domain_rules(atom.predicate for atom in atoms)
    try:
        Chase(engine, rules).run()
        ended = True
    except LimitReached:
        ended = False
    return engine, queries, ended


def chase_answers(program, max_facts):
    engine, queries, ended = chased(program, max_facts)
    return [set(engine.select([query])) for query in queries], ended


def sampled_query(rng, program):
    """A query made from a walk through the chase, so that it has a match, often a deep one; None with no facts."""
    engine = chased(program, 200)[0]
    predicates = sorted(predicate for predicate in engine.predicates() if predicate.name[0] != "_")
    atoms = [Atom(p, row) for p in predicates for rows in engine.rows(p) for row in sorted(rows)]
    if not atoms:
        return None
    walk = [rng.choice(atoms)]
    for _ in range(rng.randint(0, 5)):
        term = rng.choice(rng.choice(walk).terms)
        walk.append(rng.choice([atom for atom in atoms if term in atom.terms]))
    terms = sorted({term for atom in walk for term in atom.terms})
    names = {term: term if is_constant(term) and rng.random() < 0.2 else f"V{n}" for n, term in enumerate(terms)}
    answer = tuple(names[term] for term in terms if is_constant(term) and rng.random() < 0.6)
    return Query(answer, tuple(atom.substitute(names) for atom in walk))
