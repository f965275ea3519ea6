"""A query's tree as the text that Oxigraph evaluates on a `MatchGraph`. No text of the user's is passed on unparsed."""

import re
from functools import cached_property
from itertools import count

from dlgp.formats.sparql.tree import (
    Application,
    BasicPattern,
    Binding,
    Exists,
    GroupPattern,
    InlineData,
    PatternElement,
    Projection,
    PropertyPath,
    SetFunction,
    SidePattern,
    SparqlExpression,
    SparqlQuery,
    UnionPattern,
    in_scope,
    operands,
    walk,
)
from dlgp.logic.rdf_terms import decode_term
from dlgp.logic.terms import XSD, Term, is_literal, is_variable, literal, literal_parts, string
from dlgp.sparql.functions import ARITHMETIC, FUNCTIONS
from dlgp.sparql.graph import MatchGraph
from dlgp.sparql.matching import Matching, MatchTable, Repetition, may_be_empty
from dlgp.sparql.terms import in_full

_ON_TERMS = ("BOUND", "SAMETERM", "ISIRI", "ISBLANK", "ISLITERAL", "COALESCE", "STR", "LANG", "DATATYPE")
"""The functions that look at a term, not at its value."""
_COMPARISONS = ("=", "!=", "<", ">", "<=", ">=")
_EXACT_CASTS = (f"<{XSD}integer>", f"<{XSD}decimal>")
_DATE = f"<{XSD}date>"
_LARGE_NUMBER = re.compile(r'"?[+-]?[0-9]{10}')
"""It would take billions of smaller ones for their sum to overflow."""
MAX_REPEATED = 2000
"""A longer expression is not written twice, since the text would double at each level."""


class Translation:
    def __init__(self, query: SparqlQuery, matching: Matching, graph: MatchGraph) -> None:
        self._query, self._steps, self._graph = query, matching.steps, graph
        nodes = list(walk(query.select))
        called = {node.function for node in nodes if isinstance(node, Application)}
        self._has_names = bool(graph.relative) or "IRI" in called
        self._has_cased_tags = "STRLANG" in called or any(map(_has_cased_tag, graph.literals))
        self._labels_blanks = any(
            isinstance(node, Application) and node.function == "BNODE" and node.arguments for node in nodes
        )
        self._solution = ""
        """A variable whose value is new in each solution, while the bindings that share it are translated."""
        self._solutions = count()
        self._untabled = {node.variable for node in nodes if isinstance(node, Binding)}
        """The variables whose values are not all in the tables' columns."""
        for node in nodes:
            if isinstance(node, Projection):
                self._untabled.update(name for name, expression in node.columns + node.keys if name != expression)
            elif isinstance(node, InlineData):
                self._untabled.update(node.variables)
            elif isinstance(node, BasicPattern):
                paths = [pattern for pattern in node.triples if not isinstance(pattern.verb, str)]
                self._untabled.update(in_scope(BasicPattern(paths)))

    def text(self) -> str:
        select = self._query.select
        return self._select(select) if select.columns else f"SELECT ?_none {{ {self._select(select)} }} LIMIT 1"

    def _select(self, select: Projection) -> str:
        columns, aliases, where = [], dict[Term, SparqlExpression](), self._group(select.where)
        if any(_counts_solutions(part) for expression in select.expressions for part in operands(expression)):
            named = [f"?{name}" for name in dict.fromkeys(in_scope(select.where)) if name in self._query.visible]
            where = f"{{ SELECT {' '.join(named) or '?_none'} {where} }}"
        if self._labels_blanks and not select.is_grouped:
            where = f"{{ {where} {self._new_solution()} }}"
        for name, expression in dict(select.columns).items():
            if name == expression:
                columns.append(f"?{name}")
                continue
            if select.is_grouped:  # there, Oxigraph does not let a column read an earlier one
                expression = aliases[name] = _substituted(expression, aliases)
            columns.append(f"({self._term(expression)} AS ?{name})")
        parts = ["SELECT", *["DISTINCT"] * select.distinct, *(columns or ["(0 AS ?_unit)"]), where]
        if select.keys:
            keys = (f"?{name}" if name == key else f"({self._term(key)} AS ?{name})" for name, key in select.keys)
            parts += ["GROUP BY", *keys]
        if select.having:
            parts += ["HAVING", *(f"({self._value(condition)})" for condition in select.having)]
        if select.order:
            parts.append("ORDER BY")
            for key, descends in select.order:
                parts += [f"{'DESC' if descends else 'ASC'}({text})" for text in self._sort_keys(key)]
        parts += [f"LIMIT {select.limit}"] * (select.limit is not None) + [f"OFFSET {select.offset}"] * bool(
            select.offset
        )
        return " ".join([*parts, self._element(select.values)] if select.values else parts)

    def _sort_keys(self, key: SparqlExpression) -> list[str]:
        value = self._value(key)
        if not (self._has_names and self._may_be_any(key, self._graph.relative)):
            return [value]
        return [f"IF(isIRI({value}), <dlgp:>, {value})", f'IF(isIRI({value}), {_ours("str", value)}, "")']

    def _group(self, group: GroupPattern) -> str:
        outer, self._solution, parts = self._solution, "", []
        for element in group.elements:
            if not isinstance(element, Binding):
                self._solution = ""
            elif self._labels_blanks and not self._solution:
                parts.append(self._new_solution())
            parts.append(self._element(element))
        parts += [f"FILTER({self._value(condition)})" for condition in group.filters]
        self._solution = outer
        return " ".join(["{", *parts, "}"])

    def _new_solution(self) -> str:
        """`BNODE("label")` is one node within a solution. Oxigraph would make it one for all of them."""
        self._solution = f"?_solution{next(self._solutions)}"
        return f"BIND(STRUUID() AS {self._solution})"

    def _element(self, element: PatternElement) -> str:
        match element:
            case BasicPattern():
                steps = self._steps[element]
                return " ".join(
                    self._graph.pattern(one) if isinstance(one, MatchTable) else self._repetition(one) for one in steps
                )
            case GroupPattern():
                return self._group(element)
            case UnionPattern():
                return _union([*map(self._group, element.branches)])
            case SidePattern():
                # Oxigraph would take the filters of a group that stands alone in an OPTIONAL for its condition.
                inner = element.group
                is_nested = len(inner.elements) == 1 and isinstance(inner.elements[0], GroupPattern)
                return f"{element.keyword} {self._group(inner)[:-1]}{'VALUES () { () } ' * is_nested}}}"
            case Binding():
                return f"BIND({self._term(element.expression)} AS ?{element.variable})"
            case InlineData():
                rows = (" ".join(self._term(cell) if cell else "UNDEF" for cell in row) for row in element.rows)
                names = " ".join(map(self._term, element.variables))
                return f"VALUES ({names}) {{ {' '.join(f'({row})' for row in rows)} }}"
        subquery, self._solution = self._select(element), ""
        return f"{{ {subquery} }}"

    def _repetition(self, repetition: Repetition) -> str:
        def path(part: PropertyPath) -> str:
            if isinstance(part, str) or part.operator == "!":
                return self._graph.step(repetition.edges[part])
            inner = part.operator.join(map(path, part.parts))
            return f"(^{inner})" if part.operator == "^" else f"({inner}{part.operator * (part.operator in '*+?')})"

        subject, verb, value, _ = repetition.pattern
        start, end = self._term(subject), self._term(value)
        pattern = f"{start} {path(verb)} {end} ."
        if repetition.nodes:
            return f"{self._graph.pattern(repetition.nodes)} {pattern}"
        if not may_be_empty(verb) or (is_variable(subject) and is_variable(value)):
            return pattern
        # An empty path leads from a constant to itself, but in Oxigraph only if the graph holds it.
        if not (is_variable(subject) or is_variable(value)):
            return "" if start == end else pattern
        variable, constant = (start, end) if is_variable(subject) else (end, start)
        return f"{{ {pattern} FILTER(!sameTerm({start}, {end})) }} UNION {{ VALUES {variable} {{ {constant} }} }}"

    def _value(self, expression: SparqlExpression) -> str:
        """The expression, for an operator that reads its value."""
        if isinstance(expression, str) and is_literal(expression) and expression not in self._graph.out_of_range:
            return in_full(expression)
        text = self._term(expression)
        return _ours("value", text) if self._may_be_any(expression, self._graph.verbatim) else text

    def _may_be_any(self, expression: SparqlExpression, terms: set[Term]) -> bool:
        """False if the result is sure to be none of these terms, nor a computed one of their kind."""
        match expression:
            case str() if is_variable(expression):
                columns = self._graph.terms_of.get(expression, ())
                return expression in self._untabled or not all(map(terms.isdisjoint, columns))
            case str():
                return decode_term(expression) in terms
            case Application("IF" | "COALESCE") | SetFunction("MIN" | "MAX" | "SAMPLE"):
                return any(self._may_be_any(argument, terms) for argument in expression.arguments)
            case Application():
                return expression.function in ("STRDT", "IRI", "DATATYPE", *ARITHMETIC)
        return False

    def _term(self, expression: SparqlExpression) -> str:
        """The expression, for a place that keeps its term."""
        match expression:
            case str():
                return "?" + expression if is_variable(expression) else self._graph.spelled[decode_term(expression)]
            case Exists():
                return f"EXISTS {self._group(expression.group)}"
            case SetFunction():
                return self._aggregate(expression)
        function, arguments, _ = expression
        if function in ("=", "!=", "IN", "NOT IN"):
            arguments = _with_customary_tags(arguments)
        if function == "IF":
            return f"IF({self._value(arguments[0])}, {self._term(arguments[1])}, {self._term(arguments[2])})"
        texts = list(map(self._term if function in _ON_TERMS else self._value, arguments))
        if function in ("=", "!=", "IN", "NOT IN") and self._may_mix_zones(arguments, texts):
            tests = " || ".join(f"{_ours('comparable', texts[0], other)} = {other}" for other in texts[1:])
            return f"({tests})" if function in ("=", "IN") else f"(!({tests}))"
        if function in ("IN", "NOT IN"):
            return f"({texts[0]} {function} ({', '.join(texts[1:])}))"
        if function in _EXACT_CASTS and len(texts[0]) < MAX_REPEATED:
            return f"COALESCE({function}({texts[0]}), {_ours('cast', texts[0], function)})"
        if function in ("!", "+", "-") and not texts[1:]:
            return f"({function}{texts[0]})"
        if function in ("&&", "||", *_COMPARISONS):
            return "(" + f" {function} ".join(texts) + ")"
        if function == "BNODE" and texts:
            return f"BNODE(CONCAT(MD5({texts[0]}), {self._solution or 'STRUUID()'}))"
        if function in ARITHMETIC:
            return _arithmetic(function, texts)
        if ours := self._replacement(function, arguments):
            return _ours(ours, *texts)
        return f"{function}({', '.join(texts)})"

    def _may_mix_zones(self, arguments: tuple[SparqlExpression, ...], texts: list[str]) -> bool:
        """XSD leaves open whether a date with a time zone equals a near one without. Oxigraph says that it does not."""

        def may_be(argument: SparqlExpression, dates: set[Term]) -> bool:
            is_cast = isinstance(argument, Application) and argument.function == _DATE
            return is_cast or (bool(self._dates[0] or self._dates[1]) and self._may_be_any(argument, dates))

        pairs = ((mine, theirs, other) for mine, theirs in (self._dates, self._dates[::-1]) for other in arguments[1:])
        is_mixed = any(may_be(arguments[0], mine) and may_be(other, theirs) for mine, theirs, other in pairs)
        return is_mixed and max(map(len, texts)) < MAX_REPEATED

    @cached_property
    def _dates(self) -> tuple[set[Term], set[Term]]:
        """Those with no time zone, and those with one."""
        dates = {term for term in self._graph.literals if term.endswith(_DATE)}
        zoned = {term for term in dates if re.search(r'(Z|:[0-9]{2})"\^\^', term)}
        return dates - zoned, zoned

    def _replacement(self, function: str, arguments: tuple[SparqlExpression, ...]) -> str | None:
        """Our own function, where Oxigraph's may be wrong. It is slower."""
        if function in ("STR", f"<{XSD}string>"):
            return "str" if self._has_names and self._may_be_any(arguments[0], self._graph.relative) else None
        if function == "DATATYPE":
            return "datatype" if self._may_be_any(arguments[0], self._graph.verbatim) else None
        return (
            function.lower() if function in ("IRI", "STRDT") or (function == "LANG" and self._has_cased_tags) else None
        )

    def _aggregate(self, aggregate: SetFunction) -> str:
        function, arguments, distinct, separator = aggregate
        opening = f"{function}({'DISTINCT ' * distinct}"
        if not arguments:
            return opening + "*)"
        argument = arguments[0]
        if function == "GROUP_CONCAT":
            return f"{opening}{self._term(Application('STR', arguments))}; SEPARATOR={separator})"
        if function in ("COUNT", "SAMPLE"):
            return f"{opening}{self._term(argument)})"
        text = f"{opening}{(value := self._value(argument))})"
        if function in ("SUM", "AVG"):
            large = set(filter(_LARGE_NUMBER.match, self._graph.literals))
            if not isinstance(argument, str) or self._may_be_any(argument, large):
                return f"COALESCE({text}, {_ours('overflow', f'SUM({value} * 1e0)')})"
        if function in ("MIN", "MAX") and self._graph.verbatim and self._may_be_any(argument, self._graph.verbatim):
            return _ours("member", text, _ours("members", self._term(argument)))
        return text


def constants_of(query: SparqlQuery) -> set[Term]:
    """Those that reach Oxigraph: all but the ones that only the reasoner matches."""
    found: list[Term | None] = []
    for node in walk(query.select):
        if isinstance(node, str):
            found.append(node)
        elif isinstance(node, InlineData):
            found += [cell for row in node.rows for cell in row]
        elif isinstance(node, BasicPattern):
            found += [end for one in node.triples if not isinstance(one.verb, str) for end in (one.subject, one.value)]
        elif isinstance(node, Application):
            found += [part for part in _with_customary_tags(node.arguments) if isinstance(part, str)]
    return {decode_term(term) for term in found if term and not is_variable(term)}


def _ours(name: str, *arguments: str) -> str:
    return f"<{FUNCTIONS}{name}>({', '.join(arguments)})"


def _arithmetic(sign: str, texts: list[str]) -> str:
    native, ours = f"({texts[0]} {sign} {texts[1]})", _ours(ARITHMETIC[sign], *texts)
    return f"COALESCE({native}, {ours})" if len(native) < MAX_REPEATED else ours


def _union(branches: list[str]) -> str:
    """Oxigraph recurses along a chain of unions, so a long one is halved."""
    if len(branches) <= 32:
        return " UNION ".join(branches)
    return f"{{ {_union(branches[: len(branches) // 2])} }} UNION {{ {_union(branches[len(branches) // 2 :])} }}"


def _counts_solutions(part: SparqlExpression) -> bool:
    """`COUNT(DISTINCT *)` must not see the variables that stand for blank nodes and rows."""
    return isinstance(part, SetFunction) and part.distinct and not part.arguments


def _substituted(expression: SparqlExpression, aliases: dict[Term, SparqlExpression]) -> SparqlExpression:
    if isinstance(expression, Application):
        arguments = tuple([_substituted(argument, aliases) for argument in expression.arguments])
        if expression.function == "BOUND" and arguments != expression.arguments:
            return Application("COALESCE", (Application("SAMETERM", arguments * 2), "false"))
        return expression._replace(arguments=arguments)
    return aliases.get(expression, expression) if isinstance(expression, str) else expression


def _has_cased_tag(term: Term) -> bool:
    suffix = term.rpartition('"')[2]
    return suffix.startswith("@") and not suffix.islower()


def _with_customary_tags(arguments: tuple[SparqlExpression, ...]) -> tuple[SparqlExpression, ...]:
    """Reading loses the case of a language tag, so a string that is compared with one gets the same case."""
    if not any(isinstance(argument, Application) and argument.function == "LANG" for argument in arguments):
        return arguments
    return tuple(
        [_customary(part) if isinstance(part, str) and part[0] == '"' == part[-1] else part for part in arguments]
    )


def _customary(tag: Term) -> Term:
    text = literal_parts(tag).lexical
    return string(literal_parts(literal("", language=text)).language) if text.replace("-", "").isalnum() else tag
