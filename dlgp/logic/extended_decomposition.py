"""Splitting the heads of rules of which some are extended. Only the variables that a body binds matter to that."""

from dataclasses import replace
from itertools import count

from dlgp.logic.decomposition import atomic, pieces, predicate_names
from dlgp.logic.extended import ExtendedRule
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Atom, Predicate, Rule
from dlgp.logic.program import Program
from dlgp.logic.safety import bindings, normal_statement
from dlgp.logic.stratification import AnyRule


def decompose_extended(program: ExtendedProgram, outline: Program, to: str) -> list[AnyRule]:
    """As `decompose`. `outline` mentions all the predicates of the program."""
    taken = predicate_names(outline)
    names = (name for number in count(1) if (name := f"aux{number}") not in taken)

    def split(rule: Rule) -> list[Rule]:
        return pieces(rule) if to == "pieces" else atomic([rule], names)

    found: list[AnyRule] = []
    for rule in program.all_rules():
        if isinstance(rule, Rule):
            found += split(rule)
        elif len(rule.head) == 1:
            found.append(rule)
        else:
            normal: ExtendedRule = normal_statement(rule)  # a head with no value must still stop each of its parts
            bound = tuple(sorted(bindings(normal.literals).bound))
            body = (Atom(Predicate("_body", len(bound)), bound),)
            head = tuple(atom for atom in normal.head if isinstance(atom, Atom))
            parts = split(Rule(head, body, rule.label, rule.span))
            found += [replace(normal, head=part.head) if part.body == body else part for part in parts]
    return found
