"""The hierarchy of the classes as a tree, as JSON, as a Graphviz graph and as Turtle."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dlgp.logic.rdf_terms import TYPE, encode_term
from dlgp.logic.terms import Term
from dlgp.owl.model import NOTHING, STANDARD_PREFIXES
from dlgp.owl.schema import CLASS, EQUIVALENT_CLASS, SUBCLASS
from dlgp.render.labels import text_writer
from dlgp.render.markup import dot_label
from dlgp.render.painter import Painter
from dlgp.render.stops import sentence
from dlgp.render.words import plural
from dlgp.results.hierarchy import ClassHierarchy

Group = Sequence[Term]
MAX_DEPTH = 40
"""A deeper branch goes on below, as a tree of its own."""
_INEXACT = "This is the hierarchy for the translated part of the ontology."


def hierarchy_json(hierarchy: ClassHierarchy) -> dict[str, Any]:
    found = {
        "parents": {name: list(parents) for name, parents in hierarchy.parents.items()},
        "equivalent": list(map(list, hierarchy.equivalent)),
        "unsatisfiable": list(hierarchy.unsatisfiable),
        "complete": hierarchy.complete,
        "exact": hierarchy.exact,
    }
    if hierarchy.complete:
        return found
    return found | {"undecided": list(hierarchy.undecided), "reason": sentence(hierarchy.stopped)}


def summary(hierarchy: ClassHierarchy) -> str:
    empty = len(hierarchy.unsatisfiable)
    classes = plural(len(hierarchy.parents) + empty, "class", "classes")
    if hierarchy.complete:
        return f"{classes}, {f'{empty:,}' if empty else 'none'} unsatisfiable"
    return f"{classes}, {empty:,} found unsatisfiable, {len(hierarchy.undecided):,} undecided (incomplete)"


def tree_lines(hierarchy: ClassHierarchy, painter: Painter, labels: Mapping[Term, str]) -> Iterator[str]:
    """A class stands under each of its parents. What is below it is drawn the first time only."""
    spell, undecided = text_writer(hierarchy.prefixes, labels).term, set(hierarchy.undecided)
    groups = _groups(hierarchy)
    titles = {group: " = ".join(map(spell, group)) for group in groups}
    children: dict[Group, list[Group]] = {}
    for group in sorted(groups, key=lambda group: (titles[group].casefold(), group)):
        for parent in groups[group] or [()]:
            children.setdefault(parent, []).append(group)
    drawn: set[Group] = set()
    roots = children.get((), [])
    for root in roots:  # grows as it is read
        stack = [(root, "", "", 0)]
        while stack:
            group, lead, indent, depth = stack.pop()
            below, remarks = children.get(group, []), [] if undecided.isdisjoint(group) else ["undecided"]
            if below and depth and group in drawn:
                below, remarks = [], [*remarks, "repeated"]
            elif below and depth == MAX_DEPTH:
                roots.append(group)
                below, remarks = [], [*remarks, "continued below"]
            drawn.add(group)
            yield lead + titles[group] + (painter.paint(f"  ({', '.join(remarks)})", "faint") if remarks else "")
            for at, child in enumerate(reversed(below)):
                stack.append((child, indent + ("├─ " if at else "└─ "), indent + ("│  " if at else "   "), depth + 1))
    if hierarchy.unsatisfiable:
        yield from [""] * bool(roots)
        yield painter.paint("Unsatisfiable:", "warning")
        yield from sorted(f"  {spell(name)}" for name in hierarchy.unsatisfiable)
    if not hierarchy.exact:
        yield from ("", painter.paint(_INEXACT, "warning"))


def dot_lines(hierarchy: ClassHierarchy, labels: Mapping[Term, str]) -> Iterator[str]:
    spell, groups = text_writer(hierarchy.prefixes, labels).term, _groups(hierarchy)
    numbers, undecided = {group: number for number, group in enumerate(groups)}, set(hierarchy.undecided)
    yield from ("digraph hierarchy {", "  rankdir=RL;", "  node [shape=box];")
    if caveats := _caveats(hierarchy):
        yield f"  label={dot_label(*caveats)};"
    for group, number in numbers.items():
        style = "" if undecided.isdisjoint(group) else ", style=dashed"
        yield f"  c{number} [label={dot_label(*map(spell, group))}{style}];"
    for group, parents in groups.items():
        yield from (f"  c{numbers[group]} -> c{numbers[parent]};" for parent in parents)
    if hierarchy.unsatisfiable:
        yield f"  nothing [label={dot_label('Unsatisfiable:', *map(spell, hierarchy.unsatisfiable))}, color=red];"
    yield "}"


def turtle_lines(hierarchy: ClassHierarchy) -> Iterator[str]:
    """An ontology with the same hierarchy."""
    from dlgp.formats.rdf.writer import TurtleSpeller

    standard = {name: STANDARD_PREFIXES[name] for name in ("owl", "rdfs")}
    speller = TurtleSpeller(standard | dict(hierarchy.prefixes))
    triples = [(name, TYPE, CLASS.name) for name in (*hierarchy.parents, *hierarchy.unsatisfiable)]
    triples += [(name, SUBCLASS.name, parent) for name, parents in hierarchy.parents.items() for parent in parents]
    triples += [(first, EQUIVALENT_CLASS.name, other) for first, *others in hierarchy.equivalent for other in others]
    triples += [(name, SUBCLASS.name, NOTHING.name) for name in hierarchy.unsatisfiable]
    yield from (f"# {caveat}" for caveat in _caveats(hierarchy))
    yield from (f"@prefix {name}: <{text}> ." for name, text in speller.prefixes.items())
    yield ""
    yield from (speller.triple(*map(encode_term, triple)) for triple in sorted(triples, key=lambda triple: triple[0]))


def _groups(hierarchy: ClassHierarchy) -> dict[Group, list[Group]]:
    """The equivalent classes together, each group with those directly above it."""
    group_of: dict[Term, Group] = {name: (name,) for name in hierarchy.parents}
    for group in hierarchy.equivalent:
        group_of.update(dict.fromkeys(group, tuple(group)))
    return {
        group_of[name]: list(dict.fromkeys(map(group_of.__getitem__, parents)))
        for name, parents in hierarchy.parents.items()
    }


def _caveats(hierarchy: ClassHierarchy) -> list[str]:
    found = [f"Incomplete: {sentence(hierarchy.stopped)}."] if hierarchy.stopped else []
    return found if hierarchy.exact else [*found, _INEXACT]
