"""The obvious writers, a row at a time, that those for batches are held equal to."""

import csv
import io
import re
from collections import Counter
from itertools import count

from dlgp.formats.rdf.encoding import direct_triple, node_edges
from dlgp.formats.rdf.writer import TurtleSpeller, _in_full
from dlgp.formats.tables.cells import term_cell
from dlgp.formats.tables.delimited import tsv_field
from dlgp.formats.tables.writer import file_stems
from dlgp.logic.formulas import Atom, Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import iri, is_null
from dlgp.render.answers.tables import summary
from dlgp.render.tables import aligned
from dlgp.syntax.writer import Writer


def text(lines):
    return "".join(line + "\n" for line in lines)


def answers_text(answers):
    term = Writer(answers.prefixes).term
    header, rows = list(map(term, answers.variables)), [list(map(term, row)) for row in answers.rows]
    if answers.confidence is not None:
        header.append("confidence")
        rows = [[*row, f"{value:.9g}"] for row, value in zip(rows, answers.confidence, strict=True)]
    return text([f"[{answers.label}] {summary(answers)}", *(aligned(header, rows) if rows else ())])


def answers_csv(answers):
    rows = [list(answers.variables), *(list(map(term_cell, row)) for row in answers.rows)]
    if answers.confidence is not None:
        last = ["confidence", *(f"{value:.9f}".rstrip("0").rstrip(".") for value in answers.confidence)]
        rows = [[*row, cell] for row, cell in zip(rows, last, strict=True)]
    csv.writer(out := io.StringIO(), lineterminator="\n").writerows(rows)
    return out.getvalue()


def answers_dlgp(answers):
    writer, predicate = Writer(answers.prefixes), Predicate(iri(answers.label), len(answers.variables))
    facts = [writer.atom(Atom(predicate, row)) + "." for row in answers.rows]
    if answers.confidence:
        facts = [f"{fact}  % confidence {value:.9g}" for fact, value in zip(facts, answers.confidence, strict=True)]
    header = writer.header(Program(prefixes=dict(answers.prefixes)))
    return text([*header, f"% [{answers.label}] {summary(answers)}", *facts])


def statements(atoms, writer, letter):
    """Ground atoms, then the sets of atoms that nulls connect."""
    yield from (writer.atom(atom) + "." for atom in atoms if not nulls([atom]))
    left = [atom for atom in atoms if nulls([atom])]
    while left:
        group = left[:1]
        while (grown := [atom for atom in left if set(atom.terms) & set(nulls(group))]) != group:
            group = grown
        left = [atom for atom in left if atom not in group]
        names = {null: f"{letter}{number}" for number, null in enumerate(dict.fromkeys(nulls(group)), 1)}
        yield writer.atoms(atom.substitute(names) for atom in group) + "."


def nulls(atoms):
    return [term for atom in atoms for term in atom.terms if is_null(term)]


def facts_dlgp(atoms, prefixes):
    writer = Writer(prefixes)
    return text([*writer.header(Program(prefixes=prefixes)), "@facts", *statements(atoms, writer, "N")])


def csv_field(term):
    cell = term_cell(term)
    return '"' + cell.replace('"', '""') + '"' if re.search('[",;|]|^[%{]', cell) else cell


def facts_folder(atoms, prefixes, to):
    """File name to text."""
    stems, uses = file_stems({atom.predicate for atom in atoms}), Counter(nulls(atoms))
    files, rest = {}, []
    for atom in sorted(atoms, key=lambda atom: bool(nulls([atom]))):
        if atom.predicate in stems and all(uses[t] < 2 for t in atom.terms) and not all(map(is_null, atom.terms)):
            line = ",".join(map(csv_field, atom.terms)) if to == "csv" else "\t".join(map(tsv_field, atom.terms))
            files.setdefault(f"{stems[atom.predicate]}.{to}", []).append(line)
        else:
            rest.append(atom)
    if rest:
        writer = Writer(prefixes)
        files["rest.dlgp"] = [*writer.header(Program(prefixes=prefixes)), "@facts", *statements(rest, writer, "X")]
    return {name: text(lines) for name, lines in files.items()}


def facts_turtle(atoms, prefixes):
    speller = TurtleSpeller(prefixes)
    lines = [*(f"@prefix {name}: <{namespace}> ." for name, namespace in speller.prefixes.items()), ""]
    for atom in atoms:
        lines.append(speller.triple(*triple) if (triple := direct_triple(*atom)) else speller.node(node_edges(*atom)))
    return text(lines)


def facts_ntriples(atoms):
    nodes, lines = count(1), []
    for atom in atoms:
        if triple := direct_triple(*atom):
            lines.append(" ".join(map(_in_full, triple)) + " .")
        else:
            node = next(nodes)
            lines += [f"_:a{node} {verb} {_in_full(value)} ." for verb, value in node_edges(*atom)]
    return text(lines)
