"""SWRL's built-ins for comparison, arithmetic and strings, on the functions of the extended language.

A built-in first stands in a body as an atom. Those that only test one value become a data range, which keeps the rule
pure. A rule that compares two values, or concludes a computed one, becomes an extended rule.
"""

from collections.abc import Callable, Container, Iterator
from functools import partial, reduce
from typing import NamedTuple, TypeAlias

from dlgp.logic.arithmetic import TooLarge, Undefined
from dlgp.logic.extended import Assignment, Call, Comparison, Expression, arguments_of, subexpressions, variables_in
from dlgp.logic.formulas import EQUALITY, Atom, Atoms, Predicate, variables
from dlgp.logic.functions import BUILT_IN, evaluate
from dlgp.logic.operands import compare
from dlgp.logic.terms import Term, iri, is_literal, is_variable, string
from dlgp.owl.data_ranges import DataRange
from dlgp.owl.datatypes import Sample
from dlgp.owl.model import BUILT_INS, Node, words_of
from dlgp.runtime.diagnostics import DlgpError

Step: TypeAlias = Assignment | Comparison

_SPACE = "[ \t\r\n]+"


def _call(function: str) -> Callable[..., Call]:
    return lambda *arguments: Call(function, arguments)


def _folded(sign: str) -> Callable[..., Expression]:
    return lambda *arguments: reduce(_call(sign), arguments)


def _holds(function: str) -> Callable[..., Comparison]:
    return lambda *arguments: Comparison("==", Call(function, arguments), "true")


def _normalised(text: Term) -> Call:
    trimmed = Call("replace", (text, string(f"^{_SPACE}|{_SPACE}$"), '""'))
    return Call("replace", (trimmed, string(_SPACE), '" "'))


_lower = _call("lcase")
_TESTS: dict[str, tuple[int, int, Callable[..., Comparison]]] = {
    "equal": (2, 2, partial(Comparison, "==")),
    "notEqual": (2, 2, partial(Comparison, "!=")),
    "lessThan": (2, 2, partial(Comparison, "<")),
    "lessThanOrEqual": (2, 2, partial(Comparison, "<=")),
    "greaterThan": (2, 2, partial(Comparison, ">")),
    "greaterThanOrEqual": (2, 2, partial(Comparison, ">=")),
    "contains": (2, 2, _holds("contains")),
    "startsWith": (2, 2, _holds("strstarts")),
    "endsWith": (2, 2, _holds("strends")),
    "matches": (2, 3, _holds("regex")),
    "stringEqualIgnoreCase": (2, 2, lambda text, other: Comparison("==", _lower(text), _lower(other))),
    "containsIgnoreCase": (2, 2, lambda text, other: _holds("contains")(_lower(text), _lower(other))),
}
"""Each with the fewest and the most arguments."""
_FUNCTIONS: dict[str, tuple[int, int, Callable[..., Expression]]] = {
    "add": (2, 64, _folded("+")),
    "multiply": (2, 64, _folded("*")),
    **{
        name: (2, 2, _call(function))
        for name, function in {
            "subtract": "-",
            "divide": "/",
            "integerDivide": "div",
            "mod": "mod",
            "pow": "**",
            "substringBefore": "strbefore",
            "substringAfter": "strafter",
        }.items()
    },
    **{
        name: (1, 1, _call(function))
        for name, function in {
            **{name: name for name in ("abs", "floor", "round", "sin", "cos")},
            "unaryMinus": "-",
            "ceiling": "ceil",
            "stringLength": "strlen",
            "upperCase": "ucase",
            "lowerCase": "lcase",
        }.items()
    },
    "unaryPlus": (1, 1, lambda number: Call("*", (number, "1"))),
    "tan": (1, 1, lambda angle: Call("/", (Call("sin", (angle,)), Call("cos", (angle,))))),
    "booleanNot": (1, 1, lambda truth: Call("boolean", (Call("-", ("1", Call("integer", (truth,)))),))),
    "stringConcat": (1, 64, _call("concat")),
    "substring": (2, 3, _call("substr")),
    "replace": (3, 4, _call("replace")),
    "normalizeSpace": (1, 1, _normalised),
}
"""Their first argument is the result, and is not counted."""


class Compiled(NamedTuple):
    atoms: Atoms
    steps: list[Step]
    """Each reads only what the atoms and the earlier steps bind."""


def is_supported(name: Term, arguments: list[Term]) -> bool:
    local = _local(name)
    fewest, most, _ = _TESTS.get(local) or _FUNCTIONS.get(local) or (1, 0, None)
    on_values = all(is_variable(term) or is_literal(term) for term in arguments)
    return on_values and fewest <= len(arguments) - (local in _FUNCTIONS) <= most


def _local(name: Term) -> str:
    return name[len(BUILT_INS) : -1] if name.startswith(BUILT_INS) else ""


def _operands(built_in: Atom) -> list[Term]:
    """The variables that must have a value first."""
    return list(filter(is_variable, built_in.terms[_local(built_in.predicate.name) in _FUNCTIONS :]))


def compiled(body: Atoms, ranges: Container[Predicate]) -> Compiled | None:
    """None if a built-in would have to find one of its operands, or a data range tests a computed value."""
    atoms = tuple(one for one in body if not _local(one.predicate.name))
    bound = set(variables(one for one in atoms if one.predicate not in ranges and one.predicate != EQUALITY))
    if not bound.issuperset(variables(atoms)):
        return None
    waiting, steps = [one for one in body if one not in atoms], list[Step]()
    while waiting:
        ready = (one for one in waiting if bound.issuperset(_operands(one)))
        if (built_in := next(ready, None)) is None:
            return None
        waiting.remove(built_in)
        local, (result, *operands) = _local(built_in.predicate.name), built_in.terms
        if local in _TESTS:
            steps.append(_TESTS[local][2](*built_in.terms))
        elif isinstance(value := _FUNCTIONS[local][2](*operands), Call) and is_variable(result) and result not in bound:
            steps.append(Assignment(result, value))
            bound.add(result)
        else:
            steps.append(Comparison("==", result, value))
    return Compiled(atoms, steps)


def as_ranges(body: Compiled, head: Atoms) -> dict[Term, DataRange] | None:
    """A range for each value that the steps test, if they only do that. Steps that read none test `true`."""
    inputs: dict[Term, set[Term]] = {name: {name} for name in variables(body.atoms)}
    tests: dict[Term, list[Step]] = {}
    for step in body.steps:
        read = set[Term]().union(*(inputs.get(name, ()) for name in variables_in(arguments_of(step))))
        if isinstance(step, Assignment):
            inputs[step.variable] = read
        if len(read) > 1 or (isinstance(step, Assignment) and step.variable in variables(head)):
            return None
        tests.setdefault(min(read, default="true"), []).append(step)
    fixed = tests.get("true", [])
    return {term: _range(term, steps if term == "true" else fixed + steps) for term, steps in tests.items()}


def _range(variable: Term, steps: list[Step]) -> DataRange:
    def test(sample: Sample) -> bool:
        binding = {variable: sample.term} if is_variable(variable) else {}
        try:
            for step in steps if sample.term else ():
                if isinstance(step, Assignment):
                    binding[step.variable] = evaluate(step.expression, binding, BUILT_IN)
                elif not compare(
                    step.operator, *(evaluate(side, binding, BUILT_IN) for side in (step.left, step.right))
                ):
                    return False
        except Undefined:
            return False
        except TooLarge as error:
            raise DlgpError(f"a SWRL built-in has no result for {sample.term[:80]}: {error}") from None
        return bool(sample.term)

    words = [word for step in steps for word in _words(step)]
    return DataRange(Node("BuiltInAtom", (variable, repr(steps))), test, words=["test", *words])


def _words(step: Step) -> Iterator[str]:
    """Its comparison, functions and constants."""
    if isinstance(step, Comparison):
        yield {"<": "below", "<=": "atMost", ">": "above", ">=": "atLeast", "!=": "not"}.get(step.operator, "")
    for part in subexpressions(arguments_of(step)):
        if isinstance(part, Call):
            yield words_of(iri(part.function))
        elif isinstance(part, str) and is_literal(part) and part != "true":
            yield words_of(part)


def as_tests(steps: list[Step]) -> list[Comparison]:
    """As they would be written."""
    return [Comparison("=", step.variable, step.expression) if isinstance(step, Assignment) else step for step in steps]
