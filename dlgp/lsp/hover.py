"""What there is to say of the name or the rule under the cursor."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from lsprotocol import types

from dlgp.logic.extended import ExtendedQuery, ExtendedRule, ExtendedStatement, outputs_of, variables_in
from dlgp.logic.formulas import Fact, Predicate, Query, Rule
from dlgp.logic.functions import summaries
from dlgp.logic.safety import bindings
from dlgp.logic.stratification import NotStratified, stratify
from dlgp.logic.terms import is_literal, literal_parts
from dlgp.lsp.file import File
from dlgp.lsp.occurrences import Occurrence
from dlgp.lsp.project import Project
from dlgp.render.words import plural
from dlgp.syntax.column_spots import ColumnSpot, written_column
from dlgp.syntax.tree import AtomNode, CallNode, StatementNode, descendants, is_column

MAX_RULES = 8
MAX_RULE_LENGTH = 400
_EXISTENTIAL = "an existential variable, which stands for an unknown individual"


def hover(project: Project, offset: int) -> types.Hover | None:
    file = project.file
    found, item = file.occurrences_at(offset), file.item_before(offset)
    if isinstance(item, StatementNode) and (
        described := _function(item, offset, file) or _table(item, offset, project)
    ):
        return described
    paragraphs = [paragraph for occurrence in reversed(found) for paragraph in _describe(occurrence, project)]
    if item and offset < item.end and all(occurrence.symbol.kind == "variable" for occurrence in found):
        statement = file.document.statements.get(item.start)
        if isinstance(statement, Rule | ExtendedRule):
            paragraphs += _rule(statement, file)
    if not paragraphs or not item:
        return None
    contents = types.MarkupContent(types.MarkupKind.Markdown, "\n\n".join(paragraphs))
    return types.Hover(contents, file.range(found[-1] if found else item))


def _function(item: StatementNode, offset: int, file: File) -> types.Hover | None:
    for node, _ in descendants((*item.answer, *item.head, *item.body)):
        if isinstance(node, CallNode) and (name := node.mark).start <= offset < name.end and name.text in summaries():
            contents = types.MarkupContent(types.MarkupKind.Markdown, f"{_code(name.text)}: {summaries()[name.text]}")
            return types.Hover(contents, file.positions.range(name.start, name.end))
    return None


def _table(item: StatementNode, offset: int, project: Project) -> types.Hover | None:
    """For the table of an atom that names its columns, or for one of those."""
    for node, _ in descendants(item.body):
        if not (isinstance(node, AtomNode) and (table := node.predicate) and any(map(is_column, node.terms))):
            continue
        text, columns = project.file.text, project.columns(ColumnSpot(project.file.text[table.start : table.end], ()))
        for place in (table, *(term.terms[0] for term in node.terms if isinstance(term, CallNode))):
            if place.start <= offset < place.end:
                word = text[place.start : place.end].strip('"').casefold()
                if chosen := [one for one in columns if place is table or one[0].casefold() == word]:
                    contents = types.MarkupContent(types.MarkupKind.Markdown, _columns(chosen))
                    return types.Hover(contents, project.file.positions.range(place.start, place.end))
    return None


def _columns(columns: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"- {_code(written_column(name))}: {_code(kind)}" for name, kind in columns)


def _describe(occurrence: Occurrence, project: Project) -> Iterator[str]:
    file, (kind, name, _) = project.file, occurrence.symbol
    if kind == "predicate":
        yield from _predicate(occurrence, project)
    elif kind == "variable":
        yield f"{_code(name)}: {_role(occurrence, file)}"
    elif kind == "constant":
        what = f"a literal of type {_code(literal_parts(name).datatype)}" if is_literal(name) else "a constant"
        yield f"{_code(name)}: {what}, written {plural(len(list(project.places(occurrence.symbol))), 'time')}"
    else:
        declarations = [each for each in file.symbols[occurrence.symbol] if each.defines]
        if earlier := [each.item for each in declarations if each.start <= occurrence.start]:
            yield _block([file.text[earlier[-1].start : earlier[-1].end]])


def _predicate(occurrence: Occurrence, project: Project) -> Iterator[str]:
    file, (_, name, arity) = project.file, occurrence.symbol
    written = file.text[occurrence.start : occurrence.end]
    yield f"{_code(f'{written}/{arity}')}: a predicate of arity {arity}" + f", {_code(name)}" * (name != written)
    predicate = Predicate(name, arity)
    if any(predicate in one.document.extended.pure.tops for one in project.files):
        yield "It is true of every term (`@top`)."
    defining = {(one, each.item.start): each.item for one, each in project.places(occurrence.symbol) if each.defines}
    statements = [(one, item) for (one, _), item in defining.items() if isinstance(item, StatementNode)]
    rules = [(one, item) for one, item in statements if item.kind == "rule"]
    inputs = project.defining_inputs(predicate)
    if statements or not inputs:
        counts = f"{plural(len(statements) - len(rules), 'fact')}, and {plural(len(rules), 'defining rule')}"
        yield f"In this {'project' if project.others else 'file'}: {counts}."
    for path, summary in inputs:
        held = [f"about {plural(summary.facts[predicate], 'fact')}"] if predicate in summary.facts else []
        held += ["defining axioms or rules"] * (predicate in summary.derived)
        yield f"In {_code(os.path.basename(path))}: {', and '.join(held)}."
        yield from filter(None, [_columns(summary.columns.get(name, ()))])
    if rules:
        texts = [one.text[rule.start : rule.end] for one, rule in rules[:MAX_RULES]]
        shown = [text if len(text) <= MAX_RULE_LENGTH else text[:MAX_RULE_LENGTH] + " …" for text in texts]
        yield _block(shown + [f"% and {len(rules) - MAX_RULES:,} more"] * (len(rules) > MAX_RULES))


def _role(occurrence: Occurrence, file: File) -> str:
    statement, name = file.document.statements.get(occurrence.item.start), occurrence.symbol.name
    if isinstance(statement, Fact):
        return "a null, shared within this fact alone"
    if isinstance(statement, Rule) and name in statement.existentials:
        return _EXISTENTIAL
    if isinstance(statement, Rule) and name in statement.frontier:
        return "a frontier variable"
    if isinstance(statement, ExtendedStatement) and name not in bindings(statement.literals).bound:
        is_local = name not in outputs_of(statement)
        return "a variable that is local to a `not`" if is_local else _EXISTENTIAL
    is_answer = isinstance(statement, Query | ExtendedQuery) and name in statement.answer
    return "an answer variable" if is_answer else "a variable"


def _rule(rule: Rule | ExtendedRule, file: File) -> list[str]:
    from dlgp.api.analysing import rule_classes

    if isinstance(rule, Rule):
        frontier, existentials = rule.frontier, rule.existentials
    else:
        outputs, bound = variables_in(outputs_of(rule)), bindings(rule.literals).bound
        frontier, existentials = (tuple(one for one in outputs if (one in bound) == kept) for kept in (True, False))
    rows = {
        "Frontier": frontier,
        "Existential variables": existentials,
        "Classes": rule_classes(rule, file.document.extended.pure.tops),
    }
    listed = (f"- {title}: {', '.join(map(_code, names)) or 'none'}" for title, names in rows.items())
    return [f"Rule {_code(rule.label)}" if rule.label else "Rule", "\n".join([*listed, *_stratum(rule, file)])]


def _stratum(rule: Rule | ExtendedRule, file: File) -> Iterator[str]:
    """Nothing if there is only one, or if there are none."""
    if file.document.extended.rules:
        with suppress(NotStratified):
            strata = stratify(file.document.extended)
            for number, (plain, extended) in enumerate(strata if strata[1:] else (), 1):
                if rule in plain or rule in extended:
                    yield f"- Stratum: {number} of the {len(strata)} in this file"


def _code(text: str) -> str:
    """Users' text stays text, whatever backticks it holds."""
    fence, padding = _fence(text, 1), " " * ("`" in text)
    return fence + padding + " ".join(text.splitlines()) + padding + fence


def _block(lines: Iterable[str]) -> str:
    text = "\n".join(lines)
    return f"{_fence(text, 3)}dlgp\n{text}\n{_fence(text, 3)}"


def _fence(text: str, shortest: int) -> str:
    return "`" * max([shortest, *(len(run) + 1 for run in re.findall("`+", text))])
