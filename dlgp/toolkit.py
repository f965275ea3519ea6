"""The building blocks of existential rules, named as in the paper on Graal (Baget et al., RuleML 2015).

Each function takes dlgp text or objects, and is a thin door to the code that the reasoner runs. None has a time limit.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from dlgp.api.statements import (
    Kind,
    Statements,
    atoms_of,
    fresh_variable,
    of_kind,
    parsed,
    read_predicate,
    read_term,
    statements_of,
)
from dlgp.logic import formulas, homomorphism, unifiers
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Constraint, Fact, Query, Rule, Statement, substitute, variables
from dlgp.logic.python_values import to_term
from dlgp.logic.terms import Term, is_null
from dlgp.logic.unifiers import PieceUnifier
from dlgp.rewriting.cover import MinimalCover
from dlgp.runtime.limits import Budget

if TYPE_CHECKING:
    import networkx

__all__ = [
    "Atom",
    "Constraint",
    "Fact",
    "PieceUnifier",
    "Query",
    "Rule",
    "apply_rule",
    "atom",
    "core",
    "cover",
    "dependency_graph",
    "direct_rewriting",
    "homomorphisms",
    "parse",
    "piece_unifiers",
    "rewriting_step",
    "subsumes",
]


def parse(text: str, *, prefixes: Mapping[str, str] | None = None) -> list[Statement]:
    """The facts, rules, constraints and queries of a text, in order. Raises `InputError`."""
    return parsed(text, prefixes)


def atom(predicate: str, *terms: object) -> Atom:
    """A `str` is a term in dlgp's spelling: `atom("age", "X", 41)`. Any other value is taken as `add_facts` does."""
    spelled = [read_term(term) if type(term) is str else to_term(term) for term in terms]
    if not spelled or None in spelled:
        raise ValueError("an atom needs at least one term, and a variable for a value that is unknown")
    return formulas.atom(read_predicate(predicate), *filter(None, spelled))


def homomorphisms(source: Statements, target: Statements) -> Iterator[dict[Term, Term]]:
    """Each substitution of the variables and nulls of one set of atoms that maps it into another."""
    atoms, nulls = _nulls_as_variables(_atoms(source))
    found = homomorphism.homomorphisms(atoms, _atoms(target))
    return ({nulls.get(term, term): image for term, image in one.items()} for one in found)


def core(formula: Statements) -> Fact | Query:
    """A smallest equivalent subset of a set of atoms, or of a query's body."""
    statements = statements_of(formula)
    if any(isinstance(statement, Query) for statement in statements):
        query = _one(Query, statements)
        return replace(query, body=homomorphism.core(query.body, query.answer))
    atoms, nulls = _nulls_as_variables(_atoms(statements))
    return Fact(substitute(homomorphism.core(atoms), nulls))


def subsumes(general: Query | str, specific: Query | str) -> bool:
    """Containment: whether, on any facts, each answer to `specific` is an answer to `general`."""
    first, second = _comparable([_one(Query, general), _one(Query, specific)])
    return homomorphism.subsumes(first, second)


def cover(queries: Iterable[Query] | str) -> list[Query]:
    """A minimal cover: cores of the most general queries, of which none subsumes another."""
    kept = MinimalCover(Budget())
    for query in _comparable(_all(Query, queries)):
        kept.add(query)
    return list(kept)


def piece_unifiers(query: Query | str, rule: Rule | str, *, aggregated: bool = False) -> list[PieceUnifier]:
    """The most general single-piece unifiers; with `aggregated`, also their compatible sets, each as one unifier."""
    find = unifiers.aggregated_unifiers if aggregated else unifiers.piece_unifiers
    return list(find(_one(Query, query), _one(Rule, rule)))


def direct_rewriting(query: Query | str, unifier: PieceUnifier) -> Query:
    """The query with the body of the unifier's rule in place of its piece."""
    query = _one(Query, query)
    if not set(unifier.piece) <= set(query.body):
        raise ValueError(f"this is not a piece-unifier of {query}")
    return unifiers.direct_rewriting(query, unifier)


def rewriting_step(query: Query | str, rules: Rule | Iterable[Rule] | str) -> list[Query]:
    """All the direct rewritings. They use aggregated unifiers, so no answer is lost if `cover` prunes each step."""
    query = _one(Query, query)
    found = (unifier for rule in _all(Rule, rules) for unifier in unifiers.aggregated_unifiers(query, rule))
    return list(dict.fromkeys(unifiers.direct_rewriting(query, unifier) for unifier in found))


def apply_rule(rule: Rule | str, facts: Statements, homomorphism: Mapping[Term, Term]) -> Fact:
    """The facts and the image of the rule's head, with a fresh variable for each existential one."""
    rule, atoms = _one(Rule, rule), _atoms(facts)
    image = {name: read_term(homomorphism[name]) for name in variables(rule.body) if name in homomorphism}
    if len(image) < len(variables(rule.body)) or not set(substitute(rule.body, image)) <= set(atoms):
        raise ValueError(f"{dict(homomorphism)} does not map the body of the rule into the facts")
    taken = set(variables(atoms))
    image |= {name: fresh_variable(name, taken) for name in rule.existentials}
    return Fact(tuple(dict.fromkeys(atoms + substitute(rule.head, image))))


def dependency_graph(rules: Iterable[Rule] | str) -> "networkx.DiGraph[int]":
    """The unpruned graph of rule dependencies: an arc wherever the target's body has a piece-unifier with the source.

    A node is a rule's index, and has its `rule`. An arc has its `unifiers`.
    """
    import networkx

    listed = _all(Rule, rules)
    graph: networkx.DiGraph[int] = networkx.DiGraph()
    producers: dict[formulas.Predicate, set[int]] = {}
    for index, rule in enumerate(listed):
        graph.add_node(index, rule=rule)
        for predicate, _ in rule.head:
            producers.setdefault(predicate, set()).add(index)
    for target, rule in enumerate(listed):
        for source in sorted({index for predicate, _ in rule.body for index in producers.get(predicate, ())}):
            if found := list(unifiers.piece_unifiers(Query((), rule.body), listed[source])):
                graph.add_edge(source, target, unifiers=found)
    return graph


def _atoms(given: Statements) -> Atoms:
    return _without_equality(atoms_of(given))


def _all(kind: type[Kind], given: Statements) -> list[Kind]:
    found = list(of_kind(kind, statements_of(given)))
    for statement in found:
        if isinstance(statement, Rule | Query):
            _without_equality(statement.body + (statement.head if isinstance(statement, Rule) else ()))
    return found


def _one(kind: type[Kind], given: Statements) -> Kind:
    if len(found := _all(kind, given)) != 1:
        raise ValueError(f"expected one {kind.__name__.lower()}, and there are {len(found)}")
    return found[0]


def _without_equality(atoms: Atoms) -> Atoms:
    """These algorithms would take `=` for an ordinary predicate, and so give wrong results."""
    for found in atoms:
        if found.predicate == EQUALITY:
            raise ValueError(f"only a knowledge base reasons with an equality, such as {found}")
    return atoms


def _comparable(queries: list[Query]) -> list[Query]:
    if len({len(query.answer) for query in queries}) > 1:
        raise ValueError("the queries must have the same number of answer terms")
    return queries


def _nulls_as_variables(atoms: Atoms) -> tuple[Atoms, dict[Term, Term]]:
    """Also gives the way back."""
    names = {term: "N" + term for found in atoms for term in found.terms if is_null(term)}
    return substitute(atoms, names), {name: term for term, name in names.items()}
