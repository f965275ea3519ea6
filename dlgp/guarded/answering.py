"""Complete answers to conjunctive queries under guarded rules: saturate the types, then copy the tree witnesses.

The chase of guarded rules is a forest (Calì, Gottlob and Kifer, "Taming the infinite chase"). With the rules as Datalog
plus generators (`normalisation`), a node is an application of a generator, and each atom belongs to the node that made
its youngest null, or to the *base* if it holds none. A node is the child of the one that its trigger belongs to.

1. `roots` and `types` put the whole base in the engine, and fold the trees into a finite graph of types.
2. `tree_witnesses` finds in that graph the parts of each query that match in the tree of a root.
3. Each root gets one copy of each of its witnesses, with fresh nulls. The queries are then evaluated as they are.

Soundness: each atom of a type follows from entailed ground facts, and from its trigger and given atoms, which hold
wherever the type is used. So the facts added over the base are entailed, and each copied witness maps into the chase.

Completeness: unfold the graph of types from the roots, and add the base. In this structure every trigger has its node.
Take a match of a Datalog rule's body. If its guard is in the base, so is the rest, and the engine has applied the rule.
Otherwise all its terms are those of the guard's node, or constants. Its own atoms are in the node's type, as those made
further down are exported. Unless it has the head already, the type lacks none of the inherited atoms: it would ask for
one, the ask would be passed up to where that atom belongs, and be answered there, but no ask is left that can be
answered. The ground atoms are in the base, so no clause waits for them. So the head is in the type, or in the base.
The structure is thus a model, and each certain answer has a match in it. Group the atoms of that match that are outside
the base, by shared variables that map to nulls of the trees. No atom holds nulls of two trees, so a group lies in one
tree, and is a witness of its root. Moving each group to its copy gives a match in the engine with the same answer.
"""

from collections.abc import Iterable, Sequence

from dlgp.engines.protocol import Engine
from dlgp.guarded.normalisation import constants, normalise
from dlgp.guarded.roots import Roots, instances
from dlgp.guarded.tree_witnesses import Forest, QueryPart, TreeWitnesses, maximal
from dlgp.guarded.types import Type
from dlgp.logic.formulas import DOMAIN, Atom, Atoms, Predicate, Query, Rule, variables
from dlgp.logic.guards import abbreviation
from dlgp.logic.homomorphism import components
from dlgp.logic.terms import Row, Term, null
from dlgp.runtime.limits import Budget


def prepare(engine: Engine, rules: Sequence[Rule], queries: Sequence[Query], budget: Budget) -> list[list[Query]]:
    """Add facts to the engine, and give for each query a union that has exactly its certain answers there.

    Rules and queries come in normal form, with no equality, and `guard(rules)` is not None. If they use `DOMAIN`, it
    holds the terms of the facts already. All that is added is entailed, also when `LimitReached` is raised.
    """
    asked = [atom for query in queries for atom in query.body]
    wanted = {atom.predicate for atom in asked}
    normalised = normalise(rules, wanted, budget)
    atoms = asked + [atom for rule in normalised.datalog for atom in rule.body]
    if any(atom.predicate == DOMAIN for atom in atoms):
        _extend_domain(engine, rules)
    atoms += [atom for rule in normalised.datalog for atom in rule.head]
    atoms += [atom for head in normalised.generators.values() for atom in head]

    roots = Roots(engine, normalised, constants(atoms), budget)
    roots.saturate()
    budget.status = "guarded rules: matching the queries"
    types = [found for family in roots.families for found in (family.plain, *family.special_roots())]
    forest = Forest(types, roots.types.clauses, wanted, budget)
    _copy_tree_witnesses(roots, _tree_witness_rules(forest, types, queries, budget), budget)
    return [[query] for query in queries]


def _extend_domain(engine: Engine, rules: Iterable[Rule]) -> None:
    """The constants of the rules are in the domain, which is never empty."""
    terms = constants(atom for rule in rules for atom in rule.head + rule.body)
    if terms or not engine.size(DOMAIN):
        engine.add(DOMAIN, [(term,) for term in sorted(terms) or [null("domain")]])


def _independent_parts(queries: Iterable[Query], budget: Budget) -> Iterable[tuple[Atoms, set[Term]]]:
    """Split the queries at their answer variables, which no tree witness crosses. Equal parts are kept once."""
    parts = {}
    for query in queries:
        budget.check()
        answer = set(query.answer)
        for body in components(query.body, answer):
            if not answer.issuperset(variables(body)):
                parts[abbreviation("part", body, answer).predicate] = body, answer
    return parts.values()


def _tree_witness_rules(
    forest: Forest, types: Iterable[Type], queries: Iterable[Query], budget: Budget
) -> dict[Type, dict[Atom, Rule]]:
    """For each of the types, the rules that copy its tree witnesses, by their body atom."""
    rules: dict[Type, dict[Atom, Rule]] = {found: {} for found in types}
    for body, answer in _independent_parts(queries, budget):
        witnesses = TreeWitnesses(forest, body, answer, budget)
        known: dict[QueryPart, Rule] = {}
        for found, parts in witnesses.find().items():
            for part in maximal(parts, budget) if found in rules else ():
                rule = known.get(part) or known.setdefault(part, witnesses.rule(part))
                rules[found][rule.body[0]] = rule
    return rules


def _copy_tree_witnesses(roots: Roots, rules: dict[Type, dict[Atom, Rule]], budget: Budget) -> None:
    """Collect the terms that each tree witness hangs from, over all roots, so that equal ones are copied once."""
    anchors: dict[Predicate, list[Row]] = {}
    for family in roots.families:
        common = rules[family.plain]
        if anchored := tuple(atom for atom in common if atom.terms):
            roots.datalog.learn(Rule(anchored, (family.plain.trigger,)))
        anchors.update((atom.predicate, [()]) for atom in common if not atom.terms)
        for found, group in family.special_roots().items():
            for atom in rules[found]:
                budget.check()
                if atom not in common:
                    anchors.setdefault(atom.predicate, []).extend(instances(atom, group))
    for predicate, rows in anchors.items():
        roots.datalog.add(predicate, rows)
    roots.datalog.run()
    copiers = {atom.predicate: rule for by_atom in rules.values() for atom, rule in by_atom.items()}
    # Large tree witnesses go first, since their copies often satisfy the small ones.
    for rule in sorted(copiers.values(), key=lambda rule: (-len(rule.head), rule.body[0].predicate)):
        budget.check()
        roots.datalog.invent(rule)
