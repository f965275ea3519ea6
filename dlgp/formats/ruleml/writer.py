"""A program in the Datalog+ fragment of Deliberation RuleML 1.01, laid out as Graal writes it.

RuleML's answer terms are a query's free variables in order of appearance. Any other list of answer terms is written
as leading equalities. Labels are comments, and the header, which RuleML lacks, is processing instructions.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import quote

from dlgp.formats.foreign import Variables
from dlgp.formats.grouping import statements_of
from dlgp.formats.xml_safety import escape
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Constraint, Fact, Query, Statement, variables
from dlgp.logic.program import Program
from dlgp.logic.terms import XSD, Term, iri_text, is_literal, is_variable, literal_parts
from dlgp.runtime.diagnostics import input_error
from dlgp.syntax.writer import Writer

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def ruleml_lines(program: Program) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<RuleML xmlns="http://ruleml.org/spec" xmlns:xsd="{XSD[:-1]}" xmlns:xsi="{XSD[:-1]}-instance">'
    header = Writer(program.prefixes).header(Program(una=program.una))
    for line in header + [f"@top {top.name}" for top in sorted(program.tops)]:
        yield f"  <?dlgp {quote(line, safe=' @:/#<>')}?>"
    for statement in _statements(program):
        lines = _statement(statement)
        if found := _NOT_IN_XML.search("".join(lines)):
            file = statement.span.file if statement.span else "<output>"
            raise input_error("unwritable-term", f"XML cannot hold the character U+{ord(found[0]):04X}", file)
        yield from ("  " + line for line in lines)
    yield "</RuleML>"


def _statements(program: Program) -> Iterator[Statement]:
    yield from program.facts
    for source in program.sources:
        yield from statements_of(source.batches(None, ""))
    yield from program.rules
    yield from program.constraints
    yield from program.queries


def _statement(statement: Statement) -> list[str]:
    label = re.sub(r"-(?=-)", "- ", re.sub(r"[\x00-\x1f]", " ", statement.label))
    comment = [f"<!-- {label} -->"] if label else []
    if isinstance(statement, Fact):
        formula = _quantified("Exists", variables(statement.atoms), _conjunction(statement.atoms))
    elif isinstance(statement, Query):
        return _element("Query", comment + _query(statement))
    else:
        if isinstance(statement, Constraint):
            head = ["<Or/>"]
        else:
            head = _quantified("Exists", statement.existentials, _conjunction(statement.head))
        implication = _element("Implies", _element("if", _conjunction(statement.body)) + _element("then", head))
        formula = _quantified("Forall", variables(statement.body), implication)
    return _element("Assert", comment + formula)


def _query(query: Query) -> list[str]:
    body, free = query.body, query.answer
    if free != tuple(name for name in variables(body) if name in free) or (body and body[0].predicate == EQUALITY):
        names = Variables()
        for name in variables(body):
            names.fresh(name)
        free = tuple(names.fresh("Answer") for _ in query.answer)
        body = tuple(Atom(EQUALITY, pair) for pair in zip(free, query.answer, strict=True)) + body
    return _quantified("Exists", [name for name in variables(body) if name not in free], _conjunction(body))


def _element(tag: str, lines: Iterable[str]) -> list[str]:
    return [f"<{tag}>", *("  " + line for line in lines), f"</{tag}>"]


def _quantified(tag: str, names: Sequence[Term], formula: list[str]) -> list[str]:
    return _element(tag, ["".join(map(_term, names)), *formula]) if names else formula


def _conjunction(atoms: Atoms) -> list[str]:
    lines = [_atom(atom) for atom in atoms]
    return lines if len(lines) == 1 else _element("And", lines)


def _atom(atom: Atom) -> str:
    terms = "".join(map(_term, atom.terms))
    if atom.predicate == EQUALITY:
        return f"<Equal>{terms}</Equal>"
    return f"<Atom>{_named('Rel', atom.predicate.name)}{terms}</Atom>"


def _term(term: Term) -> str:
    if is_variable(term):
        return f"<Var>{term}</Var>"
    if not is_literal(term):
        return _named("Ind", term)
    lexical, datatype, language = literal_parts(term)
    if re.fullmatch(r"\w+", datatype.removeprefix(XSD)) and datatype.startswith(XSD):
        datatype = "xsd:" + datatype.removeprefix(XSD)
    return f'<Data xsi:type="{escape(datatype)}">{escape(lexical)}{"@" if language else ""}{language}</Data>'


def _named(tag: str, term: Term) -> str:
    text = iri_text(term)
    return f"<{tag}>{text}</{tag}>" if re.fullmatch(r"[\w.-]+", text) else f'<{tag} iri="{escape(text)}"/>'
