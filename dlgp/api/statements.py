"""Statements that a program gives us, as text or as objects that it may have built by hand."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain, count
from typing import Any, TypeAlias, TypeVar

from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Fact, Predicate, Query, Rule, Statement, substitute, variables
from dlgp.logic.terms import Term, is_constant, is_literal, is_null
from dlgp.runtime.diagnostics import DlgpError, has_errors
from dlgp.syntax.extended_reader import read_leniently
from dlgp.syntax.reader import read
from dlgp.syntax.writer import Writer

Statements: TypeAlias = "str | Atom | Statement | WrittenRule | Iterable[Atom | Statement | WrittenRule]"
Kind = TypeVar("Kind", bound=Statement)


@dataclass(frozen=True, slots=True)
class WrittenRule:
    """A rule of the extended language, as programs see it: its parts are no promise of ours."""

    text: str
    label: str = field(default="", compare=False)

    def __str__(self) -> str:
        return self.text


def parsed(text: str, prefixes: Mapping[str, str] | None = None) -> list[Statement]:
    """The statements of a text, in order. The last dot is optional."""
    stated = read_leniently(text, "<text>", prefixes)
    if (program := stated.pure).tops or program.una or not stated.is_pure:
        raise DlgpError("only a knowledge base takes @top, @una and the extended language")
    bulk = (fact for source in program.sources for fact in source.statements())
    found: list[Statement] = [*program.facts, *bulk, *program.rules, *program.constraints, *program.queries]
    return sorted(found, key=lambda statement: statement.span or ())


def statements_of(given: Statements) -> list[Statement]:
    """Loose atoms make one fact together, so they may share a null."""
    if isinstance(given, str):
        return parsed(given)
    items = _items(given)
    loose = [item for item in items if isinstance(item, Atom)]
    whole = [item for item in items if not isinstance(item, Atom)]
    return list(map(_checked, [Fact(tuple(loose)), *whole] if loose else whole))


def as_text(given: Statements) -> str:
    """A knowledge base takes an object as it would take its text."""
    if isinstance(given, str):
        return given
    writer, items = Writer(), _items(given)
    lines = [item.text for item in items if isinstance(item, WrittenRule)]
    for statement in statements_of([item for item in items if not isinstance(item, WrittenRule)]):
        # The writer respells a label for other tools' sake, and a query could then no longer be asked by it.
        label = f"[{statement.label}] " if re.fullmatch(r"[^\]\n\r]+", statement.label) else ""
        lines.append(label + writer.statement(replace(statement, label="")))
    return "\n".join(lines)


def atoms_of(given: Statements) -> Atoms:
    """Facts as one set of atoms. Each has variables of its own, so those that an earlier one has are renamed."""
    facts = [fact.atoms for fact in of_kind(Fact, statements_of(given))]
    taken = set(variables(chain.from_iterable(facts)))
    seen: set[Term] = set()
    found: list[Atom] = []
    for atoms in facts:
        own = variables(atoms)
        found += substitute(atoms, {name: fresh_variable(name, taken) for name in own if name in seen})
        seen.update(own)
    return tuple(dict.fromkeys(found))


def of_kind(kind: type[Kind], statements: Sequence[Statement]) -> Iterator[Kind]:
    for statement in statements:
        if not isinstance(statement, kind):
            raise TypeError(f"expected a {kind.__name__.lower()}, not {statement}")
        yield statement


def fresh_variable(stem: Term, taken: set[Term]) -> Term:
    """A numbered variable, which is then taken too."""
    taken.add(name := next(name for number in count() if (name := f"{stem}{number}") not in taken))
    return name


@lru_cache(maxsize=1 << 12)
def read_term(text: str) -> Term:
    """The one spelling of a term that is written in dlgp, or of a null of ours. Raises ValueError."""
    if text.startswith("_:") and text.isprintable():
        return text
    return _read_term(text, None, "")


def _read_term(text: str, prefixes: Mapping[str, str] | None, base: str) -> Term:
    program, diagnostics = read(f"p({text}\n).", "<term>", prefixes=prefixes, base=base)
    atoms = [atom for fact in program.facts for atom in fact.atoms]
    if has_errors(diagnostics) or program.rules or len(atoms) != 1 or len(atoms[0].terms) != 1:
        raise ValueError(f"{text!r} is not a term in dlgp's spelling, as 'X', 'ann', '<http://…>' and '\"text\"' are")
    return atoms[0].terms[0]


def read_predicate(text: str, prefixes: Mapping[str, str] | None = None, base: str = "") -> Term:
    name = _read_term(text, prefixes, base) if prefixes or base else read_term(text)
    if not is_constant(name) or is_literal(name):
        raise ValueError(f"{text!r} cannot name a predicate, as 'parent' and '<Parent>' can")
    return name


def _items(given: object) -> list[Any]:
    return [given] if isinstance(given, Atom) or not isinstance(given, Iterable) else list(given)


def _checked(statement: Statement) -> Statement:
    """With tuples for lists, and each term in its one spelling. Nothing that reasons looks at a spelling again."""
    if isinstance(statement, Fact):
        return replace(statement, atoms=_checked_atoms(statement.atoms))
    if not isinstance(statement, Statement):
        raise TypeError(f"expected dlgp text, or atoms, facts, rules, constraints or queries, not {statement!r}")
    statement = replace(statement, body=(atoms := _checked_atoms(statement.body)))
    if isinstance(statement, Rule):
        statement = replace(statement, head=_checked_atoms(statement.head))
        atoms += statement.head
    elif isinstance(statement, Query):
        statement = replace(statement, answer=tuple(map(read_term, statement.answer)))
        if unbound := [term for term in statement.answer if not is_constant(term) and term not in variables(atoms)]:
            raise ValueError(f"the answer term {unbound[0]} is not in the body of {statement}")
    if any(is_null(term) for atom in atoms for term in atom.terms):
        raise ValueError(f"only a fact may hold a null: {statement}")
    return statement


def _checked_atoms(atoms: Iterable[Atom]) -> Atoms:
    checked = []
    for atom in [atoms] if isinstance(atoms, Atom) else atoms:
        if not isinstance(atom, Atom):
            raise TypeError(f"expected an atom, not {atom!r}")
        (name, arity), terms = atom
        if not 0 < arity == len(terms):
            raise ValueError(f"{atom} must have as many terms as its predicate's arity, and at least one")
        predicate = EQUALITY if atom.predicate == EQUALITY else Predicate(read_predicate(name), arity)
        checked.append(Atom(predicate, tuple(map(read_term, terms))))
    return tuple(checked)
