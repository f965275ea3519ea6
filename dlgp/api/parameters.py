"""Giving values to the variables of queries. A value becomes a term, and is never read as text."""

from collections.abc import Mapping
from dataclasses import replace

from dlgp.logic.extended import ExtendedQuery, all_arguments, substituted, variables_in
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import EQUALITY, Atom, Query, Substitution, substitute, variables
from dlgp.logic.python_values import to_term
from dlgp.logic.terms import Term
from dlgp.runtime.diagnostics import input_error
from dlgp.syntax.queries import TYPED


def with_values(asked: ExtendedProgram, parameters: Mapping[str, object]) -> ExtendedProgram:
    """Each name must be a variable of one of the queries."""
    queries = asked.all_queries()
    known = dict.fromkeys(name for query in queries for name in _variables(query))
    for name in parameters:
        if name not in known:
            hint = f"the variables are {', '.join(known)}" if known else "it has none"
            raise input_error("unknown-parameter", f"the query has no variable {name}", TYPED, hint)
    terms = {name: _term(name, value) for name, value in parameters.items()}
    return asked.with_queries([_instance(query, terms) for query in queries])


def _variables(query: Query | ExtendedQuery) -> tuple[Term, ...]:
    return variables(query.body) if isinstance(query, Query) else tuple(variables_in(all_arguments(query)))


def _term(name: str, value: object) -> Term:
    try:
        if (term := to_term(value)) is not None:
            return term
        reason = f"{value!r} is a missing value, which matches nothing"
    except (TypeError, ValueError) as error:
        reason = str(error)
    raise input_error("bad-parameter", f"the parameter {name}: {reason}", TYPED)


def _instance(query: Query | ExtendedQuery, terms: Substitution) -> Query | ExtendedQuery:
    """An answer variable stays, tied to its value, so that its column keeps its name."""
    ties = tuple(Atom(EQUALITY, (name, term)) for name, term in terms.items() if name in query.answer)
    if isinstance(query, Query):
        return replace(query, body=substitute(query.body, terms) + ties)
    image = substituted(query, terms)
    assert isinstance(image, ExtendedQuery)
    answer = tuple(old if isinstance(old, str) else new for old, new in zip(query.answer, image.answer, strict=True))
    return replace(image, answer=answer, literals=image.literals + ties)
