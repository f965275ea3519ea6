"""Tests and `not` in SQL for a store. Each definition of `dlgp.strata.lowering` becomes a select over rewritings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import count

from dlgp.logic.extended import (
    Assignment,
    Comparison,
    ExtendedQuery,
    ExtendedStatement,
    Literals,
    Negation,
    arguments_of,
    is_identity,
    variables_in,
)
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atom, Predicate, Query, Span, variables
from dlgp.logic.normal_form import normal_query, normal_rules
from dlgp.logic.program import Program
from dlgp.logic.tables import Narrowable
from dlgp.logic.terms import Term, is_variable
from dlgp.render.rewritings import sql_statement
from dlgp.render.sql import DIALECTS
from dlgp.render.stops import sentence
from dlgp.rewriting.targets import RewrittenQuery
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.strata.layers import Dependencies
from dlgp.strata.lowering import Definition, Lowering
from dlgp.transform.relevance import read_by


class SqlDefinitions:
    def __init__(self, program: ExtendedProgram, queries: Sequence[Query | ExtendedQuery], store: Narrowable) -> None:
        self._lowering = lowering = Lowering(replace(program, constraints=[]))
        self._store, self._aliases = store, (f"dlgp_m{number}" for number in count(1))
        self.shared: list[str] = []
        """The rewritings, as common table expressions: SQLite's parser cannot nest them in one another."""
        self.queries = list(map(lowering.query, queries))
        self.program: Program = replace(program.pure, rules=lowering.rules, constraints=lowering.constraints)
        """The plain rules, over the defined predicates."""

    def fill(self, selects: dict[Predicate, list[str]], rewrite: Callable[[Query], RewrittenQuery]) -> None:
        """Add the select of each definition that the queries need. `rewrite` must see those added so far."""
        lowering, tops = self._lowering, self.program.tops
        dependencies = Dependencies(normal_rules(lowering.rules, tops), lowering.definitions)
        for layer in dependencies.layers(read_by(normal_query(query, tops) for query in self.queries)):
            for definition in layer.definitions:
                try:
                    if layer.recursive or lowering.merges or lowering.has_own_top:
                        where = "in a recursion" if layer.recursive else "beside equalities" if lowering.merges else ""
                        raise _NoSql(f"a test or a `not` {where}" if where else "computed values")
                    selects[definition.predicate] = [self._select(definition, rewrite)]
                except _NoSql as error:
                    raise _refusal(str(error), definition.statement, self.program) from None

    def _select(self, definition: Definition, rewrite: Callable[[Query], RewrittenQuery]) -> str:
        outputs = list(map(_term, definition.outputs))
        matches, cells = self._matches(definition.literals, {}, outputs, rewrite)
        listed = (f"{self._sql(term, cells)} AS c{place}" for place, term in enumerate(outputs, 1))
        return f"SELECT {', '.join(listed) or '1 AS holds'} {matches}"

    def _matches(
        self,
        literals: Literals,
        outer: Mapping[Term, str],
        wanted: Sequence[Term],
        rewrite: Callable[[Query], RewrittenQuery],
    ) -> tuple[str, dict[Term, str]]:
        """A FROM and a WHERE, and the SQL for each variable that is bound there."""
        if any(isinstance(one, Assignment) for one in literals):
            raise _NoSql("computed values")
        atoms = [one for one in literals if isinstance(one, Atom)]
        known = {*outer, *variables(one for one in atoms if not is_identity(one))}
        identities = [one for one in atoms if is_identity(one) and known.issuperset(variables([one]))]
        atoms = [one for one in atoms if one not in identities]
        if outer and not outer.keys().isdisjoint(variables(filter(is_identity, atoms))):
            raise _NoSql("an `=` that passes a value into a `not`")
        others = tuple(one for one in literals if one not in atoms)
        used = {*wanted, *outer, *variables_in(arguments_of(Negation(others)))}
        answer, alias = tuple(name for name in variables(atoms) if name in used), next(self._aliases)
        rows = "SELECT 1 AS holds"
        if atoms:
            if (found := rewrite(Query(answer, tuple(atoms)))).stopped:
                raise _NoSql(f"a test or a `not` on a rewriting that is incomplete ({sentence(found.stopped)})")
            rows = sql_statement(found, certain=False).text.removesuffix(";\n")
        self.shared.append(f"{alias} AS (\n{rows}\n)")
        own = {name: f"{alias}.c{place}" for place, name in enumerate(answer, 1)}
        cells = {**outer, **own}
        tests = [f"{own[name]} = {outer[name]}" for name in own if name in outer]
        tests += [" = ".join(self._sql(term, cells) for term in one.terms) for one in identities]
        crossing = variables_in(arguments_of(Negation(tuple(one for one in others if not isinstance(one, Atom)))))
        tests += [f"substr({own[name]}, 1, 1) <> '_'" for name in crossing if name in own]
        for one in others:
            if isinstance(one, Negation):
                tests.append(f"NOT EXISTS (SELECT 1 {self._matches(one.literals, cells, (), rewrite)[0]})")
            elif isinstance(one, Comparison):
                sides = {term: self._sql(term, cells) for term in (_term(one.left), _term(one.right))}
                constants = {sql: term for term, sql in sides.items() if not is_variable(term)}
                tests.append(
                    self._store.value_test(one.operator, sides[_term(one.left)], sides[_term(one.right)], constants)
                )
        return f"FROM {alias}" + f" WHERE {' AND '.join(tests)}" * bool(tests), cells

    def _sql(self, term: Term, cells: Mapping[Term, str]) -> str:
        return cells.get(term) or DIALECTS[self._store.sql_dialect].constant(term)


class _NoSql(Exception):
    """Its argument says what cannot be said."""


def _term(argument: object) -> Term:
    if not isinstance(argument, str):
        raise _NoSql("aggregates or computed values")
    return argument


def _refusal(what: str, statement: ExtendedStatement, program: Program) -> InputError:
    span = statement.span or Span("<input>", 1)
    line = "".join(program.texts.get(span.file, "").split("\n")[span.line - 1 : span.line])
    message, hint = f"rewrite does not support {what}", "`dlgp query` answers such a query"
    return InputError([Diagnostic("error", "not-supported", message, span, hint, line)])
