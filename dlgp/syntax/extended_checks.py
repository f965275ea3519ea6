"""The errors and warnings that need a whole extended program, or the functions that its user has defined."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import islice

from dlgp.logic.extended import (
    Aggregate,
    Argument,
    Call,
    Comparison,
    ComputedAtom,
    ExtendedQuery,
    ExtendedRule,
    ExtendedStatement,
    Literals,
    TableAtom,
    aggregates_of,
    all_arguments,
    arguments_of,
    flattened,
    is_identity,
    outputs_of,
    subexpressions,
    substituted,
    variables_in,
)
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Constraint, Predicate, Query, Rule
from dlgp.logic.functions import AGGREGATES, BUILT_IN
from dlgp.logic.program import Program
from dlgp.logic.stratification import Link, NotStratified, stratify
from dlgp.logic.terms import Row
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.builder import MAX_ERRORS
from dlgp.syntax.lints import lint, lint_queries, located, repeated
from dlgp.syntax.places import Lint, Places
from dlgp.syntax.spelling import nearest
from dlgp.syntax.writer import Writer

_SHOWN_LINKS = 12
_HOW = {"": "depends on", "not": "negates", "aggregate": "aggregates", "!=": "has a != that waits for"}
_ELSEWHERE = {"len": "strlen", "length": "strlen", "lower": "lcase", "upper": "ucase", "mean": "avg", "int": "integer"}
"""What other languages call our functions."""


def extended_errors(program: ExtendedProgram, functions: Collection[str] = BUILT_IN) -> list[Diagnostic]:
    """Those that forbid reasoning: `unknown-function` and `not-stratified`."""
    findings = list(islice(_unknown_functions(program, functions), MAX_ERRORS))
    try:
        if program.rules:
            stratify(program)
    except NotStratified as error:
        findings.append(_cycle(list(error.cycle), Writer(program.pure.prefixes)))
    places = Places(program.pure)
    return [replace(places.warning(finding), severity="error") for finding in findings]


def lint_extended(program: ExtendedProgram, defined: Collection[Predicate] = ()) -> list[Diagnostic]:
    """As `lint`. While an import is unread, no predicate is called undefined."""
    outline = outlined(program)
    clauses: list[Rule | Constraint] = [*program.pure.rules, *program.pure.constraints]
    more = _distinct_sums(program.statements()), _duplicates([*program.rules, *program.constraints])
    warnings = lint(outline, _with_views(program, outline, defined), clauses, more)
    return [found for found in warnings if not (program.imports and found.code == "undefined-predicate")]


def lint_extended_queries(
    program: ExtendedProgram, queries: Iterable[Query | ExtendedQuery], defined: Collection[Predicate] = ()
) -> list[Diagnostic]:
    """As `lint_queries`, with `distinct-sum` for these queries and for the rules."""
    asked, outline = list(queries), outlined(program)
    outlines = list(map(query_outline, asked))
    defined = _with_views(program, replace(outline, queries=outlines), defined)
    sums = _distinct_sums([*program.rules, *(query for query in asked if isinstance(query, ExtendedQuery))])
    return lint_queries(outline, outlines, defined) + located(outline, sums)


def outlined(program: ExtendedProgram) -> Program:
    """A plain statement for each extended one, so that the plain lints can read it. It does not mean the same."""
    outline = program.pure.copy()
    for statement in program.statements():
        outline.add(statement_outline(statement))
    return outline


def statement_outline(statement: ExtendedStatement) -> Rule | Constraint | Query:
    """The same predicates and terms, in the order of the text, which is what `Places` needs to find them."""
    if isinstance(statement, ExtendedQuery):
        return query_outline(statement)
    if isinstance(statement, ExtendedRule):
        return Rule(_atoms(statement.head), _atoms(statement.literals), statement.label, statement.span)
    return Constraint(_atoms(statement.literals), statement.label, statement.span)


def query_outline(query: Query | ExtendedQuery) -> Query:
    if isinstance(query, Query):
        return query
    return Query(_terms(query.answer), _atoms(query.literals), query.label, query.span)


def _atoms(literals: Literals) -> Atoms:
    """What has no predicate takes that of equality. An empty string stands for the name of a table or a column."""
    atoms = []
    for literal, _ in flattened(literals):
        arguments = arguments_of(literal)
        match literal:
            case TableAtom():
                arguments = ('""', *(part for argument in arguments for part in ('""', argument)))
            case Comparison("==", Call(), "true"):
                arguments = arguments[:1]
        atoms.append(
            Atom(literal.predicate if isinstance(literal, Atom | ComputedAtom) else EQUALITY, _terms(arguments))
        )
    return tuple(atoms)


def _terms(arguments: Iterable[Argument]) -> Row:
    return tuple([part for part in subexpressions(arguments) if isinstance(part, str)])


def _with_views(program: ExtendedProgram, outline: Program, defined: Collection[Predicate]) -> set[Predicate]:
    """Only the store knows how many columns a view has."""
    names = {view.name for view in program.views}
    clauses: list[Rule | Constraint | Query] = [*outline.rules, *outline.constraints, *outline.queries]
    return {atom.predicate for clause in clauses for atom in clause.body if atom.predicate.name in names}.union(defined)


def _unknown_functions(program: ExtendedProgram, functions: Collection[str]) -> Iterator[Lint]:
    known = [name for name in (*functions, *AGGREGATES) if name.isidentifier()]
    for statement in program.statements():
        calls = (part.function for part in subexpressions(all_arguments(statement)) if isinstance(part, Call))
        for name in dict.fromkeys(calls):
            if name not in functions:
                meant = _ELSEWHERE.get(name.lower()) or nearest(name, known)
                hint = f"did you mean #{meant}?" if meant else "in Python, kb.define adds a function"
                message, fix = f"there is no function #{name}", meant and f"#{meant}"
                yield Lint("unknown-function", message, hint, statement_outline(statement), word=f"#{name}", fix=fix)


def _cycle(cycle: list[Link], writer: Writer) -> Lint:
    def name(predicate: Predicate) -> str:
        return "equality" if predicate == EQUALITY else writer.term(predicate.name)

    first, steps = cycle[0], []
    for derived, rule, read, wait in cycle[:_SHOWN_LINKS]:
        how = _HOW[wait]
        if read == EQUALITY and wait != "!=":
            how = f"has {'a `not`' if wait == 'not' else 'an aggregate'} that waits for"
        span, place = rule.span, ""
        if span and first.rule.span:
            place = f" (line {span.line}{f' of {span.file}' * (span.file != first.rule.span.file)})"
        steps.append(f"{name(derived)} {how} {name(read)}{place}")
    through = {"not": "`not`", "aggregate": "an aggregate"}.get(first.wait, "!=")
    message = f"{name(first.derived)} depends on itself through {through}: {', '.join(steps)}"
    hint = "what is negated or aggregated must be derived first; give the result a predicate of its own"
    if any(link.read == EQUALITY for link in cycle):
        hint = "names are merged first, so an equality in a head cannot rest on this"
        hint += "; @una allows !=" * (first.wait == "!=")
    assert isinstance(first.rule, ExtendedRule)
    more = f", and {len(cycle) - _SHOWN_LINKS:,} more" * (len(cycle) > _SHOWN_LINKS)
    return Lint("not-stratified", message + more, hint, statement_outline(first.rule))


def _distinct_sums(statements: Iterable[ExtendedStatement]) -> Iterator[Lint]:
    """A sum or a mean of one argument, where matches that differ in another variable may give it equal values."""
    for statement in statements:
        atoms = [one for one in statement.literals if isinstance(one, Atom | ComputedAtom | TableAtom)]
        matched = variables_in(argument for atom in atoms if not is_identity(atom) for argument in arguments_of(atom))
        group = [one for one in outputs_of(statement) if not isinstance(one, Aggregate)]
        for function, arguments in dict.fromkeys((one.function, one.arguments) for one in aggregates_of(statement)):
            if function in ("sum", "avg") and len(arguments) == 1:
                own = variables_in(arguments)
                others = [name for name in matched if name not in group and (name,) != own]
                if others:
                    message = f"#{function} takes each distinct value once, however many matches have it"
                    named = [name for name in others if name not in own and not name.startswith("Any")] or ["KEY"]
                    hint = f"add what tells the matches apart, as in #{function}(..., {', '.join(named[:4])})"
                    yield Lint("distinct-sum", message, hint, statement_outline(statement), word=f"#{function}")


def _duplicates(clauses: Iterable[ExtendedStatement]) -> Iterator[Lint]:
    first: dict[ExtendedStatement, ExtendedStatement] = {}
    for clause in clauses:
        names = {name: f"V{number}" for number, name in enumerate(variables_in(all_arguments(clause)))}
        if (earlier := first.setdefault(substituted(clause, names), clause)) is not clause:
            yield repeated(statement_outline(clause), earlier.span)
