"""Nodes of the tree to logical objects. Atoms keep their order and their repeats, so each can be traced to its text."""

from collections.abc import Mapping
from itertools import pairwise

from dlgp.logic.formulas import EQUALITY, Atom, Constraint, Fact, Predicate, Query, Rule, Statement
from dlgp.logic.terms import Term
from dlgp.syntax.builder import Builder
from dlgp.syntax.lexer import tokens
from dlgp.syntax.scope import Unreadable, unknown_escapes
from dlgp.syntax.spelling import nearest
from dlgp.syntax.tree import AtomNode, DirectiveNode, Item, StatementNode, TermNode


class Compiler:
    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._tops: list[TermNode] = []
        self._problems: set[str] = set()
        """Those of the current statement, so that each is reported once."""
        self.values: dict[TermNode, Term] = {}

    def compile(self, item: Item) -> Statement | None:
        """Obey a directive, or give a statement its meaning. Errors go to the builder."""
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
            self._builder.directive(node.keyword.text, [argument.text for argument in node.arguments], last.start)
        except Unreadable as problem:
            self._builder.unreadable(problem, last.start, last.end)

    def _statement(self, node: StatementNode) -> Statement:
        answer = tuple([self._value(term, self._builder.scope.terms) for term in node.answer])
        head, body = tuple(map(self._atom, node.head)), tuple(map(self._atom, node.body))
        label = node.label.text[1:-1].strip() if node.label else ""
        span = self._builder.locator.span(node.start, node.end)
        if node.kind == "fact":
            return Fact(head, label, span)
        if node.kind == "rule":
            return Rule(head, body, label, span)
        if node.kind == "constraint":
            return Constraint(body, label, span)
        self._check_answer(node)
        return Query(answer, body, label, span)

    def _check_answer(self, node: StatementNode) -> None:
        bound = {term.text: None for atom in node.body for term in atom.terms if term.kind == "variable"}
        answer = {term.text: term for term in reversed(node.answer) if term.kind == "variable"}
        for name, term in reversed(answer.items()):
            if name not in bound:
                self._problems.add(name)
                if self._builder.flooded:
                    return
                meant = nearest(name, [other for other in bound if other not in answer])
                hint = f"did you mean {meant}?" if meant else f"use {name} in the body, or take it out of the answer"
                message = f"the answer variable {name} is not in the body"
                self._builder.error("unbound-answer-variable", message, term.start, term.end, hint, meant)

    def _atom(self, node: AtomNode) -> Atom:
        scope = self._builder.scope
        name = self._value(node.predicate, scope.names) if node.predicate else None
        terms = tuple([self._value(term, scope.terms) for term in node.terms])
        return Atom(EQUALITY if name is None else Predicate(name, len(terms)), terms)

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
