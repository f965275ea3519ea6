"""Atoms and the four kinds of statement, as immutable values. Labels and source positions do not affect equality."""

from collections.abc import Iterable, Mapping
from dataclasses import field
from typing import NamedTuple, TypeAlias

from dlgp.logic.records import record
from dlgp.logic.terms import Term

Substitution: TypeAlias = Mapping[Term, Term]


class Span(NamedTuple):
    """A stretch of a file. Lines and columns (in characters) count from 1; the end is exclusive, or 0 if unknown."""

    file: str
    line: int
    column: int = 1
    end_line: int = 0
    end_column: int = 0


class Predicate(NamedTuple):
    """A name, spelled as an IRI term, and an arity. Names that start with `_` are internal: no user can write one."""

    name: Term
    arity: int


EQUALITY = Predicate("=", 2)
DOMAIN = Predicate("_domain", 1)
"""True of every term. Normalisation puts it in place of the `@top` predicates."""
CONDITION = "_condition"
"""How the names start of the predicates that `dlgp.logic.conditions` makes."""


def is_condition(predicate: Predicate) -> bool:
    return predicate.name.startswith(CONDITION)


class Atom(NamedTuple):
    predicate: Predicate
    terms: tuple[Term, ...]

    def substitute(self, substitution: Substitution) -> "Atom":
        return Atom(self.predicate, tuple([substitution.get(term, term) for term in self.terms]))

    def __str__(self) -> str:
        return " = ".join(self.terms) if self.predicate == EQUALITY else f"{self.predicate[0]}({', '.join(self.terms)})"


Atoms: TypeAlias = tuple[Atom, ...]


def atom(name: Term, *terms: Term) -> Atom:
    return Atom(Predicate(name, len(terms)), terms)


def variables(atoms: Iterable[Atom]) -> tuple[Term, ...]:
    """The variables of the atoms, each once, in order of appearance."""
    return tuple({term: None for atom in atoms for term in atom.terms if "A" <= term < "["})


def substitute(atoms: Iterable[Atom], substitution: Substitution) -> Atoms:
    """The image of the atoms, without repeats."""
    return tuple({atom.substitute(substitution): None for atom in atoms})


@record()
class Fact:
    """A conjunction of atoms, whose variables stand for nulls shared within it alone."""

    atoms: Atoms
    label: str = field(default="", compare=False)
    span: Span | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return _sentence(self.label, _listed(self.atoms))


@record()
class Rule:
    """The variables that only its head has are existential."""

    head: Atoms
    body: Atoms
    label: str = field(default="", compare=False)
    span: Span | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return _sentence(self.label, f"{_listed(self.head)} :- {_listed(self.body)}")

    @property
    def frontier(self) -> tuple[Term, ...]:
        in_body = {term for atom in self.body for term in atom.terms}
        return tuple([variable for variable in variables(self.head) if variable in in_body])

    @property
    def existentials(self) -> tuple[Term, ...]:
        in_body = {term for atom in self.body for term in atom.terms}
        return tuple(
            {term: None for _, terms in self.head for term in terms if term not in in_body and "A" <= term < "["}
        )

    @property
    def equates(self) -> bool:
        """Whether the head holds an equality."""
        return EQUALITY in [atom.predicate for atom in self.head]


@record()
class Constraint:
    """A body that must have no match."""

    body: Atoms
    label: str = field(default="", compare=False)
    span: Span | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return _sentence(self.label, f"! :- {_listed(self.body)}")


@record()
class Query:
    """A conjunctive query. Its answer terms may be constants, and may repeat."""

    answer: tuple[Term, ...]
    body: Atoms
    label: str = field(default="", compare=False)
    span: Span | None = field(default=None, compare=False, repr=False)
    names: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """Those of the answer variables, if it was written in SPARQL."""
    unselected: tuple[tuple[Term, str], ...] = field(default=(), compare=False, repr=False)
    """The other variables that the SPARQL names, each with its name."""

    def __str__(self) -> str:
        return _sentence(self.label, f"?({', '.join(self.answer)}) :- {_listed(self.body)}")


@record(kw_only=True)
class ForeignQuery(Query):
    """A query that dlgp cannot write. It has a place and a label among a program's queries, but its body is empty.

    So the API hands it to the evaluator of its own language, and refuses it everywhere else.
    """

    text: str
    """As written, after the declarations that it needs."""

    def __str__(self) -> str:
        return self.text


Statement: TypeAlias = Fact | Rule | Constraint | Query


def _listed(atoms: Atoms) -> str:
    return ", ".join(map(str, atoms))


def _sentence(label: str, text: str) -> str:
    """For `print`. Files are written by `dlgp.syntax.writer`, which knows prefixes and what other tools can read."""
    return f"[{label}] {text}." if label else f"{text}."
