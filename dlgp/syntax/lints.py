"""Warnings about programs that are valid, but probably not what was meant. Each prefers silence to a false alarm."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from operator import itemgetter
from typing import TypeAlias

from dlgp.logic.formulas import Atoms, Constraint, Predicate, Query, Rule, Span
from dlgp.logic.program import Program
from dlgp.logic.terms import Row, Term, iri_text, is_literal, is_variable
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.iris import resolve
from dlgp.syntax.places import Lint, Places, atoms_of
from dlgp.syntax.scope import Memo
from dlgp.syntax.spelling import is_slip
from dlgp.syntax.vocabulary import Vocabulary
from dlgp.syntax.writer import doubtful_variables

MAX_WARNINGS = 50
"""Of each code."""
_MAX_PAIRS = 2500
"""A rule with more pairs of head and body variables than this was generated, and holds no typo."""

_PREDICATE, _TERMS = itemgetter(0), itemgetter(1)
_Clause: TypeAlias = Rule | Constraint | Query


def lint(
    program: Program,
    defined: Collection[Predicate] = (),
    comparable: list[Rule | Constraint] | None = None,
    more: Iterable[Iterator[Lint]] = (),
) -> list[Diagnostic]:
    """All the warnings of `check`, in the order of the text. `defined` are the predicates that a store holds.

    A caller that has `more` kinds may also limit the search for duplicates to some `comparable` statements.
    """
    vocabulary = Vocabulary(program, defined)
    return located(
        program,
        chain(vocabulary.undefined_in_queries(program.queries, clashes=False), vocabulary.undefined_in_bodies()),
        vocabulary.arity_clashes(),
        _variable_typos(program.rules),
        _lower_case_variables(program),
        _duplicates([*program.rules, *program.constraints] if comparable is None else comparable),
        _unclosed_labels(program),
        _variables_in_facts(program),
        *more,
    )


def lint_queries(program: Program, queries: Iterable[Query], defined: Collection[Predicate] = ()) -> list[Diagnostic]:
    """The warnings that explain an empty answer: the predicates of these queries, and variables in facts."""
    undefined = Vocabulary(program, defined).undefined_in_queries(queries, clashes=True)
    return located(program, undefined, _variables_in_facts(program))


def lint_facts(program: Program) -> list[Diagnostic]:
    """The warnings about facts that say less than they seem to."""
    return located(program, _variables_in_facts(program))


def located(program: Program, *kinds: Iterator[Lint]) -> list[Diagnostic]:
    places = Places(program)
    findings: list[Lint] = []
    for kind in kinds:
        findings += islice(kind, MAX_WARNINGS)
        if extra := next(kind, None):
            message = f"more than {MAX_WARNINGS} warnings of the kind {extra.code}; the rest are not shown"
            findings.append(Lint("too-many-warnings", message, "mend those above first", extra.statement))
    order = {file: rank for rank, file in enumerate(program.texts)}
    warnings = [places.warning(finding) for finding in findings]
    return sorted(warnings, key=lambda found: (order.get(found.span.file, len(order)), found.span))


def _variables_in_facts(program: Program) -> Iterator[Lint]:
    """A capitalised name in a fact of a dlgp text. `X`, `N1` and a letter that links atoms are nulls on purpose."""
    for fact in program.facts:
        if not (fact.span and fact.span.end_line and fact.span.file in program.texts):
            continue
        for name in doubtful_variables(fact):
            message = f"{name} is a variable, so this fact is about an unknown individual"
            hint = f'for a constant write <{name}>, "{name}" or {name.lower()}; for an unknown, X or N1'
            yield Lint("variable-in-fact", message, hint, fact, term=name, fix=f"<{name}>")


def _variable_typos(rules: list[Rule]) -> Iterator[Lint]:
    """An existential variable that occurs once, beside a body variable of nearly its name that the head lacks."""
    typos = Memo(_typos)  # large sets of rules have few shapes
    for rule in rules:
        for name, meant in typos[tuple(map(_TERMS, rule.head)), tuple(map(_TERMS, rule.body))]:
            message = f"{name} is not in the body, so it stands for an unknown individual"
            yield Lint("variable-typo", message, f"did you mean {meant}?", rule, term=name, fix=meant)


def _typos(shape: tuple[tuple[Row, ...], tuple[Row, ...]]) -> list[tuple[Term, Term]]:
    in_head, in_body = (Counter(filter(is_variable, chain.from_iterable(rows))) for rows in shape)
    new = [name for name, uses in in_head.items() if uses == 1 and name not in in_body]
    dropped = [name for name in in_body if name not in in_head]
    if len(new) * len(dropped) > _MAX_PAIRS:
        return []
    pairs = [(name, next((other for other in dropped if _alike(name, other)), "")) for name in new]
    return [(name, meant) for name, meant in pairs if meant]


def _alike(name: Term, other: Term) -> bool:
    doubled = name.upper() == other * 2 or other.upper() == name * 2
    return doubled or name.translate(_LOOKALIKES) == other.translate(_LOOKALIKES) or is_slip(name, other)


_LOOKALIKES = str.maketrans("Ol", "01")


def _lower_case_variables(program: Program) -> Iterator[Lint]:
    """Constants that no fact mentions, used as a variable would be."""
    in_facts = {term for fact in program.facts for atom in fact.atoms for term in atom.terms}
    all_facts_seen = bool(program.facts) and not program.sources and not program.ontologies
    stem = resolve(program.base, "a")[:-1]
    clauses: list[_Clause] = [*program.rules, *program.constraints, *program.queries]
    rows = {atom[1] for clause in clauses for atom in clause.body} | {a[1] for rule in program.rules for a in rule.head}
    constants = set(chain(*rows, *(query.answer for query in program.queries))) - in_facts
    constants = {term for term in constants if not is_variable(term) and not is_literal(term)}
    for clause in clauses if constants else ():
        terms = [term for atom in atoms_of(clause) for term in atom.terms]
        terms += clause.answer if isinstance(clause, Query) else ()
        if constants.isdisjoint(terms):
            continue
        uses = Counter(terms)
        ground_rule = all_facts_seen and isinstance(clause, Rule) and not any(map(is_variable, uses))
        names = {}
        for term in filter(constants.__contains__, uses):
            name = iri_text(term).removeprefix(stem)
            joins = uses[term] > 1 and (ground_rule or re.fullmatch(r"[u-z][0-9_]*", name))
            if re.fullmatch(r"[a-z]\w*", name, re.ASCII) and (joins or uses[_capitalised(name)] == 1):
                names[term] = name
        if names:
            (term, name), *_ = names.items()
            listed, meant = (
                ", ".join(islice(names.values(), 8)),
                ", ".join(map(_capitalised, islice(names.values(), 8))),
            )
            what = (
                "is a constant, but looks like a variable"
                if len(names) == 1
                else "are constants, but look like variables"
            )
            hint = f"a variable starts with a capital: {meant}"
            yield Lint("lower-case-variable", f"{listed} {what}", hint, clause, term=term, fix=_capitalised(name))


def _capitalised(name: str) -> str:
    return name[0].upper() + name[1:]


def _duplicates(clauses: list[Rule | Constraint]) -> Iterator[Lint]:
    """Rules equal but for the names of variables and the order of predicates. Few share all their predicates."""
    signatures = [sum(map(hash, map(_PREDICATE, atoms_of(clause)))) for clause in clauses]
    shared = Counter(signatures)
    first: dict[object, Rule | Constraint] = {}
    for clause, signature in zip(clauses, signatures, strict=True):
        if shared[signature] == 1:
            continue
        numbers: dict[Term, int] = {}
        form = _numbered(clause.head if isinstance(clause, Rule) else (), numbers), _numbered(clause.body, numbers)
        if form not in first:
            first[form] = clause
            continue
        yield repeated(clause, first[form].span)


def repeated(clause: _Clause, earlier: Span | None) -> Lint:
    place = "an earlier one" if earlier is None else f"the one on line {earlier.line}"
    if earlier and clause.span and earlier.file != clause.span.file:
        place += f" of {earlier.file}"
    message = f"this {type(clause).__name__.lower()} repeats {place}"
    return Lint("duplicate-rule", message, "remove it", clause, fix="")


def _numbered(atoms: Atoms, numbers: dict[Term, int]) -> frozenset[object]:
    return frozenset(
        (predicate, *[numbers.setdefault(term, len(numbers)) if is_variable(term) else term for term in terms])
        for predicate, terms in sorted(atoms, key=lambda atom: atom.predicate)
    )


def _unclosed_labels(program: Program) -> Iterator[Lint]:
    """A label may hold anything but `]`, so one that is left open swallows statements up to the next label's end."""
    for statements in (program.facts, program.rules, program.constraints, program.queries):
        for statement in statements:
            if "[" in statement.label and re.search(r"\.\s", statement.label.rpartition("[")[0]):
                message = "this label runs on to the end of another, and hides the statements between"
                yield Lint("unclosed-label", message, "end it with `]`", statement)
