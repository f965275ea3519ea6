"""Definitions, references and symbols across a project, and the outline of a file."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from lsprotocol import types
from pygls.uris import from_fs_path

from dlgp.logic.formulas import Predicate
from dlgp.lsp.file import File
from dlgp.lsp.occurrences import Occurrence
from dlgp.lsp.project import Project
from dlgp.syntax.tree import DirectiveNode, StatementNode

MAX_NAME = 80
MAX_SYMBOLS = 500
_KINDS = {
    "fact": types.SymbolKind.Constant,
    "rule": types.SymbolKind.Function,
    "constraint": types.SymbolKind.Boolean,
    "query": types.SymbolKind.Event,
}


def highlights(file: File, offset: int) -> list[Occurrence]:
    found = file.occurrences_at(offset)
    return file.symbols[found[0].symbol] if found else []


def references(project: Project, offset: int, *, with_definitions: bool) -> list[types.Location]:
    """A file that is not parsed here is given by its first line."""
    if not (found := project.file.occurrences_at(offset)):
        return []
    symbol = found[0].symbol
    places = [_location(*place) for place in project.places(symbol)]
    if symbol.kind == "predicate":
        predicate = Predicate(symbol.name, symbol.scope)
        places += [_start_of(path) for path, summary in project.summaries() if predicate in summary.named]
    left_out = set() if with_definitions else set(map(_key, definitions(project, offset)))
    return [place for place in places if _key(place) not in left_out]


def definitions(project: Project, offset: int) -> list[types.Location]:
    """Each fact and head of a predicate. A variable or a constant has one place: where it is first bound or stated."""
    if not (found := project.file.occurrences_at(offset)):
        return _imported(project.file, offset)
    symbol = found[0].symbol
    places = list(project.places(symbol))
    defining = [place for place in places if place[1].defines]
    if symbol.kind not in ("predicate", "prefix"):
        return [_location(*(defining or places)[0])]
    inputs = project.defining_inputs(Predicate(symbol.name, symbol.scope)) if symbol.kind == "predicate" else []
    return [_location(*place) for place in defining] + [_start_of(path) for path, _ in inputs]


def workspace_symbols(projects: Iterable[Project], wanted: str) -> list[types.SymbolInformation]:
    """The predicates and labelled statements whose names hold the wanted text, whatever its case."""
    found: dict[object, types.SymbolInformation] = {}
    for symbol in (symbol for project in projects for symbol in _symbols(project)):
        if wanted.casefold() in symbol.name.casefold():
            found[symbol.name, _key(symbol.location)] = symbol
    return list(found.values())[:MAX_SYMBOLS]


def _symbols(project: Project) -> Iterator[types.SymbolInformation]:
    def entry(name: str, kind: types.SymbolKind, location: types.Location) -> types.SymbolInformation:
        return types.SymbolInformation(location=location, name=name, kind=kind)

    for file in project.files:
        for (kind, _, arity), places in file.symbols.items():
            if kind == "predicate" and (first := next((place for place in places if place.defines), None)):
                name = f"{file.text[first.start : first.end]}/{arity}"
                yield entry(name, types.SymbolKind.Class, _location(file, first))
        for item in file.document.items:
            if isinstance(item, StatementNode) and item.label:
                yield entry(_name(item, file), _KINDS[item.kind], types.Location(file.uri, file.range(item)))
    for path, summary in project.summaries():
        for name, arity in sorted({*summary.facts, *summary.derived}):
            if not name.startswith(("_", "=")):
                yield entry(f"{name}/{arity}", types.SymbolKind.Class, _start_of(path))


def _imported(file: File, offset: int) -> list[types.Location]:
    stretches = ((path, file.stretch(directive.span)) for path, directive in file.imports.items())
    return [_start_of(path) for path, (start, end) in stretches if start <= offset <= end]


def _location(file: File, occurrence: Occurrence) -> types.Location:
    return types.Location(file.uri, file.range(occurrence))


def _start_of(path: str) -> types.Location:
    return types.Location(from_fs_path(path) or path, types.Range(types.Position(0, 0), types.Position(0, 0)))


def _key(location: types.Location) -> tuple[str, int, int]:
    return location.uri, location.range.start.line, location.range.start.character


def outline(file: File) -> list[types.DocumentSymbol]:
    """An entry for each prefix and statement. A run of plain facts of one predicate is one entry."""
    symbols = []
    items = [item for item in file.document.items if isinstance(item, StatementNode | DirectiveNode)]
    for _, run in groupby(items, _run):
        first, *others = run
        whole = file.positions.range(first.start, (others[-1] if others else first).end)
        if isinstance(first, StatementNode):
            name, detail = _name(first, file), str(first.kind)
            if others and (predicate := first.head[0].predicate):
                name, detail = f"{predicate.text}/{len(first.head[0].terms)}", f"{len(others) + 1:,} facts"
            mark = first.label or (first.head[0] if first.head else first)
            symbols.append(
                types.DocumentSymbol(
                    name, _KINDS[first.kind], whole, file.positions.range(mark.start, mark.end), detail
                )
            )
        elif first.keyword.kind == "PREFIX":
            prefix, namespace = first.arguments
            symbols.append(types.DocumentSymbol(prefix.text, types.SymbolKind.Namespace, whole, whole, namespace.text))
    return symbols


def _run(item: StatementNode | DirectiveNode) -> object:
    match item:
        case StatementNode(kind="fact", label=None, head=[atom]) if atom.predicate:
            return atom.predicate.text, len(atom.terms)
    return item.start


def _name(item: StatementNode, file: File) -> str:
    label = item.label.text[1:-1].strip() if item.label else ""
    name = " ".join((label or file.text[item.start : min(item.end, item.start + 4 * MAX_NAME)]).split())
    return name if len(name) <= MAX_NAME else name[: MAX_NAME - 1] + "…"
