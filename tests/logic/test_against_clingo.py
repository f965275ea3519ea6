"""On programs with no nulls, the reference reasoner agrees with clingo."""

from itertools import count
from random import Random

import clingo

from dlgp.logic.extended import (
    Aggregate,
    Assignment,
    ExtendedRule,
    Negation,
    aggregates_of,
    arguments_of,
    outputs_of,
    variables_in,
)
from dlgp.logic.formulas import Atom, Query, Rule, atom
from dlgp.logic.safety import normal_statement
from dlgp.syntax.extended_reader import read_extended
from tests.extended_programs import random_program
from tests.extended_reference import reason


def expression(part):
    if isinstance(part, str):
        return part
    parts = list(map(expression, part.arguments))
    return f"|{parts[0]}|" if part.function == "abs" else f"({part.function.join([''] * (2 - len(parts)) + parts)})"


def applied(name, terms):
    return f"{name}({','.join(terms)})"


class Translation:
    def __init__(self):
        self.lines, self.names = [], (f"aux{number}" for number in count())

    def define(self, terms, body):
        self.lines.append(f"{(head := applied(next(self.names), terms))} :- {', '.join(body)}.")
        return head

    def body(self, literals, context=(), outer=()):
        """A negation gets a predicate of its own, over the bindings of all that is positive around it."""
        positive, texts = [one for one in literals if not isinstance(one, Negation)], list(context)
        for one in positive:
            if isinstance(one, Atom):
                texts.append(applied(one.predicate.name, one.terms))
            else:
                sign = "=" if isinstance(one, Assignment) else one.operator.replace("==", "=")
                texts.append(f" {sign} ".join(map(expression, arguments_of(one))))
        bound = variables_in([*outer, *arguments_of(Negation(tuple(positive)))])
        negations = [one for one in literals if isinstance(one, Negation)]
        return texts + [f"not {self.define(bound, self.body(one.literals, texts, bound))}" for one in negations]

    def rule(self, rule):
        rule = normal_statement(rule)
        body, outputs = self.body(rule.literals), outputs_of(rule)
        if aggregates_of(rule):
            keys, found = variables_in(one for one in outputs if isinstance(one, str)), body
            body = [self.define(keys, found)] if keys else []
            for at, one in enumerate(outputs):
                if isinstance(one, Aggregate):
                    tuples = self.define([*keys, *one.arguments], found)
                    body.append(f"R{at} = #{one.function} {{ {','.join(one.arguments)} : {tuples} }}")
                    body += [f"R{at} != #sup", f"R{at} != #inf"]
        terms = [one if isinstance(one, str) else f"R{at}" for at, one in enumerate(outputs)]
        self.lines.append(f"{applied(rule.head[0].predicate.name, terms)} :- {', '.join(body)}.")


def clingo_answers(program):
    translation, queries = Translation(), program.all_queries()
    translation.lines += [applied(one.predicate.name, one.terms) + "." for f in program.pure.facts for one in f.atoms]
    for rule in [*program.pure.rules, *program.rules]:
        translation.rule(ExtendedRule(rule.head, rule.body) if isinstance(rule, Rule) else rule)
    for at, query in enumerate(queries):
        translation.rule(
            ExtendedRule((atom(f"q{at}", *query.answer),), query.body if isinstance(query, Query) else query.literals)
        )
    control = clingo.Control(["--warn=none"])
    control.add("base", [], "\n".join(translation.lines))
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        symbols = next(iter(models)).symbols(atoms=True)
    return [{tuple(map(str, one.arguments)) for one in symbols if one.name == f"q{at}"} for at in range(len(queries))]


def test_the_reference_agrees_with_clingo():
    random, answered = Random(0), 0
    for _ in range(150):
        text = random_program(random, nulls=False, equality=False, fractions=False)
        program = read_extended(text, "f")[0]
        outcome = reason(program, rounds=20)
        assert outcome.finished and outcome.answers == clingo_answers(program), text
        answered += sum(map(bool, outcome.answers))
    assert answered > 100
