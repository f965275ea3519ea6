"""The queries and graph patterns of SPARQL 1.1, by recursive descent, with the standard's rules of scope.

Beyond the standard, a text may hold several queries, and an IRI may stay relative.
Invariant: the tree has no place for `SERVICE`, `FROM` or an update, so nothing made from it can hold one.
"""

import re
from collections.abc import Mapping
from typing import TypeAlias

from dlgp.formats.foreign import ForeignToken, Variables
from dlgp.formats.rdf.vocabulary import RDF
from dlgp.formats.sparql.expression_parser import ExpressionParser
from dlgp.formats.sparql.term_parser import TermParser
from dlgp.formats.sparql.tree import (
    Application,
    BasicPattern,
    Binding,
    GroupPattern,
    InlineData,
    PatternElement,
    Projection,
    PropertyPath,
    SidePattern,
    SparqlQuery,
    TriplePattern,
    UnionPattern,
    in_scope,
    operands,
)
from dlgp.logic.formulas import Span
from dlgp.logic.terms import Term, iri, is_variable, null
from dlgp.runtime.diagnostics import InputError

FORMS = ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE")
_AFTER_TRIPLES = ("}", "{", "FILTER", "OPTIONAL", "MINUS", "BIND", "VALUES", "GRAPH")
_MOST_ROWS = 1 << 62

_Template: TypeAlias = tuple[tuple[Term, Term, Term], ...]
_Columns: TypeAlias = list[tuple[Binding, ForeignToken]]


class QueryParser:
    def __init__(self, text: str, file: str, prefixes: Mapping[str, str], base: str, triples: bool) -> None:
        self.terms = TermParser(text, file, prefixes, base)
        self.cursor = self.terms.cursor
        self.shared_blank: InputError | None = None
        """The error, if the last query used one blank node in two patterns. A conjunctive query may do so."""
        self._expressions = ExpressionParser(self.terms, self._group)
        self._text, self._as_triples = text, triples
        self._blanks: dict[str, object] = {}
        self._block = object()  # stands for the run of triples that is being read
        self._in_template = False
        self._graph: Span | None = None

    def query(self) -> SparqlQuery:
        """The next one. A comment `# [label]` on the line above names it."""
        terms, cursor = self.terms, self.cursor
        terms.variables, terms.names, self._blanks, self.shared_blank = Variables(), {}, {}, None
        self._graph = None
        terms.prologue()
        first, form = cursor.token, terms.word
        try:
            select, template = self._form(form)
        except RecursionError:
            raise terms.too_deep() from None
        written, span = self._text[first.start : cursor.end], cursor.span_from(first)
        if cursor.token.kind and terms.word not in (*FORMS, "PREFIX", "BASE"):
            raise terms.unexpected("the end of the query")
        above = self._text[self._text.rfind("\n", 0, max(0, first.start - 1)) + 1 : first.start]
        label = found[1] if (found := re.fullmatch(r"# \[(.*)\]\r?\n", above)) else ""
        used = set(re.findall(r"([\w.-]*):", written))
        header = [f"PREFIX {name}: <{text}>\n" for name, text in terms.prefixes.items() if name in used]
        text = "".join([*header, f"BASE <{terms.base}>\n" * bool(terms.base), written])
        names = tuple([terms.names[variable] for variable in select.variables]) if template is None else ()
        return SparqlQuery(
            (),
            (),
            label,
            span,
            names,
            text=text,
            select=select,
            visible=terms.names,
            template=template,
            base=terms.base,
            triples=self._as_triples,
            graph=self._graph,
        )

    def _form(self, form: str) -> tuple[Projection, _Template | None]:
        if form == "SELECT":
            return self._select(), None
        if not self.cursor.accept(*FORMS):
            raise self.terms.unexpected("SELECT, ASK, CONSTRUCT or DESCRIBE")
        if form == "ASK":
            return self._modified(self._where()), None
        return self._construct() if form == "CONSTRUCT" else self._describe()

    def _select(self) -> Projection:
        terms, cursor = self.terms, self.cursor
        cursor.take()
        distinct, star = cursor.accept("DISTINCT", "REDUCED"), cursor.token
        columns: _Columns = []
        if not cursor.accept("*"):
            while cursor.token.kind == "variable" or cursor.token.text == "(":
                columns.append(self._column())
            if not columns:
                raise terms.unexpected("a ?variable or *")
        select = self._modified(self._where())
        select.distinct, select.columns = distinct, [binding for binding, _ in columns]
        if columns:
            self._check_columns(select, columns)
        elif select.is_grouped:
            raise cursor.error("* cannot be selected from groups", star, hint="list the keys and the aggregates")
        else:
            select.columns = _plain(self._visible(select))
        return select

    def _column(self) -> tuple[Binding, ForeignToken]:
        if (token := self.cursor.token).kind == "variable":
            return _plain([self.terms.variable()])[0], token
        return self._binding(aggregates=True)

    def _binding(self, *, aggregates: bool = False) -> tuple[Binding, ForeignToken]:
        with self.terms.inside("(", ")"):
            expression = self._expressions.expression(aggregates=aggregates)
            self.terms.expect("AS")
            token = self.cursor.token
            if (variable := self.terms.variable()) == expression:
                raise self._rebound(token)
        return Binding(variable, expression), token

    def _check_columns(self, select: Projection, columns: _Columns) -> None:
        is_grouped = select.is_grouped
        bound = {key.variable for key in select.keys} if is_grouped else set(in_scope(select.where))
        bound.update(select.values.variables if select.values else ())
        for (variable, expression), token in columns:
            for part in operands(expression) if is_grouped else ():
                if isinstance(part, str) and is_variable(part) and part not in bound:
                    name = "?" + self.terms.names[part]
                    hint = f"add it to GROUP BY, or select an aggregate such as SAMPLE({name})"
                    raise self.cursor.error(f"{name} is no key of the groups", token, hint=hint)
            if variable != expression and variable in bound:
                raise self._rebound(token)
            bound.add(variable)

    def _rebound(self, token: ForeignToken) -> InputError:
        return self.cursor.error(f"{token.text} is bound already", token, hint="give the result a new name")

    def _visible(self, select: Projection) -> list[Term]:
        """What `*` stands for."""
        found = {*in_scope(select.where), *(select.values.variables if select.values else ())}
        return [variable for variable in self.terms.names if variable in found]

    def _construct(self) -> tuple[Projection, _Template]:
        is_short = self.cursor.accept("WHERE")
        pattern, self._in_template = BasicPattern(), True
        with self.terms.inside("{", "}"):
            while self.cursor.token.text != "}":
                self._triples(GroupPattern([pattern]))
                if not self.cursor.accept("."):
                    break
        self._blanks, self._in_template = {}, False
        select = self._modified(GroupPattern([pattern]) if is_short else self._where())
        blanks = {variable: null(variable) for variable in in_scope(pattern) if variable not in self.terms.names}
        select.columns = _plain([variable for variable in dict.fromkeys(in_scope(pattern)) if variable not in blanks])
        self._keep_keys(select)
        return select, tuple([(blanks.get(s, s), str(p), blanks.get(o, o)) for s, p, o, _ in pattern.triples])

    def _describe(self) -> tuple[Projection, _Template]:
        """As the `CONSTRUCT` of the triples that start at each resource."""
        terms, cursor = self.terms, self.cursor
        first, resources = cursor.token, []
        if not cursor.accept("*"):
            while cursor.token.kind in ("variable", "iri", "name"):
                resources.append(self._term(GroupPattern()))
            if not resources:
                raise terms.unexpected("a ?variable, an IRI or *")
        span = cursor.span_from(first)
        found = self._modified(self._where() if terms.word in ("WHERE", "{") else GroupPattern())
        resources = resources or self._visible(found)
        found.columns = _plain(list(dict.fromkeys(filter(is_variable, resources))))
        self._keep_keys(found)
        subject, verb, value = (terms.variables.fresh(name) for name in ("Subject", "Property", "Object"))
        branches = []
        for resource in resources:
            about: list[PatternElement] = [
                BasicPattern([TriplePattern(resource, verb, value, span)]),
                Binding(subject, resource),
            ]
            chosen = [GroupPattern([found], [Application("BOUND", (resource,))])] * is_variable(resource)
            branches.append(GroupPattern([*chosen, *about]))
        where = GroupPattern([UnionPattern(tuple(branches))] if branches else [])
        return Projection(where, _plain([subject, verb, value])), ((subject, verb, value),)

    def _keep_keys(self, select: Projection) -> None:
        """Grouping leaves all other variables unbound."""
        if select.is_grouped:
            keys = {key.variable for key in select.keys}
            select.columns = [column for column in select.columns if column.variable in keys]

    def _where(self) -> GroupPattern:
        self.cursor.accept("WHERE")
        return self._group()

    def _modified(self, where: GroupPattern) -> Projection:
        terms, cursor, expressions = self.terms, self.cursor, self._expressions
        select = Projection(where)
        if cursor.accept("GROUP"):
            terms.expect("BY")
            while not select.keys or cursor.token.kind == "variable" or expressions.is_at_constraint():
                select.keys.append(self._key(where))
        if cursor.accept("HAVING"):
            while not select.having or expressions.is_at_constraint():
                select.having.append(expressions.constraint(aggregates=True))
        if cursor.accept("ORDER"):
            terms.expect("BY")
            while True:
                if (direction := terms.word) in ("ASC", "DESC"):
                    cursor.take()
                    with terms.inside("(", ")"):
                        select.order.append((expressions.expression(aggregates=True), direction == "DESC"))
                elif cursor.token.kind == "variable":
                    select.order.append((terms.variable(), False))
                elif not select.order or expressions.is_at_constraint():
                    select.order.append((expressions.constraint(aggregates=True), False))
                else:
                    break
        numbers: dict[str, int] = {}
        while (word := terms.word) in ("LIMIT", "OFFSET") and word not in numbers:
            cursor.take()
            if not re.fullmatch("[0-9]{1,100}", cursor.token.text):
                raise terms.unexpected("a whole number")
            numbers[word] = min(int(cursor.take().text), _MOST_ROWS)
        select.limit, select.offset = numbers.get("LIMIT"), numbers.get("OFFSET", 0)
        select.values = self._values() if cursor.accept("VALUES") else None
        return select

    def _key(self, where: GroupPattern) -> Binding:
        terms, cursor = self.terms, self.cursor
        if cursor.token.kind == "variable":
            return _plain([terms.variable()])[0]
        if cursor.token.text != "(":
            return Binding(terms.variables.fresh("_key"), self._expressions.constraint())
        with terms.inside("(", ")"):
            expression = self._expressions.expression()
            if cursor.accept("AS"):
                token = cursor.token
                if (variable := terms.variable()) != expression and variable in in_scope(where):
                    raise self._rebound(token)
            else:
                is_plain = isinstance(expression, str) and is_variable(expression)
                variable = str(expression) if is_plain else terms.variables.fresh("_key")
        return Binding(variable, expression)

    def _values(self) -> InlineData:
        terms, cursor = self.terms, self.cursor
        is_table, variables, rows = cursor.accept("("), list[Term](), []
        while not (cursor.accept(")") if is_table else variables):
            token = cursor.token
            if (variable := terms.variable()) in variables:
                raise cursor.error(f"{token.text} is listed twice", token)
            variables.append(variable)
        with terms.inside("{", "}"):
            while cursor.token.text != "}":
                if is_table:
                    terms.expect("(")
                cells = [None if cursor.accept("UNDEF") else terms.constant("a value or UNDEF") for _ in variables]
                rows.append(tuple(cells))
                if is_table:
                    terms.expect(")")
        return InlineData(tuple(variables), tuple(rows))

    def _group(self) -> GroupPattern:
        terms, cursor, group = self.terms, self.cursor, GroupPattern()
        self._block = object()
        with terms.inside("{", "}"):
            if terms.word == "SELECT":
                return GroupPattern([self._select()])
            while cursor.token.text != "}":
                block = self._block
                if cursor.accept("FILTER"):
                    group.filters.append(self._expressions.constraint())
                    self._block = block
                elif terms.word in _AFTER_TRIPLES:
                    group.elements.append(self._element(group))
                    self._block = object()
                else:
                    self._triples(group)
                    if terms.word not in (".", *_AFTER_TRIPLES):
                        raise terms.unexpected("'.' or '}'")
                cursor.accept(".")
        return group

    def _element(self, group: GroupPattern) -> PatternElement:
        cursor = self.cursor
        if cursor.accept("OPTIONAL"):
            return SidePattern("OPTIONAL", self._group())
        if cursor.accept("MINUS"):
            return SidePattern("MINUS", self._group())
        if cursor.accept("VALUES"):
            return self._values()
        if cursor.accept("GRAPH"):
            return self._named_graph()
        if cursor.accept("BIND"):
            binding, token = self._binding()
            if binding.variable in in_scope(group):
                raise self._rebound(token)
            return binding
        branches = [self._group()]
        while cursor.accept("UNION"):
            branches.append(self._group())
        return UnionPattern(tuple(branches)) if branches[1:] else branches[0]

    def _named_graph(self) -> InlineData:
        """There is none, so the pattern has no solution."""
        terms, first = self.terms, self.cursor.token
        if first.kind not in ("variable", "iri", "name"):
            raise terms.unexpected("a ?variable or an IRI")
        name = terms.variable() if first.kind == "variable" else terms.predicate()
        self._graph = self._graph or self.cursor.span_from(first)
        return InlineData(tuple(dict.fromkeys(filter(is_variable, [name, *in_scope(self._group())]))), ())

    def _triples(self, group: GroupPattern) -> None:
        """Those of one subject."""
        count = _size(group)
        subject = self._term(group)
        if _size(group) == count or self.terms.word not in (".", *_AFTER_TRIPLES):
            self._properties(subject, group)

    def _properties(self, subject: Term, group: GroupPattern) -> None:
        terms, cursor = self.terms, self.cursor
        while True:
            first = cursor.token
            read_verb = terms.variable if first.kind == "variable" else terms.predicate
            verb = read_verb() if first.kind == "variable" or self._in_template else terms.path()
            span = cursor.span_from(first)
            self._add(subject, verb, self._term(group), span, group)
            while cursor.accept(","):
                self._add(subject, verb, self._term(group), span, group)
            if cursor.token.text != ";":
                return
            while cursor.accept(";"):
                pass
            if terms.word in (".", "]", *_AFTER_TRIPLES):
                return

    def _add(self, subject: Term, verb: PropertyPath, value: Term, span: Span, group: GroupPattern) -> None:
        """Add a pattern, with its sequences, inverses and alternatives spelled out."""
        if isinstance(verb, str) or verb.operator in "*+?!":
            if not (group.elements and isinstance(pattern := group.elements[-1], BasicPattern)):
                group.elements.append(pattern := BasicPattern())
            pattern.triples.append(TriplePattern(subject, verb, value, span))
        elif verb.operator == "^":
            self._add(value, verb.parts[0], subject, span, group)
        elif verb.operator == "/":
            stops = [subject, *(self.terms.variables.fresh("Via") for _ in verb.parts[1:]), value]
            for start, step, end in zip(stops, verb.parts, stops[1:], strict=False):
                self._add(start, step, end, span, group)
        else:
            union = UnionPattern(tuple([GroupPattern() for _ in verb.parts]))
            for part, branch in zip(verb.parts, union.branches, strict=True):
                self._add(subject, part, value, span, branch)
            group.elements.append(union)

    def _term(self, group: GroupPattern) -> Term:
        terms, cursor = self.terms, self.cursor
        token = cursor.token
        if token.kind == "variable":
            return terms.variable()
        if token.kind == "blank":
            if self._blanks.setdefault(token.text, self._block) is not self._block:
                self.shared_blank = cursor.error(f"{token.text} is used in two patterns", hint="use a ?variable")
            return terms.variables[cursor.take().text]
        if token.text == "(":
            return self._collection(group)
        if token.text != "[":
            return terms.constant("a ?variable, an IRI or a literal")
        with terms.inside("[", "]"):
            node = terms.variables.fresh("Blank")
            if cursor.token.text != "]":
                self._properties(node, group)
        return node

    def _collection(self, group: GroupPattern) -> Term:
        first, members = self.cursor.token, []
        with self.terms.inside("(", ")"):
            while self.cursor.token.text != ")":
                members.append(self._term(group))
        rest, span = iri(RDF + "nil"), self.cursor.span_from(first)
        for member in reversed(members):
            cell = self.terms.variables.fresh("Blank")
            self._add(cell, iri(RDF + "first"), member, span, group)
            self._add(cell, iri(RDF + "rest"), rest, span, group)
            rest = cell
        return rest


def _plain(variables: list[Term]) -> list[Binding]:
    return [Binding(variable, variable) for variable in variables]


def _size(group: GroupPattern) -> tuple[int, int]:
    """It changes whenever a pattern is added."""
    last = group.elements[-1] if group.elements else None
    return len(group.elements), len(last.triples) if isinstance(last, BasicPattern) else 0
