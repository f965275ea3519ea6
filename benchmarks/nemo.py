"""A workload in Nemo's language."""

import re
from pathlib import Path
from typing import NamedTuple

from dlgp.inputs.reading import read_stated
from dlgp.logic.extended import Aggregate, Argument, BodyLiteral, Comparison, ComputedAtom, Negation
from dlgp.logic.formulas import Atom, Atoms, atom, variables
from dlgp.logic.terms import is_variable

RDF_SYNTAXES = {".nt": "ntriples", ".ttl": "turtle"}
RDF_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"


class NemoProgram(NamedTuple):
    lines: list[str]
    results: list[str]
    """The predicates to count or to write."""


def answering(folder: Path) -> NemoProgram:
    """Each query becomes a rule. A `nemo.rls` in the folder is used in place of our translation."""
    given = folder / "nemo.rls"
    text = given.read_text("utf-8") if given.exists() else _translated(folder)
    lines = [line for line in text.splitlines() if not line.startswith("@output")]
    return NemoProgram(lines, re.findall(r"@output (\w+)", text))


def saturating(folder: Path) -> NemoProgram:
    """The rules without the queries. Its results are the predicates that the rules derive."""
    lines, queries = answering(folder)
    rules = read_stated([folder / "rules.dlgp"]).stated.all_rules()
    derived = {found.predicate.name for rule in rules for found in rule.head}
    return NemoProgram([line for line in lines if line.partition("(")[0] not in queries], sorted(derived))


def _translated(folder: Path) -> str:
    stated = read_stated([folder / "rules.dlgp", folder / "queries.dlgp"]).stated
    program = stated.pure
    if stated.constraints or stated.queries:
        raise ValueError(f"{folder} needs a nemo.rls: only its rules may be extended")
    lines = []
    for file in sorted((folder / "data").iterdir()):
        predicate, syntax = ("triple", RDF_SYNTAXES[file.suffix]) if file.suffix != ".csv" else (file.stem, "csv")
        lines.append(f'@import {predicate} :- {syntax}{{resource="data/{file.name}"}} .')
    lines += [f"{_text((fact,))} ." for statement in program.facts for fact in statement.atoms]
    lines += [f"{_text(rule.head, rule.existentials)} :- {_text(rule.body)} ." for rule in program.rules]
    for rule in stated.rules:
        lines.append(f"{', '.join(map(_literal, rule.head))} :- {', '.join(map(_literal, rule.literals))} .")
    for query in program.queries:
        head = atom(f"answer_{query.label}", *query.answer)
        lines += [f"{_text((head,))} :- {_text(query.body)} .", f"@output {head.predicate.name} ."]
    return "\n".join(lines)


def _text(atoms: Atoms, existentials: tuple[str, ...] = ()) -> str:
    marks = dict.fromkeys(variables(atoms), "?") | dict.fromkeys(existentials, "!")
    return ", ".join(
        f"{predicate.name}({', '.join(marks[term] + term if is_variable(term) else term for term in terms)})"
        for predicate, terms in map(_as_triple, atoms)
    )


def _literal(literal: BodyLiteral) -> str:
    match literal:
        case Atom():
            return _text((literal,))
        case ComputedAtom(predicate, arguments):
            return f"{predicate.name}({', '.join(map(_argument, arguments))})"
        case Negation((Atom() as absent,)):
            return f"~{_text((absent,))}"
        case Comparison(operator, left, right):
            return f"{_argument(left)} {operator.replace('==', '=')} {_argument(right)}"
    raise ValueError(f"cannot write {literal} for Nemo")


def _argument(argument: Argument) -> str:
    if isinstance(argument, str):
        return "?" * is_variable(argument) + argument
    operands = map(_argument, argument.arguments)
    if isinstance(argument, Aggregate):
        return f"#{argument.function}({', '.join(operands)})"
    if argument.function not in ("+", "-", "*") or len(argument.arguments) != 2:
        raise ValueError(f"cannot write {argument} for Nemo")
    return f"({f' {argument.function} '.join(operands)})"


def _as_triple(found: Atom) -> Atom:
    """Nemo keeps RDF in one table of triples. In a workload, a predicate that is an IRI comes from RDF."""
    name, (subject, *rest) = found.predicate.name, found.terms
    if not name.startswith("<"):
        return found
    return atom("triple", subject, name, *rest) if rest else atom("triple", subject, RDF_TYPE, name)
