"""Logical objects to dlgp text.

Invariant: the text reads back with the same meaning, here and in Graal. So no `@base` is written, which keeps relative
IRIs relative, and a prefix is used only where the name is plain enough for both readers.
"""

import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import TYPE_CHECKING

from dlgp.logic.columns import Facts, Spelling, in_batches, lines_of, separated, source_tables, split_at_nulls
from dlgp.logic.formulas import (
    EQUALITY,
    Atom,
    Constraint,
    Fact,
    Query,
    Rule,
    Statement,
    substitute,
    variables,
)
from dlgp.logic.program import Program, source_scope
from dlgp.logic.terms import Term, iri
from dlgp.syntax.iris import is_absolute

if TYPE_CHECKING:
    from dlgp.logic.linked_rows import LinkedRows

_PREFIX = re.compile(r"(?:[A-Za-z][A-Za-z0-9_-]*)?")
_LOCAL = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]*>")
_USUAL_NULL = re.compile(r"[NU-Z][0-9_]*")


class _Namespaces:
    """Terms to their text, by the longest namespace that fits."""

    def __init__(self, prefixes: Mapping[str, str]) -> None:
        openings = {iri(namespace)[:-1]: prefix for prefix, namespace in reversed(list(prefixes.items()))}
        self._openings = sorted(openings.items(), key=lambda pair: -len(pair[0]))
        self._any = tuple(openings)

    def text(self, term: Term) -> str:
        if term.startswith(self._any):
            for opening, prefix in self._openings:
                if term.startswith(opening) and _LOCAL.fullmatch(term, len(opening)):
                    return f"{prefix}:{term[len(opening) : -1]}"
        elif term[0] == '"' and term[-1] == ">":
            quoted, carets, datatype = term.rpartition("^^")
            return quoted + carets + self.text(datatype)
        return term


class Writer:
    def __init__(self, prefixes: Mapping[str, str] | None = None) -> None:
        self._prefixes = {
            prefix: namespace
            for prefix, namespace in (prefixes or {}).items()
            if _PREFIX.fullmatch(prefix) and is_absolute(namespace)
        }
        text = _Namespaces(self._prefixes).text
        self.spelling = Spelling(text)
        self._ground_spelling = Spelling(lambda term: "" if term[0] == "_" else text(term))

    def term(self, term: Term) -> str:
        """A null keeps its name, which is not dlgp; within a statement it becomes a variable."""
        return self.spelling[term]

    def atom(self, atom: Atom) -> str:
        terms = map(self.spelling.__getitem__, atom.terms)
        if atom.predicate == EQUALITY:
            return " = ".join(terms)
        return f"{self.spelling[atom.predicate.name]}({', '.join(terms)})"

    def atoms(self, atoms: Iterable[Atom]) -> str:
        return ", ".join(map(self.atom, atoms))

    def statement(self, statement: Statement) -> str:
        answer = statement.answer if isinstance(statement, Query) else ()
        head = statement.atoms if isinstance(statement, Fact) else statement.head if isinstance(statement, Rule) else ()
        body = () if isinstance(statement, Fact) else statement.body
        text = self._compose(statement, answer, head, body)
        if "_:" in text:
            names = _variables_for_nulls([*answer, *(term for atom in head + body for term in atom.terms)])
            head, body = (tuple([atom.substitute(names) for atom in atoms]) for atoms in (head, body))
            text = self._compose(statement, tuple([names.get(term, term) for term in answer]), head, body)
        return f"[{_label(statement.label)}] {text}" if statement.label else text

    def header(self, program: Program) -> list[str]:
        """The lines that declare this writer's prefixes, and the program's `@top` and `@una`.

        Graal allows one `@top`, so any other becomes a rule that follows from it.
        """
        tops = [top.name for top in sorted(program.tops)]
        lines = [f"@prefix {prefix}: {iri(namespace)}" for prefix, namespace in self._prefixes.items()]
        lines += [f"@top {top}" for top in tops[:1]] + ["@una"] * program.una
        return lines + [f"{top}(X) :- {tops[0]}(X)." for top in tops[1:]]

    def facts(self, tables: Iterable[Facts]) -> Iterator[str]:
        """A line for each ground row, then one for each set of rows that nulls connect."""
        return lines_of(self._facts_text(tables))

    def program(self, program: Program) -> Iterator[str]:
        return lines_of(self.text(program))

    def text(self, program: Program, more_facts: Iterable[str] | None = None) -> Iterator[str]:
        """The program, in pieces of whole lines. `more_facts` is text to put before its own facts."""
        yield from (line + "\n" for line in self.header(program))
        if program.facts or program.sources or more_facts is not None:
            yield "@facts\n"
        yield from more_facts or ()
        yield from (self.statement(fact) + "\n" for fact in program.facts)
        for index, source in enumerate(program.sources):
            yield from self._facts_text(source_tables(source, source_scope(index), alone=True))
        sections: dict[str, Sequence[Statement]] = {
            "@rules": program.rules,
            "@constraints": program.constraints,
            "@queries": program.queries,
        }
        for section, statements in sections.items():
            if statements:
                yield section + "\n"
                yield from (self.statement(statement) + "\n" for statement in statements)

    def ground_text(self, tables: Iterable[Facts], linked: "LinkedRows") -> Iterator[str]:
        """A line for each ground row. The other rows are added to `linked`."""
        for predicate, rows in tables:
            opening = self.spelling[predicate.name] + "("
            for batch in in_batches(rows):
                columns, with_nulls = split_at_nulls(batch, self._ground_spelling)
                linked.add(predicate, with_nulls)
                yield separated(columns, ", ", opening, ").\n") if columns else f"{opening}).\n" * len(batch)

    def _facts_text(self, tables: Iterable[Facts]) -> Iterator[str]:
        from dlgp.logic.linked_rows import LinkedRows

        linked = LinkedRows()
        yield from self.ground_text(tables, linked)
        atom_at = linked.atoms(groups := linked.groups(), "N", self.term).__getitem__
        yield from (", ".join(map(atom_at, group)) + ".\n" for group in groups)

    def _compose(self, kind: Statement, answer: Iterable[Term], head: Iterable[Atom], body: Iterable[Atom]) -> str:
        if isinstance(kind, Fact):
            text = self.atoms(head) or _TRUTH
        elif isinstance(kind, Constraint):
            text = f"! :- {self.atoms(body) or _TRUTH}"
        elif isinstance(kind, Rule):
            text = f"{self.atoms(head) or _TRUTH} :- {self.atoms(body)}".rstrip()
        else:
            terms = ", ".join(map(self.term, answer))
            text = f"?{terms and f'({terms})'} :- {self.atoms(body)}".rstrip()
        return text + final_dot(text)


_TRUTH = "X = X"
"""Stands for an empty conjunction where Graal wants an atom."""


def _label(label: str) -> str:
    """Graal's labels hold only spaces and the characters of names."""
    return re.sub(r"[^\w -]|[\xaa-\xbe\u2190-\u2bff]", "_", label)


def final_dot(text: str) -> str:
    """What ends a statement. Graal would take the dot of `X = 1.` for a part of the number."""
    return " ." if text.endswith(":-") or text.rpartition(" ")[2].lstrip("+-").isdigit() else "."


def _variables_for_nulls(terms: list[Term]) -> dict[Term, Term]:
    taken = dict.fromkeys(terms)
    return dict(zip([term for term in taken if term[0] == "_"], _fresh_names(taken), strict=False))


def _fresh_names(taken: Container[Term]) -> Iterator[Term]:
    return (name for number in count(1) if (name := f"N{number}") not in taken)


def with_null_names(fact: Fact) -> Fact:
    """The same fact, with no variable that a reader would warn of."""
    if not (doubtful := doubtful_variables(fact)):
        return fact
    names = dict(zip(doubtful, _fresh_names(variables(fact.atoms)), strict=False))
    return Fact(substitute(fact.atoms, names), fact.label, fact.span)


def doubtful_variables(fact: Fact) -> list[Term]:
    """Those that may be constants with a capital by mistake. `X`, `N1` and a letter that links atoms are not."""
    if not (names := [name for name in variables(fact.atoms) if not _USUAL_NULL.fullmatch(name)]):
        return names
    uses = Counter(term for atom in fact.atoms for term in atom.terms)
    return [name for name in names if uses[name] == 1 or name[1:].strip("0123456789_")]
