"""The tree of a SPARQL query. Its terms are dlgp's, and a blank node of a pattern is a variable with no name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from dlgp.logic.formulas import ForeignQuery, Span
from dlgp.logic.terms import Term, is_variable


class PathOperation(NamedTuple):
    """`/`, `|`, `^`, `*`, `+` or `?` on paths; or `!` on properties, which is a step along any other."""

    operator: str
    parts: tuple["PropertyPath", ...]


PropertyPath: TypeAlias = Term | PathOperation


class TriplePattern(NamedTuple):
    """The verb is never a sequence, an alternative or an inverse: the parser spells those out."""

    subject: Term
    verb: PropertyPath
    value: Term
    span: Span


class Application(NamedTuple):
    """An operator by its sign, a built-in function by its name in capitals, or another function by its IRI."""

    function: str
    arguments: tuple["SparqlExpression", ...]
    span: Span | None = None


class SetFunction(NamedTuple):
    """An aggregate. `COUNT(*)` has no argument."""

    function: str
    arguments: tuple["SparqlExpression", ...]
    distinct: bool
    separator: Term


class Exists(NamedTuple):
    group: "GroupPattern"


SparqlExpression: TypeAlias = Term | Application | SetFunction | Exists


@dataclass(eq=False)
class BasicPattern:
    triples: list[TriplePattern] = field(default_factory=list)


class UnionPattern(NamedTuple):
    branches: tuple["GroupPattern", ...]


class SidePattern(NamedTuple):
    """A group that extends the solutions so far, or takes some away."""

    keyword: Literal["OPTIONAL", "MINUS"]
    group: "GroupPattern"


class Binding(NamedTuple):
    """A variable with its expression: in `BIND`, in `SELECT` or in `GROUP BY`."""

    variable: Term
    expression: SparqlExpression


class InlineData(NamedTuple):
    variables: tuple[Term, ...]
    rows: tuple[tuple[Term | None, ...], ...]


@dataclass(eq=False)
class GroupPattern:
    elements: list["PatternElement"] = field(default_factory=list)
    filters: list[SparqlExpression] = field(default_factory=list)


@dataclass(eq=False)
class Projection:
    """A `SELECT`, with its `*` spelled out. A plain variable is bound to itself."""

    where: GroupPattern
    columns: list[Binding] = field(default_factory=list)
    distinct: bool = False
    keys: list[Binding] = field(default_factory=list)
    having: list[SparqlExpression] = field(default_factory=list)
    order: list[tuple[SparqlExpression, bool]] = field(default_factory=list)
    """Each key with whether it descends."""
    limit: int | None = None
    offset: int = 0
    values: InlineData | None = None

    @property
    def variables(self) -> tuple[Term, ...]:
        return tuple([column.variable for column in self.columns])

    @property
    def expressions(self) -> list[SparqlExpression]:
        bound = [binding.expression for binding in self.columns + self.keys]
        return [*bound, *self.having, *(key for key, _ in self.order)]

    @property
    def is_grouped(self) -> bool:
        parts = (part for expression in self.expressions for part in operands(expression))
        return bool(self.keys) or any(isinstance(part, SetFunction) for part in parts)


PatternElement: TypeAlias = BasicPattern | GroupPattern | UnionPattern | SidePattern | Binding | InlineData | Projection
QueryNode: TypeAlias = PatternElement | SparqlExpression


@dataclass(frozen=True, slots=True, kw_only=True)
class SparqlQuery(ForeignQuery):
    """An `ASK` selects no variable. A `CONSTRUCT` or a `DESCRIBE` selects those of its template."""

    select: Projection = field(compare=False)
    visible: Mapping[Term, str] = field(compare=False)
    """The variables of the text by their names, as against those that stand for blank nodes and the steps of paths."""
    template: tuple[tuple[Term, Term, Term], ...] | None
    """Its blank nodes are nulls."""
    base: str
    triples: bool
    """Whether it asks about facts of `triple`."""
    graph: Span | None = field(compare=False)
    """Where it first names a `GRAPH`."""


def operands(expression: SparqlExpression) -> Iterator[SparqlExpression]:
    """The expression and those inside it, but for what is inside an aggregate or a pattern."""
    yield expression
    if isinstance(expression, Application):
        for argument in expression.arguments:
            yield from operands(argument)


def walk(root: QueryNode) -> Iterator[QueryNode]:
    """A node and all those below it, in the order of the text."""
    stack = [root]
    while stack:
        yield (node := stack.pop())
        stack += reversed(_children(node))


def _children(node: QueryNode) -> list[QueryNode]:
    match node:
        case GroupPattern():
            return [*node.elements, *node.filters]
        case UnionPattern():
            return [*node.branches]
        case SidePattern() | Exists():
            return [node.group]
        case Binding():
            return [node.expression]
        case Application() | SetFunction():
            return [*node.arguments]
        case Projection():
            return [node.where, *node.expressions, *([node.values] if node.values else [])]
    return []


def in_scope(element: PatternElement) -> list[Term]:
    """The variables that its solutions may bind (SPARQL 1.1, section 18.2.1), maybe with repeats."""
    match element:
        case BasicPattern():
            terms = (term for triple in element.triples for term in (triple.subject, triple.verb, triple.value))
            return [term for term in terms if isinstance(term, str) and is_variable(term)]
        case GroupPattern():
            return [variable for inner in element.elements for variable in in_scope(inner)]
        case UnionPattern():
            return [variable for branch in element.branches for variable in in_scope(branch)]
        case SidePattern():
            return in_scope(element.group) if element.keyword == "OPTIONAL" else []
        case Binding():
            return [element.variable]
    return list(element.variables)
