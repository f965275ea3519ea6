"""The Datalog+ fragment of Deliberation RuleML, with or without its role tags. The rest is refused by name.

As in RuleML, a variable with no quantifier is universal in an assertion and an answer variable in a query.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import chain, product
from math import prod
from typing import TypeAlias
from urllib.parse import unquote
from xml.parsers import expat

from dlgp.formats.foreign import Variables
from dlgp.formats.text import Path, display_name
from dlgp.formats.xml_safety import safe_xml
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Constraint, Fact, Predicate, Query, Rule, Span, variables
from dlgp.logic.program import Program
from dlgp.logic.terms import LANG_STRING, XSD, XSD_STRING, Term, iri, is_variable, literal
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.runtime.limits import checkpoint
from dlgp.syntax.reader import read

Scope: TypeAlias = dict[str, Term]

MAX_DEPTH = 100
MAX_ALTERNATIVES = 1000
MAX_ERRORS = 20

_ROLES = {"act", "formula", "declare", "op", "arg", "left", "right", "torso"}
_METADATA = {"meta", "oid"}
_FEATURES = {
    "Neg": "negation",
    "Naf": "negation as failure",
    "Or": "disjunction in a head or a query",
    "Expr": "a function term",
    "Plex": "a list",
    "slot": "a named argument",
    "Retract": "retraction",
}


@dataclass(slots=True)
class _Element:
    tag: str
    attributes: dict[str, str]
    span: Span
    children: list["_Element"] = field(default_factory=list)
    text: str = ""
    comment: str = ""
    """One that comes before any child."""

    def parts(self) -> list["_Element"]:
        """The children, with role tags replaced by what they hold."""
        children = [child for child in self.children if child.tag not in _METADATA or self.tag == "Atom"]
        if any("index" in child.attributes or child.tag == "op" for child in children):
            children.sort(
                key=lambda child: (child.tag not in ("op", "Rel"), child.attributes.get("index", "").zfill(9))
            )
        return [part for child in children for part in (child.children if child.tag in _ROLES else [child])]


def read_ruleml(path: Path) -> tuple[Program, list[Diagnostic]]:
    text, diagnostics = safe_xml(path)
    document = _Document(text, display_name(path))
    program = _header(document.header)
    if document.root.tag != "RuleML":
        raise _error(document.root, "ruleml-syntax", f"the root element is {document.root.tag}, not RuleML")
    if document.root.text.strip():
        diagnostics.append(
            Diagnostic("warning", "ruleml-text", "text between statements was left out", document.root.span)
        )
    errors: list[Diagnostic] = []
    for act in document.root.parts():
        formulas = _asserted(act) if act.tag == "Assert" else [act]
        for formula in formulas:
            reader = _FormulaReader(
                program, document.schema_prefixes, act.comment if len(formulas) == 1 else "", formula
            )
            try:
                reader.assertion(formula, {}) if act.tag == "Assert" else reader.query(act)
            except InputError as error:
                errors += error.diagnostics
    return program, diagnostics + errors[:MAX_ERRORS]


def _header(instructions: list[_Element]) -> Program:
    """Each is a directive of dlgp, which may use the prefixes of those before it."""
    header = Program()
    for instruction in instructions:
        part, errors = read(instruction.text, "", prefixes=header.prefixes, base=header.base)
        if errors or part.facts or part.sources or part.rules or part.constraints or part.queries:
            raise _error(instruction, "ruleml-syntax", "this instruction is not a line of a dlgp header")
        header.extend(part)
    header.texts.clear()
    return header


def _asserted(element: _Element) -> list[_Element]:
    formulas = []
    for part in element.parts():
        if "mapClosure" in element.attributes:
            part.attributes.setdefault(
                "mapClosure" if part.tag == "Rulebase" else "closure", element.attributes["mapClosure"]
            )
        formulas += _asserted(part) if part.tag == "Rulebase" else [part]
    return formulas


def _error(element: _Element, code: str, message: str) -> InputError:
    return InputError([Diagnostic("error", code, message, element.span)])


def _refusal(element: _Element) -> InputError:
    feature = f"{_FEATURES[element.tag]} (<{element.tag}>)" if element.tag in _FEATURES else f"<{element.tag}> here"
    return _error(element, "ruleml-unsupported", f"{feature} is outside Datalog+")


class _Document:
    def __init__(self, text: str, file: str) -> None:
        self.header: list[_Element] = []
        self.schema_prefixes = {"xs", "xsd"}
        self._file = file
        self._open = [_Element("", {}, Span(file, 1))]
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = lambda _: self._open.pop()
        parser.CharacterDataHandler = self._text
        parser.CommentHandler = self._comment
        parser.ProcessingInstructionHandler = self._instruction
        parser.Parse(text.encode(), True)
        self.root = self._open[0].children[0]

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        checkpoint()
        span = Span(self._file, self._parser.CurrentLineNumber, self._parser.CurrentColumnNumber + 1)
        element = _Element(name.rpartition(":")[2], attributes, span)
        if len(self._open) > MAX_DEPTH:
            raise _error(element, "too-deep", f"elements are nested more than {MAX_DEPTH} deep")
        self.schema_prefixes.update(key[6:] for key, value in attributes.items() if value in (XSD, XSD[:-1]))
        self._open[-1].children.append(element)
        self._open.append(element)

    def _text(self, text: str) -> None:
        if not (self._open[-1].children and text.isspace()):
            self._open[-1].text += text

    def _comment(self, text: str) -> None:
        if not self._open[-1].children and "\n" not in text.strip():
            self._open[-1].comment = text.strip()

    def _instruction(self, target: str, text: str) -> None:
        if target == "dlgp":
            span = Span(self._file, self._parser.CurrentLineNumber, self._parser.CurrentColumnNumber + 1)
            self.header.append(_Element(target, {}, span, text=unquote(text)))


class _FormulaReader:
    """Reads one formula into the program."""

    def __init__(self, program: Program, schema_prefixes: set[str], label: str, formula: _Element) -> None:
        self._program, self._schema_prefixes = program, schema_prefixes
        self._label, self._span = label, formula.span
        self._free = Variables()
        self._existential: set[Term] = set()

    def query(self, act: _Element) -> None:
        if act.tag != "Query":
            raise _refusal(act)
        parts = act.parts()
        body = tuple(atom for part in parts for atom in self._conjunction(part, {}))
        is_closed = any(element.attributes.get("closure") == "existential" for element in (act, *parts))
        answer = {name: name for name in variables(body) if not is_closed and name not in self._existential}
        uses = Counter(term for atom in body for term in atom.terms)
        while body and body[0].predicate == EQUALITY and (left := body[0].terms[0]) in answer and uses[left] == 1:
            if (right := body[0].terms[1]) in answer or (is_variable(right) and right not in variables(body[1:])):
                break
            answer[left], body = right, body[1:]
        self._program.add(Query(tuple(answer.values()), body, self._label, self._span))

    def assertion(self, formula: _Element, scope: Scope) -> None:
        parts = formula.parts()
        if formula.tag == "Forall":
            self.assertion(*self._quantified(formula, scope))
        elif formula.tag == "Implies":
            roles = {part.tag: part.parts() for part in parts}
            sides = [*roles.get("if", roles.get("body", ())), *roles.get("then", roles.get("head", ()))]
            self._rule(*self._pair(formula, sides or parts), scope)
        elif formula.tag == "Equivalent":
            left, right = self._pair(formula, parts)
            self._rule(left, right, scope)
            self._rule(right, left, scope)
        elif formula.tag == "And" and any(part.tag in ("Forall", "Implies", "Equivalent") for part in parts):
            for part in parts:
                self.assertion(part, scope)
        else:
            atoms = self._conjunction(formula, scope)
            if formula.attributes.get("closure") == "existential" or self._existential.issuperset(variables(atoms)):
                self._program.add(Fact(atoms, self._label, self._span))
            else:
                self._add_rule(atoms, ())

    def _rule(self, condition: _Element, conclusion: _Element, scope: Scope) -> None:
        bodies = self._alternatives(condition, scope)
        if conclusion.tag == "Or" and not conclusion.parts():
            self._program.constraints += [Constraint(body, self._label, self._span) for body in bodies]
        else:
            head = self._conjunction(conclusion, scope)
            for body in bodies:
                self._add_rule(head, body)

    def _add_rule(self, head: Atoms, body: Atoms) -> None:
        """A universal variable that only the head has ranges over everything, which dlgp writes `X = X`."""
        bound = self._existential.union(variables(body))
        ranging = tuple(Atom(EQUALITY, (name, name)) for name in variables(head) if name not in bound)
        self._program.add(Rule(head, body + ranging, self._label, self._span))

    def _conjunction(self, formula: _Element, scope: Scope) -> Atoms:
        return self._alternatives(formula, scope, allow_or=False)[0]

    def _alternatives(self, formula: _Element, scope: Scope, *, allow_or: bool = True) -> list[Atoms]:
        """The disjunctive normal form."""
        if formula.tag in ("Atom", "Equal"):
            return [(self._atom(formula, scope),)]
        if formula.tag == "Exists":
            return self._alternatives(*self._quantified(formula, scope), allow_or=allow_or)
        if formula.tag != "And" and not (formula.tag == "Or" and (allow_or or len(formula.parts()) == 1)):
            raise _refusal(formula)
        parts = [self._alternatives(part, scope, allow_or=allow_or) for part in formula.parts()]
        if formula.tag == "Or":
            return list(chain(*parts))
        if prod(map(len, parts)) > MAX_ALTERNATIVES:
            raise _error(formula, "too-large", f"this body has more than {MAX_ALTERNATIVES:,} alternatives")
        return [tuple(chain(*choice)) for choice in product(*parts)]

    def _quantified(self, formula: _Element, scope: Scope) -> tuple[_Element, Scope]:
        parts = formula.parts()
        declared = {part.text.strip(): self._free.fresh(part.text.strip()) for part in parts if part.tag == "Var"}
        if len(inner := [part for part in parts if part.tag != "Var"]) != 1:
            raise _error(formula, "ruleml-syntax", f"<{formula.tag}> must hold variables and one formula")
        if formula.tag == "Exists":
            self._existential.update(declared.values())
        return inner[0], scope | declared

    def _pair(self, element: _Element, parts: list[_Element]) -> tuple[_Element, _Element]:
        if len(parts) != 2:
            raise _error(element, "ruleml-syntax", f"<{element.tag}> must have two sides")
        return parts[0], parts[1]

    def _atom(self, element: _Element, scope: Scope) -> Atom:
        checkpoint()
        parts = [part for part in element.parts() if part.tag != "meta"]
        if element.tag == "Equal":
            return Atom(EQUALITY, tuple(self._term(side, scope) for side in self._pair(element, parts)))
        terms = tuple(self._term(part, scope) for part in parts if part.tag != "Rel")
        if not terms or len(terms) != len(parts) - 1 or parts[0].tag != "Rel":
            raise _error(element, "ruleml-syntax", "<Atom> must hold a <Rel> and then at least one argument")
        return Atom(Predicate(_name(parts[0]), len(terms)), terms)

    def _term(self, element: _Element, scope: Scope) -> Term:
        if element.tag not in ("Var", "Ind", "Data") or element.children:
            raise _refusal(element)
        if element.tag == "Data":
            return self._literal(element)
        if "type" in element.attributes:
            raise _error(element, "ruleml-unsupported", "a typed term (type=…) is outside Datalog+")
        if element.tag == "Ind":
            return _name(element)
        name = element.text.strip()
        return scope.get(name) or (self._free[name] if name else self._free.fresh("Any"))

    def _literal(self, element: _Element) -> Term:
        datatype = next((value for key, value in element.attributes.items() if key.endswith(":type")), XSD_STRING)
        prefix, colon, local = datatype.partition(":")
        if colon and prefix in self._schema_prefixes:
            datatype = XSD + local
        tagged = re.fullmatch(r"(?s)(.*)@([A-Za-z]+(?:-[A-Za-z0-9]+)*)", element.text)
        if datatype == LANG_STRING and tagged:
            return literal(tagged[1], language=tagged[2])
        return literal(element.text, datatype)


def _name(element: _Element) -> Term:
    return iri(element.attributes.get("iri", element.text.strip()))
