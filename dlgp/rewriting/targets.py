"""The forms of a rewriting, and how each is computed. `dlgp.render.rewritings` writes them."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Predicate, Query, Rule
from dlgp.logic.program import Program
from dlgp.rewriting.rewriter import Cover, Rewriter
from dlgp.runtime.limits import Budget
from dlgp.runtime.stops import Stop


class StoredRelations(NamedTuple):
    """Where a relational store has the facts of each predicate. Any other has none."""

    dialect: str
    own: Mapping[Predicate, str]
    """What follows FROM for those that dlgp keeps."""
    selects: Mapping[Predicate, Sequence[str]]
    """Those of the user's tables, as terms."""
    shared: Sequence[str] = ()
    """The common table expressions that those may name."""


class RewrittenQuery(NamedTuple):
    """All that the text of a rewriting is made from."""

    query: Query
    to: str
    union: tuple[Query, ...]
    part_rules: list[Rule]
    """For `datalog` and `sql`: the rules that define the predicates which stand for parts of the query in `union`."""
    queries: tuple[Query, ...]
    """The conjunctive queries that the text holds."""
    stopped: Stop | None
    rewriter: Rewriter
    program: Program
    stored: StoredRelations | None = None
    """For `sql`, if it is to run on a given store."""


def rewrite(rewriter: Rewriter, program: Program, query: Query, to: str, budget: Budget) -> RewrittenQuery:
    if to not in TARGETS:
        raise ValueError(f"unknown form {to!r}: choose from {', '.join(TARGETS)}")
    (union, stopped), part_rules = TARGETS[to](rewriter, query, budget)
    for left, right, _ in program.equalities():
        stopped = Stop("equality_fact", about=(left, right))
        break
    held = [Query(rule.head[0].terms, rule.body, query.label) for rule in part_rules] or union
    queries = tuple([writable(one, program) for one in held])
    return RewrittenQuery(query, to, union, part_rules, queries, stopped, rewriter, program)


def writable(query: Query, program: Program) -> Query:
    """The query with the program's `@top` in place of `DOMAIN`, or `X = X` if there is none."""
    if not query.body or query.body[-1].predicate != DOMAIN:
        return query
    top = min(program.tops, default=EQUALITY)
    body = tuple(Atom(top, atom.terms * top.arity) if atom.predicate == DOMAIN else atom for atom in query.body)
    return Query(query.answer, body, query.label, query.span)


def _unfolded(rewriter: Rewriter, query: Query, budget: Budget) -> tuple[Cover, list[Rule]]:
    return rewriter.ucq(query, budget), []


def _pivotal(rewriter: Rewriter, query: Query, budget: Budget) -> tuple[Cover, list[Rule]]:
    return rewriter.pivotal(query, budget), []


TARGETS: dict[str, Callable[[Rewriter, Query, Budget], tuple[Cover, list[Rule]]]] = {
    "ucq": _unfolded,
    "pivotal": _pivotal,
    "datalog": Rewriter.factored,
    "sql": Rewriter.factored,
    "sparql": _unfolded,
    "cypher": _unfolded,
}
