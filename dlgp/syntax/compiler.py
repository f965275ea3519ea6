"""Nodes of the tree to logical objects. Atoms keep their order and their repeats, so each can be traced to its text."""

import re
from collections.abc import Mapping
from itertools import count, pairwise
from urllib.parse import unquote

from dlgp.logic.extended import (
    Aggregate,
    Argument,
    BodyLiteral,
    Call,
    Comparison,
    ComputedAtom,
    Expression,
    ExtendedConstraint,
    ExtendedQuery,
    ExtendedRule,
    ExtendedStatement,
    Import,
    Negation,
    TableAtom,
    TableView,
    make_atom,
    substituted,
)
from dlgp.logic.formulas import EQUALITY, Atom, Constraint, Fact, Predicate, Query, Rule, Statement
from dlgp.logic.functions import AGGREGATES
from dlgp.logic.safety import bindings, unsafe_variables
from dlgp.logic.terms import Term, iri_text, literal_parts
from dlgp.syntax.builder import MAX_ERRORS, Builder
from dlgp.syntax.lexer import Token, tokens
from dlgp.syntax.mistakes import explain_call
from dlgp.syntax.scope import Scope, Unreadable, unknown_escapes
from dlgp.syntax.spelling import nearest
from dlgp.syntax.tree import (
    ArgumentNode,
    AtomNode,
    CallNode,
    DirectiveNode,
    Item,
    LiteralNode,
    NegationNode,
    Node,
    StatementNode,
    TermNode,
    is_column,
    terms_in,
)


class Compiler:
    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._tops: list[TermNode] = []
        self._problems: set[str] = set()
        """Those of the current statement, so that each is reported once."""
        self._anonymous: dict[int, Term] = {}
        self.values: dict[TermNode, Term] = {}

    def compile(self, item: Item) -> Statement | ExtendedStatement | None:
        """Obey a directive, or give a statement its meaning. Errors and extensions go to the builder."""
        if isinstance(item, DirectiveNode):
            self._directive(item)
            return None
        if not self._builder.locator.text.startswith("@", item.start):
            self.close_header()
        self._problems.clear()
        statement = self._statement(item) if isinstance(item, StatementNode) else None
        return None if self._problems else statement

    def close_header(self) -> None:
        names = self._builder.close_header()
        self.values.update({node: names[node.start] for node in self._tops if node.start in names})
        self._tops.clear()

    def _directive(self, node: DirectiveNode) -> None:
        last = node.arguments[-1] if node.arguments else node.keyword
        if node.keyword.kind == "TOP":
            self._tops += node.arguments
        try:
            if node.keyword.kind in ("IMPORT", "TABLE"):
                self._extension(node)
            else:
                self._builder.directive(node.keyword.text, [argument.text for argument in node.arguments], last.start)
        except Unreadable as problem:
            self._builder.unreadable(problem, last.start, last.end)

    def _extension(self, node: DirectiveNode) -> None:
        """An imported path is a file's, so `@base` has no bearing on it."""
        span = self._builder.locator.span(node.start, node.end)
        item: Import | TableView
        self._problems.clear()
        if node.keyword.kind == "IMPORT":
            item = Import(unquote(iri_text(Scope().names[node.arguments[0].text])), span)
        else:
            name = self._value(node.arguments[0], self._builder.scope.names)
            select = self._value(node.arguments[1]._replace(kind="literal"), self._builder.scope.terms)
            if self._problems:
                return
            item = TableView(name, literal_parts(select).lexical, span)
        self._builder.add_extension(item, node.start, node.end)

    def _statement(self, node: StatementNode) -> Statement | ExtendedStatement | None:
        self._anonymous = _name_anonymous(node) if "_" in self._builder.locator.text[node.start : node.end] else {}
        answer = tuple([self._output(term, node) for term in node.answer])
        head = tuple([self._head_atom(atom, node) for atom in node.head])
        body = tuple(map(self._literal, node.body))
        label = node.label.text[1:-1].strip() if node.label else ""
        span = self._builder.locator.span(node.start, node.end)
        terms = tuple([term for term in answer if isinstance(term, str)])
        atoms, conditions = (tuple([one for one in part if isinstance(one, Atom)]) for part in (head, body))
        self._check_answer(node, answer)
        if len(terms) + len(atoms) + len(conditions) < len(answer) + len(head) + len(body):
            if node.kind == "query":
                return self._checked(ExtendedQuery(answer, body, label, span), node)
            if node.kind == "constraint":
                return self._checked(ExtendedConstraint(body, label, span), node)
            return self._checked(ExtendedRule(head, body, label, span), node)
        if node.kind == "fact":
            return Fact(atoms, label, span)
        if node.kind == "rule":
            return Rule(atoms, conditions, label, span)
        if node.kind == "constraint":
            return Constraint(conditions, label, span)
        return Query(terms, conditions, label, span)

    def _error(self, code: str, message: str, place: Node | Token, hint: str, fix: str | None = None) -> None:
        if message not in self._problems:
            self._problems.add(message)
            self._builder.error(code, message, place.start, place.end, hint, fix)

    def _check_answer(self, node: StatementNode, values: tuple[Argument, ...]) -> None:
        plain = [term for term, value in zip(node.answer, values, strict=True) if isinstance(value, str)]
        variables = [term for term in terms_in(plain) if term.kind == "variable"]
        answer = {term.text: term for term in reversed(variables) if term.text != "_"}
        bound = {term.text: None for term in terms_in(node.body if answer else ()) if term.kind == "variable"}
        for name, term in reversed(answer.items()):
            if name not in bound and not self._builder.flooded:
                meant = nearest(name, [other for other in bound if other not in answer])
                hint = f"did you mean {meant}?" if meant else f"use {name} in the body, or take it out of the answer"
                message = f"the answer variable {name} is not in the body"
                self._error("unbound-answer-variable", message, term, hint, meant)

    def _checked(self, statement: ExtendedStatement, node: StatementNode) -> ExtendedStatement | None:
        """The statement, which goes to the builder too, if it is safe and has no other error."""
        given = self._builder.given
        instance = substituted(statement, dict.fromkeys(given, "0")) if given else statement
        for name in () if self._problems else unsafe_variables(instance)[:MAX_ERRORS]:
            places = [
                term for term in terms_in((*node.body, *node.head, *node.answer)) if self.values.get(term) == name
            ]
            bound = sorted(bindings(statement.literals).bound.difference(self._anonymous.values()))
            negations = [one for one in node.body if isinstance(one, NegationNode)]
            written, meant = places[0].text, nearest(name, bound)
            hint = f"bind it with a positive atom or with {written} = ...; a constant starts with a small letter"
            if written == "_":
                hint, meant = "`_` is a new variable each time, so name the one that you mean", None
            elif meant:
                hint = f"did you mean {meant}?"
            elif len(places) > 1 and any(one.start < places[0].start < one.end for one in negations):
                hint = "bind it with a positive atom; a variable is local to a `not` only if nothing else has it"
            self._error("unsafe-variable", f"nothing gives {written} a value", places[0], hint, meant)
        if self._problems:
            return None
        self._builder.add_extension(statement, node.start, node.end)
        return statement

    def _head_atom(self, node: AtomNode, statement: StatementNode) -> Atom | ComputedAtom:
        return make_atom(self._predicate(node), [self._output(term, statement) for term in node.terms])

    def _predicate(self, node: AtomNode) -> Predicate:
        if node.predicate is None:
            return EQUALITY
        return Predicate(self._value(node.predicate, self._builder.scope.names), len(node.terms))

    def _output(self, node: ArgumentNode, statement: StatementNode) -> Argument:
        """An argument of a head, or an answer term."""
        for term in terms_in([node]) if self._anonymous else ():
            if term.text == "_":
                hint = "name the variable; one that only a head has stands for an unknown individual"
                self._error("misplaced-anonymous", "`_` can stand only in a body", term, hint)
        if not (isinstance(node, CallNode) and node.mark.kind == "FUNCTION" and node.mark.text[1:] in AGGREGATES):
            return self._expression(node)
        if statement.kind == "fact" or len(statement.head) > 1:
            hint = "give the aggregate a rule of its own, with one head atom"
            self._error(
                "misplaced-aggregate", f"{node.mark.text} can stand only in a rule's only head atom", node, hint
            )
        if not node.terms:
            self._error("wrong-arguments", f"{node.mark.text} needs an argument", node, f"write {node.mark.text}(X)")
        return Aggregate(node.mark.text[1:], tuple(map(self._expression, node.terms)))

    def _literal(self, node: LiteralNode) -> BodyLiteral:
        if isinstance(node, NegationNode):
            return Negation(tuple(map(self._literal, node.literals)))
        if isinstance(node, AtomNode):
            if any(map(is_column, node.terms)):
                return self._table_atom(node)
            return make_atom(self._predicate(node), map(self._expression, node.terms))
        if node.mark.kind == "FUNCTION":
            return Comparison("==", self._expression(node), "true")
        left, right = map(self._expression, node.terms)
        if node.mark.kind == "EQUALS" and isinstance(left, str) and isinstance(right, str):
            return Atom(EQUALITY, (left, right))
        return Comparison(node.mark.text, left, right)

    def _table_atom(self, node: AtomNode) -> TableAtom:
        columns, arguments = [], []
        for term in node.terms:
            if not (isinstance(term, CallNode) and is_column(term) and isinstance(name := term.terms[0], TermNode)):
                self._error("bad-column", "this atom names only some of its columns", term, "write column = TERM")
                continue
            if re.fullmatch(r"[a-z]\w*", name.text):
                columns.append(name.text)
            elif name.text[0] == name.text[-1] in "\"'":
                spelt = self._value(name, self._builder.scope.terms)
                columns.append("" if self._problems else literal_parts(spelt).lexical)
            else:
                fix = f'"{name.text}"' if name.kind == "variable" else None
                self._error(
                    "bad-column", "a column is a bare name or a string", name, f"write {fix or 'name'} = ...", fix
                )
            arguments.append(self._expression(term.terms[1]))
        return TableAtom(self._predicate(node).name, tuple(columns), tuple(arguments))

    def _expression(self, node: ArgumentNode) -> Expression:
        if isinstance(node, TermNode):
            if node.text == "_":
                return self.values.setdefault(node, self._anonymous[node.start])
            return self._value(node, self._builder.scope.terms)
        arguments = tuple(map(self._expression, node.terms))
        if node.mark.kind == "LPAR":
            return arguments[0]
        call = Call(node.mark.text.removeprefix("#"), arguments)
        if is_column(node):
            hint = "give the arguments by their places; a test is written with =="
            self._error("bad-column", "only an atom of a body can name its columns", node, hint)
        elif not self._problems and (mistake := explain_call(call, node.start, node.end)):
            self._problems.add(mistake.message)
            self._builder.error(*mistake)
        return call

    def _value(self, node: TermNode, table: Mapping[str, Term]) -> Term:
        try:
            self.values[node] = table[
                self._escaped(node) if node.kind == "literal" and "\\" in node.text else node.text
            ]
        except Unreadable as problem:
            if repr(problem) not in self._problems:
                self._problems.add(repr(problem))
                self._builder.unreadable(problem, node.start, node.end)
        return self.values.get(node, node.text)

    def _escaped(self, node: TermNode) -> str:
        """A literal, with a second backslash before each unknown escape of its string."""
        text = node.text
        unknown = unknown_escapes(next(tokens(text)).text)
        for found in unknown:
            message = f"`{found[0]}` is not an escape, so its backslash is kept, here and wherever else it stands"
            start = node.start + found.start()
            self._builder.warning("bad-escape", message, start, start + 2, r"write a backslash as \\", "\\" + found[0])
        cuts = [0, *(found.start() for found in unknown), len(text)]
        return "\\".join(text[start:end] for start, end in pairwise(cuts))


def _name_anonymous(node: StatementNode) -> dict[int, Term]:
    """A variable for each `_`, by its offset, that the statement has nowhere else."""
    terms = list(terms_in((*node.answer, *node.head, *node.body)))
    taken = {term.text for term in terms}
    fresh = (name for number in count(1) if (name := f"Any{number}") not in taken)
    return {term.start: next(fresh) for term in terms if term.text == "_"}
