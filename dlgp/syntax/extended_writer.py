"""Extended statements to dlgp text, with only the parentheses that they need. It reads back as equal statements."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from urllib.parse import quote

from dlgp.logic.extended import (
    Argument,
    Assignment,
    BodyLiteral,
    Call,
    Comparison,
    ComputedAtom,
    ExtendedQuery,
    ExtendedRule,
    ExtendedStatement,
    Negation,
    TableAtom,
    is_identity,
)
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atom, Statement
from dlgp.logic.terms import string
from dlgp.syntax.writer import Writer

_SUM, _PRODUCT, _SIGNED, _POWER, _PRIMARY = range(5)
_BINARY = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "**": _POWER}


class ExtendedWriter:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer

    def program(self, program: ExtendedProgram) -> Iterator[str]:
        """Any import that is still unread keeps its path, which is relative to the file that it came from."""
        yield from self._writer.program(replace(program.pure, rules=[], constraints=[], queries=[]))
        yield from self.clauses(program)

    def clauses(self, program: ExtendedProgram) -> Iterator[str]:
        """All but the header and the facts."""
        yield from (f"@import <{quote(path, '/:')}>" for path, _ in program.imports)
        yield from (f"@table {self._writer.term(name)} {string(select)}" for name, select, _ in program.views)
        if rules := program.all_rules():
            yield from ("@rules", *map(self.statement, rules))
        if constraints := program.all_constraints():
            yield from ("@constraints", *map(self.statement, constraints))
        if queries := program.all_queries():
            yield from ("@queries", *map(self.statement, queries))

    def statement(self, statement: Statement | ExtendedStatement) -> str:
        if isinstance(statement, Statement):
            return self._writer.statement(statement)
        head = "!"
        if isinstance(statement, ExtendedRule):
            head = self.literals(statement.head)
        elif isinstance(statement, ExtendedQuery):
            head = f"?({self._arguments(statement.answer)})" if statement.answer else "?"
        text = f"{head} :- {self.literals(statement.literals)}".rstrip()
        return (f"[{statement.label}] " if statement.label else "") + text + ("." if statement.literals else " .")

    def literals(self, literals: Iterable[BodyLiteral]) -> str:
        return ", ".join(map(self.literal, literals))

    def literal(self, literal: BodyLiteral) -> str:
        match literal:
            case Negation((Atom() | ComputedAtom() | TableAtom() as only,)) if not is_identity(only):
                return f"not {self.literal(only)}"
            case Negation():
                return f"not ({self.literals(literal.literals)})"
            case Comparison("==", Call(function) as call, "true") if function not in _BINARY:
                return self.argument(call)
            case Comparison():
                return f"{self.argument(literal.left)} {literal.operator} {self.argument(literal.right)}"
            case Assignment():
                return f"{literal.variable} = {self.argument(literal.expression)}"
            case ComputedAtom():
                return f"{self._name(literal.predicate.name)}({self._arguments(literal.arguments)})"
            case TableAtom():
                names = map(column_name, literal.columns)
                pairs = (f"{name} = {self.argument(one)}" for name, one in zip(names, literal.arguments, strict=True))
                return f"{self._name(literal.table)}({', '.join(pairs)})"
        return self._writer.atom(literal)

    def argument(self, argument: Argument, least: int = _SUM) -> str:
        """In parentheses, if it binds less tightly than `least`."""
        if isinstance(argument, str):
            text, level = self._name(argument), _SIGNED if argument[0] == "-" else _PRIMARY
        elif argument.function not in _BINARY:
            text, level = f"#{argument.function}({self._arguments(argument.arguments)})", _PRIMARY
        elif len(argument.arguments) == 1:
            inside = self.argument(argument.arguments[0], _POWER)
            text, level = f"-({inside})" if re.fullmatch(r"[0-9.+]\S*", inside) else f"-{inside}", _SIGNED
        else:
            level = _BINARY[argument.function]
            levels = (_PRIMARY, _SIGNED) if level == _POWER else (level, level + 1)
            text = f" {argument.function} ".join(map(self.argument, argument.arguments, levels))
        return f"({text})" if level < least else text

    def _arguments(self, arguments: Iterable[Argument]) -> str:
        return ", ".join(map(self.argument, arguments))

    def _name(self, term: str) -> str:
        return "<not>" if term == "not" else self._writer.term(term)


def column_name(title: str) -> str:
    return title if re.fullmatch(r"[a-z]\w*", title, re.ASCII) else string(title)
