"""The meaning of extended programs: the reference reasoner on the cases, and the normal form and strata against it."""

from dataclasses import replace
from random import Random

import pytest

from dlgp.inputs.reading import read_inputs
from dlgp.logic.extended import Assignment, Comparison, ComputedAtom, Negation, flattened
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.safety import normal_statement, unsafe_variables
from dlgp.logic.stratification import NotStratified, stratify
from dlgp.syntax.extended_checks import extended_errors, lint_extended
from dlgp.syntax.extended_reader import read_extended
from tests.case_files import case_name, cases, expectation
from tests.extended_programs import random_program
from tests.extended_reference import Cyclic, naive_strata, reason

ENDLESS = ("not-over-an-endless-chase",)


def program_of(text):
    program, errors = read_extended(text, "f")
    assert errors == [], text
    return program


def load(path, seen):
    if path.resolve() in seen:
        return ExtendedProgram(), []
    seen.add(path.resolve())
    if path.suffix != ".dlgp":
        return ExtendedProgram(read_inputs([path])[0]), []
    program, diagnostics = read_extended(path.read_text("utf-8"), str(path))
    for imported in list(program.imports):
        program.extend(load(path.parent / imported.path, seen)[0])
    return replace(program, imports=[]), diagnostics


@pytest.mark.parametrize("path", [path for path in cases("extended") if path.parent.name != "lib"], ids=case_name)
def test_the_reference_passes_the_cases(path):
    expected, (program, diagnostics) = expectation(path), load(path, set())
    errors = diagnostics + extended_errors(program)
    if expected.get("exit") == 1:
        assert [(error.code, error.span.line) for error in errors] == [(expected["codes"][0], expected["line"])]
        return
    assert errors == []
    arguments = expected.get("args", [])
    rounds = int(arguments[-1]) if "--max-rounds" in arguments else 110 if "fib" in path.read_text("utf-8") else 8
    outcome = reason(program, rounds=rounds)
    assert outcome.consistent == (expected.get("exit") != 4)
    assert outcome.finished == (not arguments and path.stem not in ENDLESS)
    codes = {code for code, _ in outcome.warnings} | {warning.code for warning in lint_extended(program)}
    assert codes & {"unknown-skipped", "undefined-value", "distinct-sum"} == set(expected.get("codes", ()))
    found = {query.label: rows for query, rows in zip(program.all_queries(), outcome.answers, strict=True)}
    for label, rows in expected.get("answers", {}).items():
        assert found[label] == (set() if path.stem in ENDLESS else set(map(tuple, rows))), label


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("p(2.0). ?(X) :- p(X), X = 1 + 1.", [("2.0",)]),
        ("p(2.0). ? :- p(1 + 1).", [()]),
        ("?(Y) :- Y = X * 2, 1 + 2 = X.", [("6",)]),
        ("p(1). p(2). ?(X) :- p(X), not p(X + 1).", [("2",)]),
        ("@top t p(40). q(X + X) :- p(X). ?(X) :- q(X), not t(X).", [("80",)]),
        ("a = b. p(a, 1). p(b, 2). ?(X, #sum(N)) :- p(X, N).", [("a", "3"), ("b", "3")]),
        ("a = z. p(a). ?(#min(X), #max(X)) :- p(X).", [("a", "a"), ("a", "z"), ("z", "a"), ("z", "z")]),
        ("p(a). q(X, Y) :- p(X). ?(Y, #count(X)) :- q(X, Y).", []),
    ],
)
def test_the_corners_that_no_case_has(text, rows):
    program = program_of(text)
    assert reason(program).answers == reason(mapped(program, normal_statement)).answers == [set(rows)]


def mapped(program, change):
    rules, constraints = list(map(change, program.rules)), list(map(change, program.constraints))
    queries = [(place, change(query)) for place, query in program.queries]
    return replace(program, rules=rules, constraints=constraints, queries=queries)


@pytest.mark.parametrize("seed", range(3))
def test_neither_order_nor_normal_form_nor_strata_change_an_answer(seed):
    def shuffled(literals):
        literals = [Negation(shuffled(one.literals)) if isinstance(one, Negation) else one for one in literals]
        return tuple(random.sample(literals, len(literals)))

    random, answered = Random(seed), 0
    for _ in range(50):
        program = program_of(text := random_program(random))
        expected = reason(program, size=150)
        other = mapped(program, lambda one: normal_statement(replace(one, literals=shuffled(one.literals))))
        for statement in other.statements():
            assert not unsafe_variables(statement) and normal_statement(statement) == statement, text
            for literal, _ in flattened(statement.literals):
                assert not isinstance(literal, ComputedAtom)
                assert not (isinstance(literal, Comparison) and literal.operator == "=")
        strata = [random.sample([*rules, *more], len(rules) + len(more)) for rules, more in stratify(other)]
        found = reason(other, size=150, strata=strata)
        if expected.finished and found.finished:
            assert found[:3] == expected[:3], text
            answered += sum(map(bool, found.answers))
    assert answered > 40


def test_which_assignment_binds_does_not_depend_on_the_order():
    one, other = program_of("?(V) :- V = 1 + 1, V = 2e0 * 1. ?(V) :- V = 2e0 * 1, V = 1 + 1.").statements()
    assert normal_statement(one) == normal_statement(other)
    assert list(map(type, normal_statement(one).literals)) == [Assignment, Comparison]


def test_strata_agree_with_the_naive_ones():
    random, cyclic = Random(0), 0
    heads = ["p(X)", "q(X)", "r(X)", "s(X), p(Z)", "X = a", "r(#count(X))", "t(X)"]
    extras = ["", "", ", q(X)", ", not p(X)", ", not (s(Y), not r(Y))", ", X != a", ", X < 3", ", not (X == 1)"]
    for _ in range(400):
        rules = [f"{random.choice(heads)} :- {random.choice('pqrsee')}(X){random.choice(extras)}." for _ in range(3)]
        program = program_of(text := random.choice(["", "@una ", "@top t "]) + " ".join(rules))
        try:
            expected = naive_strata(program)
        except Cyclic:
            cyclic += 1
            with pytest.raises(NotStratified) as raised:
                stratify(program)
            cycle = raised.value.cycle
            assert cycle[0].wait and [link.read for link in cycle] == [link.derived for link in [*cycle[1:], cycle[0]]]
            assert [error.code for error in extended_errors(program)] == ["not-stratified"]
        else:
            found = [sorted(repr(rule.head) for rule in (*rules, *more)) for rules, more in stratify(program)]
            assert found == [sorted(repr(rule.head) for rule in rules) for rules in expected], text
    assert 50 < cyclic < 350
