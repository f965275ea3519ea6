"""The expressions of SPARQL 1.1, by recursive descent."""

import sys
from collections.abc import Callable

from dlgp.formats.sparql.term_parser import MAX_DEPTH, TermParser
from dlgp.formats.sparql.tree import Application, Exists, GroupPattern, SetFunction, SparqlExpression
from dlgp.logic.terms import Term

_ANY = sys.maxsize
_ARITIES = {
    name: range(least, most + 1)
    for least, most, names in (
        (0, 0, "RAND NOW UUID STRUUID"),
        (0, 1, "BNODE"),
        (0, _ANY, "CONCAT COALESCE"),
        (1, 1, "STR LANG DATATYPE IRI URI ABS CEIL FLOOR ROUND STRLEN UCASE LCASE ENCODE_FOR_URI"),
        (1, 1, "YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ MD5 SHA1 SHA256 SHA384 SHA512"),
        (1, 1, "ISIRI ISURI ISBLANK ISLITERAL ISNUMERIC"),
        (2, 2, "LANGMATCHES CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER STRLANG STRDT SAMETERM"),
        (2, 3, "SUBSTR REGEX"),
        (3, 3, "IF"),
        (3, 4, "REPLACE"),
    )
    for name in names.split()
}
_SYNONYMS = {"URI": "IRI", "ISURI": "ISIRI"}
_AGGREGATES = ("COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT")


class ExpressionParser:
    def __init__(self, terms: TermParser, group: Callable[[], GroupPattern]) -> None:
        self._terms, self._cursor, self._group = terms, terms.cursor, group
        self._may_aggregate = False

    def expression(self, *, aggregates: bool = False) -> SparqlExpression:
        return self._allowing(aggregates, self._disjunction)

    def constraint(self, *, aggregates: bool = False) -> SparqlExpression:
        """A call, or an expression in brackets."""
        if not self.is_at_constraint():
            raise self._terms.unexpected("'(' or a function")
        is_bracketed = self._cursor.token.text == "("
        found = self._allowing(aggregates, self._primary)
        if isinstance(found, str) and not is_bracketed:
            raise self._terms.unexpected("'('")
        return found

    def is_at_constraint(self) -> bool:
        word = self._terms.word
        is_named = word in _ARITIES or word in (*_AGGREGATES, "(", "BOUND", "EXISTS", "NOT")
        return is_named or self._cursor.token.kind in ("iri", "name")

    def _allowing(self, aggregates: bool, parse: Callable[[], SparqlExpression]) -> SparqlExpression:
        outer, self._may_aggregate = self._may_aggregate, aggregates
        found = parse()
        self._may_aggregate = outer
        return found

    def _disjunction(self) -> SparqlExpression:
        alternatives = []
        while True:
            conditions = [self._comparison()]
            while self._cursor.accept("&&"):
                conditions.append(self._comparison())
            alternatives.append(Application("&&", tuple(conditions)) if conditions[1:] else conditions[0])
            if not self._cursor.accept("||"):
                return Application("||", tuple(alternatives)) if alternatives[1:] else alternatives[0]

    def _comparison(self) -> SparqlExpression:
        cursor, left = self._cursor, self._sum()
        if cursor.token.text in ("=", "!=", "<", ">", "<=", ">="):
            return Application(cursor.take().text, (left, self._sum()))
        if self._terms.word not in ("IN", "NOT"):
            return left
        operator = "NOT IN" if cursor.accept("NOT") else "IN"
        self._terms.expect("IN")
        return Application(operator, (left, *self._arguments()))

    def _sum(self) -> SparqlExpression:
        cursor, found = self._cursor, self._product()
        for _ in range(MAX_DEPTH):
            if cursor.token.kind == "number" and cursor.token.text[0] in "+-":  # `?x -1` is two tokens
                found = Application("+", (found, self._product()))
            elif cursor.token.text in ("+", "-"):
                found = Application(cursor.take().text, (found, self._product()))
            else:
                return found
        raise self._terms.too_deep()

    def _product(self) -> SparqlExpression:
        found = self._signed()
        for _ in range(MAX_DEPTH):
            if self._cursor.token.text not in ("*", "/"):
                return found
            found = Application(self._cursor.take().text, (found, self._signed()))
        raise self._terms.too_deep()

    def _signed(self) -> SparqlExpression:
        if self._cursor.token.text in ("!", "+", "-"):
            return Application(self._cursor.take().text, (self._primary(),))
        return self._primary()

    def _primary(self) -> SparqlExpression:
        terms, cursor = self._terms, self._cursor
        first, word = cursor.token, terms.word
        if word == "(":
            with terms.inside("(", ")"):
                return self._disjunction()
        if first.kind == "variable":
            return terms.variable()
        if word in _AGGREGATES:
            return self._aggregate()
        if word in ("EXISTS", "NOT"):
            cursor.accept("NOT")
            terms.expect("EXISTS")
            exists = Exists(self._group())
            return Application("!", (exists,)) if word == "NOT" else exists
        if cursor.accept("BOUND"):
            with terms.inside("(", ")"):
                return Application("BOUND", (terms.variable(),))
        if word in _ARITIES:
            cursor.take()
            if len(arguments := self._arguments()) not in (allowed := _ARITIES[word]):
                wanted = " or ".join(map(str, allowed)) + " argument" + "s" * (allowed[-1] != 1 or len(allowed) > 1)
                raise cursor.error(f"{word} takes {wanted}, not {len(arguments)}", first)
            return Application(_SYNONYMS.get(word, word), arguments, cursor.span_from(first))
        constant = terms.constant("an expression")
        if first.kind in ("iri", "name") and cursor.token.text == "(":
            return Application(constant, self._arguments(), cursor.span_from(first))
        return constant

    def _arguments(self) -> tuple[SparqlExpression, ...]:
        with self._terms.inside("(", ")"):
            arguments = [] if self._cursor.token.text == ")" else [self._disjunction()]
            while self._cursor.accept(","):
                arguments.append(self._disjunction())
        return tuple(arguments)

    def _aggregate(self) -> SetFunction:
        terms, cursor = self._terms, self._cursor
        function = terms.word
        if not self._may_aggregate:
            hint = "an aggregate goes in SELECT, HAVING or ORDER BY, and not inside another"
            raise cursor.error(f"{function} cannot stand here", hint=hint)
        cursor.take()
        with terms.inside("(", ")"):
            distinct = cursor.accept("DISTINCT")
            arguments = () if function == "COUNT" and cursor.accept("*") else (self.expression(),)
            separator = self._separator() if function == "GROUP_CONCAT" and cursor.accept(";") else '" "'
        return SetFunction(function, arguments, distinct, separator)

    def _separator(self) -> Term:
        self._terms.expect("SEPARATOR")
        self._terms.expect("=")
        first = self._cursor.token
        if not (separator := self._terms.constant("a string")).endswith('"'):
            raise self._cursor.error("a separator is a plain string", first)
        return separator
