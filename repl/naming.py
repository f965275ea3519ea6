"""How commands name statements: by label, by a pattern of atoms, or by predicate and arity."""

import re
from collections.abc import Sequence

from dlgp.api.editing.dropping import AnyStatement
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atom, Atoms
from dlgp.repl.arguments import UsageError
from dlgp.repl.shell import Shell
from dlgp.syntax.lexer import TRIVIA, is_complete, tokens

_SIGNATURE = re.compile(r"(<[^>]*>|[^\s/(]+)/([1-9][0-9]{0,3})")


def rule_labels(program: ExtendedProgram) -> list[str]:
    """A rule with no label goes by its place, as it does in the analysis."""
    return _labels(program.all_rules(), "r")


def constraint_labels(program: ExtendedProgram) -> list[str]:
    return _labels(program.all_constraints(), "c")


def query_labels(program: ExtendedProgram) -> list[str]:
    return _labels(program.all_queries(), "q")


def parse_operand(shell: Shell, text: str) -> ExtendedProgram:
    """The statement after a command, whose last dot is optional."""
    return shell.kb.parse(text if is_complete(text) else f"{text} .", shell.place)


def signature_pattern(shell: Shell, text: str) -> Atoms | None:
    """For a text such as `parent/2`, the atom that all facts of that predicate fit."""
    if not (found := _SIGNATURE.fullmatch(text)):
        return None
    terms = ", ".join(f"X{index}" for index in range(int(found[2])))
    return parse_operand(shell, f"{found[1]}({terms})").pure.facts[0].atoms


def filter_pattern(shell: Shell, text: str) -> Atom | None:
    """The atom that a filter stands for; None if it is only text to look for."""
    atoms = signature_pattern(shell, text)
    if atoms is None and (text.rstrip(". ").endswith(")") or _is_equality(text)):
        atoms = tuple(one for fact in parse_operand(shell, text).pure.facts for one in fact.atoms)
    if atoms is not None and len(atoms) != 1:
        raise UsageError("a filter is one atom", "to match several, type a query")
    return atoms[0] if atoms else None


def _is_equality(text: str) -> bool:
    """It needs its spaces, since `id=3` is more likely a piece of an IRI."""
    kinds = [token.kind for token in tokens(text.rstrip(". ")) if token.kind not in TRIVIA]
    return " = " in text and len(kinds) == 3 and kinds[1] == "EQUALS"


def _labels(statements: Sequence[AnyStatement], letter: str) -> list[str]:
    return [statement.label or f"{letter}{place}" for place, statement in enumerate(statements, 1)]
