"""Short ways to write an ontology and to see its translation."""

from dlgp.logic.formulas import EQUALITY, Constraint, Rule
from dlgp.owl.domain import abridged
from dlgp.owl.reader import read_ontologies

EX = "http://example.org/"
TURTLE = f"""@prefix : <{EX}> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> . @prefix swrl: <http://www.w3.org/2003/11/swrl#> .
"""


def functional(axioms):
    return f"Prefix(:=<{EX}>)\nOntology(\n{axioms}\n)\n"


def manchester(frames):
    return f"Prefix: : <{EX}>\nOntology:\n{frames}\n"


def write(folder, text, name="ontology.owl"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return str(path)


def read(folder, text):
    program, warnings = read_ontologies([write(folder, text)])
    return abridged(program, ()), warnings


def lines(program):
    """The statements, sorted, with local names only and with `aux` for every helper."""

    def name(term):
        if term.startswith("<urn:dlgp:"):
            return "aux"
        return term[:-1].replace("#", "/").rpartition("/")[2] if term[0] == "<" else term

    def conjunction(atoms):
        return ", ".join(
            " = ".join(map(name, terms))
            if predicate == EQUALITY
            else f"{name(predicate.name)}({', '.join(map(name, terms))})"
            for predicate, terms in atoms
        )

    def line(statement):
        if isinstance(statement, Rule | Constraint):
            head = conjunction(statement.head) if isinstance(statement, Rule) else "!"
            return f"{head} :- {conjunction(statement.body)}"
        return conjunction(statement.atoms)

    facts = [fact for source in program.sources for fact in source.statements()]
    return sorted(map(line, [*program.facts, *facts, *program.rules, *program.constraints]))
