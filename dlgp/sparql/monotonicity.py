"""Whether a row that a query gives on part of a graph is sure to be right on the whole."""

from dlgp.formats.sparql.tree import (
    Application,
    Exists,
    GroupPattern,
    Projection,
    SetFunction,
    SidePattern,
    SparqlExpression,
    SparqlQuery,
    walk,
)


def non_monotone_feature(query: SparqlQuery) -> str | None:
    """What makes the query depend on a fact's absence. Any rows will do for a last `LIMIT` with no order."""
    nodes = list(walk(query.select))
    required = {
        id(part)
        for group in nodes
        if isinstance(group, GroupPattern)
        for condition in group.filters
        for part in _positive_parts(condition)
    }
    for node in nodes:
        if isinstance(node, SidePattern):
            return node.keyword
        if isinstance(node, Exists) and id(node) not in required:
            return "NOT EXISTS"
        if isinstance(node, SetFunction):
            return node.function
        if isinstance(node, Projection):
            if node.offset:
                return "OFFSET"
            if node.limit is not None and (node.order or node is not query.select):
                return "LIMIT"
    return None


def _positive_parts(condition: SparqlExpression) -> list[SparqlExpression]:
    if isinstance(condition, Application) and condition.function in ("&&", "||"):
        return [part for argument in condition.arguments for part in _positive_parts(argument)]
    return [condition]
