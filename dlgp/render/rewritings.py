"""Rewritings as text: dlgp queries, a Datalog program, SQL, SPARQL or Cypher."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from dlgp.logic.decomposition import predicate_names, predicates
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Atoms, Fact, Predicate, Query, Rule, Span
from dlgp.logic.program import Program
from dlgp.logic.terms import is_constant
from dlgp.render.sql import DIALECTS, Statement, domain_definition
from dlgp.render.stops import sentence
from dlgp.render.words import one_line
from dlgp.rewriting.targets import RewrittenQuery, writable
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.writer import Writer

_NAMED_TABLES = "ranges over all terms, but reads only the tables of the predicates that the inputs name"
_SHARED_TERMS = "ranges over all terms, so in this text the constants of the other queries are among its answers"


def document(
    rewritings: Sequence[RewrittenQuery],
    *,
    dialect: str = "standard",
    schema: bool = False,
    layout: str = "edges",
    triples: bool = False,
) -> str:
    """Rewritings of one program to one form, as a single text. A form ignores the options of the others."""
    if not rewritings:
        return ""
    writers: dict[str, Callable[[Sequence[RewrittenQuery]], str]] = {
        "datalog": _write_datalog,
        "sql": partial(_write_sql, dialect=dialect, schema=schema),
        "sparql": partial(_write_sparql, triples=triples),
        "cypher": partial(_write_cypher, layout=layout),
    }
    return writers.get(rewritings[0].to, _write_queries)(rewritings)


def rewriting_json(rewriting: RewrittenQuery, count_only: bool) -> dict[str, object]:
    result: dict[str, object] = {"label": rewriting.query.label}
    if not count_only and rewriting.to in ("ucq", "pivotal"):
        write = Writer().statement
        result["rewritings"] = [write(Query(query.answer, query.body)) for query in rewriting.queries]
    elif not count_only:
        result["rewritings"] = [document([rewriting])]
    result |= {"count": len(rewriting.queries), "complete": not rewriting.stopped}
    return result | {"reason": sentence(rewriting.stopped)} if rewriting.stopped else result


def domain_warnings(rewritings: Sequence[RewrittenQuery]) -> list[Diagnostic]:
    """Where `@top` holds of other terms in the `document` of these rewritings than it does for `dlgp query`."""
    ranging = [one for one in rewritings if _ranges_over_all(one)]
    if not ranging or (to := ranging[0].to) in ("sparql", "cypher"):
        return []
    if to == "sql":
        message, hint = _NAMED_TABLES, "if the database has other predicates, give the data files too"
    else:
        message, hint = _SHARED_TERMS, "rewrite one query at a time, with --label or -q"
        # The rules of `datalog` put the constants of every query into the program.
        mentioned = [set(_constants(one.program, one.query)) for one in ranging]
        others = [_constants(Program(), one.query) for one in rewritings if to == "datalog"]
        shared = set[str]().union(*mentioned, *others)
        ranging = [one for one, own in zip(ranging, mentioned, strict=True) if own != shared]
    spans = [one.query.span or Span("<query>", 1) for one in ranging]
    return [
        Diagnostic("warning", "all-terms", f"{one.query.label or 'the query'} {message}", span, hint)
        for one, span in zip(ranging, spans, strict=True)
    ]


def _write_sql(rewritings: Sequence[RewrittenQuery], dialect: str, schema: bool) -> str:
    """A statement for each rewriting; with `schema`, after those that create the tables they read."""
    if dialect not in DIALECTS:
        raise ValueError(f"unknown dialect {dialect!r}: choose from {', '.join(DIALECTS)}")
    tables: dict[str, None] = {}
    blocks = []
    for rewriting in rewritings:
        statement = sql_statement(rewriting, dialect, schema)
        tables |= dict.fromkeys(statement.schema() if schema else ())
        blocks.append("\n".join([_heading("--", rewriting), *_remarks("--", [rewriting]), statement.text]))
    return "\n".join(["".join(tables), *blocks] if tables else blocks)


def sql_statement(
    rewriting: RewrittenQuery, dialect: str = "standard", schema: bool = False, *, certain: bool = True
) -> Statement:
    program, query, stored = rewriting.program, rewriting.query, rewriting.stored
    filled = None if stored is None or schema else {*stored.own, *stored.selects, DOMAIN}
    queries, rules = rewriting.rewriter.factored_views(rewriting.union, rewriting.part_rules, filled)
    if any(atom.predicate == DOMAIN for body in _bodies(queries, rules) for atom in body):
        rules = _domain(program, query) + rules
    printed = DIALECTS[stored.dialect if stored and dialect == "standard" else dialect]
    return Statement(len(query.answer), queries, rules, printed, stored, creates=schema, certain=certain)


def _write_queries(rewritings: Sequence[RewrittenQuery]) -> str:
    writer, lines = _start(rewritings)
    for rewriting in rewritings:
        lines += _caveat("%", rewriting)
        lines += map(writer.statement, rewriting.queries)
    return "\n".join([*lines, ""])


def _write_datalog(rewritings: Sequence[RewrittenQuery]) -> str:
    """The compilable rules that matter; then, for each query, rules for an answer predicate, and a query on that."""
    writer, lines = _start(rewritings)
    rewriter, program = rewritings[0].rewriter, rewritings[0].program
    lines += map(writer.statement, rewriter.compiled_for(one for found in rewritings for one in found.queries))
    taken = predicate_names(program) | predicate_names(Program(queries=[found.query for found in rewritings]))
    stem = "ans"
    while any(re.fullmatch(rf"{stem}\d*(_part\d+)?", name) for name in taken if name.startswith(stem)):
        stem += "x"
    for number, rewriting in enumerate(rewritings, 1):
        lines.append(_heading("%", rewriting))
        lines += map(writer.statement, _datalog(rewriting, f"{stem}{number}" if len(rewritings) > 1 else stem))
    return "\n".join([*lines, ""])


def _datalog(rewriting: RewrittenQuery, name: str) -> Iterator[Rule | Query]:
    program, query, part_rules = rewriting.program, rewriting.query, rewriting.part_rules
    # An atom needs an argument, so that of a Boolean query gets a constant.
    answer = Predicate(name, len(query.answer) or 1)
    links = dict.fromkeys(rule.head[0].predicate for rule in part_rules)
    names = {link: Predicate(f"{name}_part{number}", link.arity) for number, link in enumerate(links, 1)}
    for rule, part in zip(part_rules, rewriting.queries, strict=False):
        yield Rule((Atom(names[rule.head[0].predicate], part.answer),), part.body)
    for one in rewriting.union:
        body = tuple(Atom(names.get(predicate, predicate), terms) for predicate, terms in writable(one, program).body)
        yield Rule((Atom(answer, one.answer or ("true",)),), body)
    yield Query(query.answer, (Atom(answer, query.answer or ("true",)),), rewriting.query.label)


def _write_sparql(rewritings: Sequence[RewrittenQuery], triples: bool) -> str:
    """A query for each rewriting. With `triples`, the ternary predicate that RDF was read as stands for any triple."""
    from dlgp.formats.sparql.writer import literal_subjects_of, write_union

    program = rewritings[0].program
    literal_subjects = literal_subjects_of(program)
    write = partial(write_union, prefixes=program.prefixes, literal_subjects=literal_subjects, triples=triples)
    return "\n".join(
        "".join(line + "\n" for line in _caveat("#", found))
        + write(found.union, constants=_constants(program, found.query), width=len(found.query.answer))
        for found in rewritings
    )


def _write_cypher(rewritings: Sequence[RewrittenQuery], layout: str) -> str:
    """A statement for each rewriting, over a layout of the graph database."""
    from dlgp.stores.ladybug.cypher import write_union

    blocks = []
    for rewriting in rewritings:
        text = write_union(rewriting.union, layout, _constants(rewriting.program, rewriting.query))
        blocks.append(f"{_heading('//', rewriting)}\n{text}")
    return "\n".join(blocks)


def _start(rewritings: Sequence[RewrittenQuery]) -> tuple[Writer, list[str]]:
    """A writer for a dlgp text, and the text's header.

    Where a variable ranges over all terms, the header also names the constants that only the rules or the query hold.
    """
    program = rewritings[0].program
    writer = Writer(program.prefixes)
    used = {atom.predicate for rewriting in rewritings for query in rewriting.queries for atom in query.body}
    constants = {term for one in rewritings if _ranges_over_all(one) for term in _constants(program, one.query)}
    top = min(program.tops, default=EQUALITY)
    facts = [Fact((Atom(top, (constant,) * top.arity),)) for constant in sorted(constants)]
    header = writer.header(Program(tops=program.tops & used))
    return writer, [*header, *_remarks("%", rewritings), *map(writer.statement, facts)]


def _ranges_over_all(found: RewrittenQuery) -> bool:
    return any(atom.predicate == DOMAIN for body in _bodies(found.union, found.part_rules) for atom in body)


def _remarks(mark: str, rewritings: Sequence[RewrittenQuery]) -> list[str]:
    return [_comment(mark, warning.message) for warning in domain_warnings(rewritings)]


def _heading(mark: str, rewriting: RewrittenQuery) -> str:
    text = rewriting.query.label or "query"
    if rewriting.stopped:
        text += f" is incomplete: {sentence(rewriting.stopped)}"
    elif not rewriting.queries:
        text += " can have no answer"
    return _comment(mark, text)


def _comment(mark: str, text: str) -> str:
    return f"{mark} {one_line(text)}"


def _caveat(mark: str, rewriting: RewrittenQuery) -> list[str]:
    """The heading, if it says more than the label."""
    return [] if not rewriting.stopped and rewriting.queries else [_heading(mark, rewriting)]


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
