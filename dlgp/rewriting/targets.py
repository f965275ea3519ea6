"""The forms that a rewriting is written in, as one table: how each is computed, and how it is spelled."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

from dlgp.logic.decomposition import predicate_names, predicates
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Atoms, Fact, Predicate, Query, Rule, Span
from dlgp.logic.program import Program
from dlgp.logic.terms import is_constant
from dlgp.render.stops import sentence
from dlgp.rewriting.rewriter import Cover, Rewriter
from dlgp.rewriting.sql import DIALECTS, Statement, domain_definition
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import Budget
from dlgp.runtime.stops import Stop
from dlgp.syntax.writer import Writer

_NAMED_TABLES = "ranges over all terms, but reads only the tables of the predicates that the inputs name"
_SHARED_TERMS = "ranges over all terms, so in this text the constants of the other queries are among its answers"


class _Found(NamedTuple):
    """All that the text of a rewriting is made from."""

    rewriter: Rewriter
    program: Program
    query: Query
    union: tuple[Query, ...]
    part_rules: list[Rule]


@dataclass(frozen=True)
class Rewriting:
    """The rewriting of one query. Its text is only built when it is asked for."""

    label: str
    to: str
    """The form of `text`."""
    queries: tuple[Query, ...] = field(repr=False)
    """The conjunctive queries that `text` holds: pivotal ones for `pivotal`, `datalog` and `sql`."""
    stopped: Stop | None
    """Why it may miss answers; None if it is complete."""
    _found: _Found = field(repr=False, compare=False)

    @property
    def count(self) -> int:
        return len(self.queries)

    @property
    def reason(self) -> str:
        """`stopped` in words; empty if the result is complete."""
        return sentence(self.stopped)

    @property
    def complete(self) -> bool:
        return not self.stopped

    @cached_property
    def text(self) -> str:
        return document([self])

    def __str__(self) -> str:
        return self.text

    def sql(self, dialect: str = "standard", *, schema: bool = False) -> str:
        """`text` for `to="sql"`, in a dialect. With `schema`, missing tables are created first."""
        if self.to != "sql":
            raise ValueError(f'only a rewriting made with to="sql" has SQL, and this one is {self.to}')
        return sql_script([self], dialect, schema=schema)

    def to_json(self, count_only: bool = False) -> dict[str, object]:
        result: dict[str, object] = {"label": self.label}
        if not count_only and TARGETS[self.to].write is _write_queries:
            write = Writer().statement
            result["rewritings"] = [write(Query(query.answer, query.body)) for query in self.queries]
        elif not count_only:
            result["rewritings"] = [self.text]
        result |= {"count": self.count, "complete": self.complete}
        return result if self.complete else result | {"reason": self.reason}


def rewrite(rewriter: Rewriter, program: Program, query: Query, to: str, budget: Budget) -> Rewriting:
    if to not in TARGETS:
        raise ValueError(f"unknown form {to!r}: choose from {', '.join(TARGETS)}")
    (union, stopped), part_rules = TARGETS[to].find(rewriter, query, budget)
    for left, right, _ in program.equalities():
        stopped = Stop("equality_fact", about=(left, right))
        break
    held = [Query(rule.head[0].terms, rule.body, query.label) for rule in part_rules] or union
    queries = tuple([_writable(one, program) for one in held])
    return Rewriting(query.label, to, queries, stopped, _Found(rewriter, program, query, union, part_rules))


def document(rewritings: Sequence[Rewriting]) -> str:
    """Rewritings of one program to one form, as a single text."""
    return TARGETS[rewritings[0].to].write(rewritings) if rewritings else ""


def domain_warnings(rewritings: Sequence[Rewriting]) -> list[Diagnostic]:
    """Where `@top` holds of other terms in the `document` of these rewritings than it does for `dlgp query`."""
    ranging = [one for one in rewritings if _ranges_over_all(one)]
    if not ranging or (to := ranging[0].to) in ("sparql", "cypher"):
        return []
    if to == "sql":
        message, hint = _NAMED_TABLES, "if the database has other predicates, give the data files too"
    else:
        message, hint = _SHARED_TERMS, "rewrite one query at a time, with --label or -q"
        # The rules of `datalog` put the constants of every query into the program.
        mentioned = [set(_constants(one._found.program, one._found.query)) for one in ranging]
        others = [_constants(Program(), one._found.query) for one in rewritings if to == "datalog"]
        shared = set[str]().union(*mentioned, *others)
        ranging = [one for one, own in zip(ranging, mentioned, strict=True) if own != shared]
    spans = [one._found.query.span or Span("<query>", 1) for one in ranging]
    return [
        Diagnostic("warning", "all-terms", f"{one.label or 'the query'} {message}", span, hint)
        for one, span in zip(ranging, spans, strict=True)
    ]


def sql_script(rewritings: Sequence[Rewriting], dialect: str = "standard", *, schema: bool = False) -> str:
    """A statement for each rewriting; with `schema`, after those that create the tables they read."""
    if dialect not in DIALECTS:
        raise ValueError(f"unknown dialect {dialect!r}: choose from {', '.join(DIALECTS)}")
    tables: dict[str, None] = {}
    blocks = []
    for rewriting in rewritings:
        rewriter, program, query, union, part_rules = rewriting._found
        queries, rules = rewriter.factored_views(union, part_rules)
        if any(atom.predicate == DOMAIN for body in _bodies(queries, rules) for atom in body):
            rules = _domain(program, query) + rules
        statement = Statement(len(query.answer), queries, rules, DIALECTS[dialect])
        tables |= dict.fromkeys(statement.schema() if schema else ())
        blocks.append("\n".join([_heading("--", rewriting), *_remarks("--", [rewriting]), statement.text]))
    return "\n".join(["".join(tables), *blocks] if tables else blocks)


def _write_queries(rewritings: Sequence[Rewriting]) -> str:
    writer, lines = _start(rewritings)
    for rewriting in rewritings:
        lines += _caveat("%", rewriting)
        lines += map(writer.statement, rewriting.queries)
    return "\n".join([*lines, ""])


def _write_datalog(rewritings: Sequence[Rewriting]) -> str:
    """The compilable rules that matter; then, for each query, rules for an answer predicate, and a query on that."""
    writer, lines = _start(rewritings)
    rewriter, program, *_ = rewritings[0]._found
    lines += map(writer.statement, rewriter.compiled_for(one for found in rewritings for one in found.queries))
    taken = predicate_names(program) | predicate_names(Program(queries=[found._found.query for found in rewritings]))
    stem = "ans"
    while any(re.fullmatch(rf"{stem}\d*(_part\d+)?", name) for name in taken if name.startswith(stem)):
        stem += "x"
    for number, rewriting in enumerate(rewritings, 1):
        lines.append(_heading("%", rewriting))
        lines += map(writer.statement, _datalog(rewriting, f"{stem}{number}" if len(rewritings) > 1 else stem))
    return "\n".join([*lines, ""])


def _datalog(rewriting: Rewriting, name: str) -> Iterator[Rule | Query]:
    _, program, query, union, part_rules = rewriting._found
    # An atom needs an argument, so that of a Boolean query gets a constant.
    answer = Predicate(name, len(query.answer) or 1)
    links = dict.fromkeys(rule.head[0].predicate for rule in part_rules)
    names = {link: Predicate(f"{name}_part{number}", link.arity) for number, link in enumerate(links, 1)}
    for rule, part in zip(part_rules, rewriting.queries, strict=False):
        yield Rule((Atom(names[rule.head[0].predicate], part.answer),), part.body)
    for one in union:
        body = tuple(Atom(names.get(predicate, predicate), terms) for predicate, terms in _writable(one, program).body)
        yield Rule((Atom(answer, one.answer or ("true",)),), body)
    yield Query(query.answer, (Atom(answer, query.answer or ("true",)),), rewriting.label)


def sparql_text(rewritings: Sequence[Rewriting], *, triples: bool = False) -> str:
    """A query for each rewriting. With `triples`, the ternary predicate that RDF was read as stands for any triple."""
    from dlgp.formats.sparql.writer import literal_subjects_of, write_union

    program = rewritings[0]._found.program
    literal_subjects = literal_subjects_of(program)
    write = partial(write_union, prefixes=program.prefixes, literal_subjects=literal_subjects, triples=triples)
    return "\n".join(
        "".join(line + "\n" for line in _caveat("#", rewriting))
        + write(found.union, constants=_constants(program, found.query), width=len(found.query.answer))
        for rewriting in rewritings
        for found in [rewriting._found]
    )


def cypher_text(rewritings: Sequence[Rewriting], layout: str = "edges") -> str:
    """A statement for each rewriting, over a layout of the graph database."""
    from dlgp.stores.ladybug.cypher import write_union

    blocks = []
    for rewriting in rewritings:
        _, program, query, union, _ = rewriting._found
        blocks.append(f"{_heading('//', rewriting)}\n{write_union(union, layout, _constants(program, query))}")
    return "\n".join(blocks)


def _start(rewritings: Sequence[Rewriting]) -> tuple[Writer, list[str]]:
    """A writer for a dlgp text, and the text's header.

    Where a variable ranges over all terms, the header also names the constants that only the rules or the query hold.
    """
    program = rewritings[0]._found.program
    writer = Writer(program.prefixes)
    used = {atom.predicate for rewriting in rewritings for query in rewriting.queries for atom in query.body}
    constants = {term for one in rewritings if _ranges_over_all(one) for term in _constants(program, one._found.query)}
    top = min(program.tops, default=EQUALITY)
    facts = [Fact((Atom(top, (constant,) * top.arity),)) for constant in sorted(constants)]
    header = writer.header(Program(tops=program.tops & used))
    return writer, [*header, *_remarks("%", rewritings), *map(writer.statement, facts)]


def _ranges_over_all(rewriting: Rewriting) -> bool:
    found = rewriting._found
    return any(atom.predicate == DOMAIN for body in _bodies(found.union, found.part_rules) for atom in body)


def _remarks(mark: str, rewritings: Sequence[Rewriting]) -> list[str]:
    return [_comment(mark, warning.message) for warning in domain_warnings(rewritings)]


def _heading(mark: str, rewriting: Rewriting) -> str:
    text = rewriting.label or "query"
    if rewriting.reason:
        text += f" is incomplete: {rewriting.reason}"
    elif not rewriting.queries:
        text += " can have no answer"
    return _comment(mark, text)


def _comment(mark: str, text: str) -> str:
    return f"{mark} {''.join(letter if letter.isprintable() else ' ' for letter in text)}"


def _caveat(mark: str, rewriting: Rewriting) -> list[str]:
    """The heading, if it says more than the label."""
    return [] if rewriting.complete and rewriting.queries else [_heading(mark, rewriting)]


def _writable(query: Query, program: Program) -> Query:
    """The query with the program's `@top` in place of `DOMAIN`, or `X = X` if there is none."""
    if not query.body or query.body[-1].predicate != DOMAIN:
        return query
    top = min(program.tops, default=EQUALITY)
    body = tuple(Atom(top, atom.terms * top.arity) if atom.predicate == DOMAIN else atom for atom in query.body)
    return Query(query.answer, body, query.label, query.span)


def _bodies(*groups: Sequence[Query | Rule]) -> Iterator[Atoms]:
    return (statement.body for group in groups for statement in group)


def _domain(program: Program, query: Query) -> list[Rule]:
    """`@top` ranges over the terms of every table, and the constants of the rules, the constraints and the query."""
    return domain_definition(predicates(program) | predicates(Program(queries=[query])), _constants(program, query))


def _constants(program: Program, query: Query) -> list[str]:
    groups = [*_bodies(program.rules, [query]), *(rule.head for rule in program.rules)]
    groups += [constraint.body for constraint in program.constraints]
    terms = {term for atoms in groups for atom in atoms for term in atom.terms}.union(query.answer)
    return sorted(filter(is_constant, terms))


def _unfolded(rewriter: Rewriter, query: Query, budget: Budget) -> tuple[Cover, list[Rule]]:
    return rewriter.ucq(query, budget), []


def _pivotal(rewriter: Rewriter, query: Query, budget: Budget) -> tuple[Cover, list[Rule]]:
    return rewriter.pivotal(query, budget), []


class TargetForm(NamedTuple):
    find: Callable[[Rewriter, Query, Budget], tuple[Cover, list[Rule]]]
    write: Callable[[Sequence[Rewriting]], str]


TARGETS = {
    "ucq": TargetForm(_unfolded, _write_queries),
    "pivotal": TargetForm(_pivotal, _write_queries),
    "datalog": TargetForm(Rewriter.factored, _write_datalog),
    "sql": TargetForm(Rewriter.factored, sql_script),
    "sparql": TargetForm(_unfolded, sparql_text),
    "cypher": TargetForm(_unfolded, cypher_text),
}
