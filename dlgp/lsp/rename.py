"""Renaming: a variable in its statement, a prefix in its file, and a predicate or a constant across the project.

Invariant: each renamed text is parsed before it is offered, and must mean what the old one did, but for that one name.
A rename that cannot reach every occurrence is refused.
"""

import os

from lsprotocol import types

from dlgp.api.input_summary import format_by_name, may_hold
from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import is_literal
from dlgp.lsp.file import File
from dlgp.lsp.occurrences import Occurrence, Symbol
from dlgp.lsp.project import Project
from dlgp.runtime.diagnostics import DlgpError
from dlgp.syntax.lexer import NAMES, tokens
from dlgp.syntax.tree import BrokenNode
from dlgp.syntax.writer import Writer

_NAME = NAMES, "write it as name, prefix:name or <iri>"
_SPELLINGS = {
    "predicate": _NAME,
    "constant": _NAME,
    "variable": (("VARIABLE",), "it starts with a capital, and has only letters, digits and _"),
    "prefix": (("NAMESPACE",), "it starts with a letter, and has only letters, digits, _, - and inner dots"),
}


class Refusal(DlgpError):
    """Why a name cannot be renamed so."""


def target(project: Project, offset: int) -> Occurrence | None:
    """The name to rename, if the cursor is on one."""
    found = next(iter(project.file.occurrences_at(offset)), None)
    if found is None or (found.symbol.kind == "constant" and is_literal(found.symbol.name)):
        return None
    kind = found.symbol.kind
    for file in [] if kind == "variable" else [project.file] if kind == "prefix" else project.files:
        if broken := next((item for item in file.document.items if isinstance(item, BrokenNode)), None):
            place = f"line {file.positions.line(broken.start) + 1}" + f" of {file.name}" * (file is not project.file)
            raise Refusal(f"mend the syntax error on {place} first, since the name may occur there too")
    if obstacle := _out_of_reach(project, found.symbol):
        raise Refusal(f"{obstacle}, and a rename cannot change that file")
    return found


def _out_of_reach(project: Project, symbol: Symbol) -> str:
    """Which file that is not parsed here may hold the name, in words."""
    for path, summary in project.inputs.items() if symbol.kind in ("predicate", "constant") else ():
        name = os.path.basename(path)
        if summary is None or not summary.readable:
            return f"{name} {'cannot be read' if summary else 'is still being read'}, so it may hold the name too"
        if symbol.kind == "constant" and may_hold(path, symbol.name):
            return f"{name} holds {symbol.name} too"
        if symbol.kind == "predicate" and Predicate(symbol.name, symbol.scope) in summary.named:
            is_table = format_by_name(path) in ("csv", "tsv", "parquet")
            return f"{symbol.name} is the name of the table {name}" if is_table else f"{name} names {symbol.name} too"
    return ""


def rename(project: Project, offset: int, name: str) -> types.WorkspaceEdit:
    if (found := target(project, offset)) is None:
        raise Refusal("only a variable, a predicate, a named constant or a prefix can be renamed")
    kind = found.symbol.kind
    name = name.strip().removesuffix(":") + ":" if kind == "prefix" else name.strip()
    kinds, hint = _SPELLINGS[kind]
    parts = list(tokens(name))
    if len(parts) != 1 or parts[0].kind not in kinds or name in ("true", "false"):
        raise Refusal(f"{name!r} cannot name a {kind}: {hint}")
    old = found.symbol
    new = _renamed(project.file, old, name)
    spellings = {project.file: name}
    for file in project.others if kind in ("predicate", "constant") and new != old else ():
        if new in file.symbols:
            raise Refusal(f"{name} already names another {kind} in {file.name}")
        if old in file.symbols:  # it has prefixes of its own
            spellings[file] = Writer(file.document.extended.pure.prefixes).term(new.name)
            if _renamed(file, old, spellings[file]) != new:
                raise Refusal(f"{name} would mean something else under the @base of {file.name}; write a full <iri>")
    if new != old and (obstacle := _out_of_reach(project, new)):
        raise Refusal(f"{name} is taken: {obstacle}")
    return types.WorkspaceEdit(
        changes={
            file.uri: [types.TextEdit(file.range(place), spelling) for place in file.symbols[old]]
            for file, spelling in spellings.items()
        }
    )


def _replaced(text: str, places: list[Occurrence], name: str) -> str:
    starts, ends = [0, *(place.end for place in places)], [*(place.start for place in places), len(text)]
    return name.join(text[start:end] for start, end in zip(starts, ends, strict=True))


def _renamed(old: File, symbol: Symbol, name: str) -> Symbol:
    """What the symbol becomes, if nothing else in the file changes its meaning."""
    new = File(old.uri, _replaced(old.text, old.symbols[symbol], name), old.encoding)
    errors = {error.message for error in old.document.diagnostics}
    fresh = [error.message for error in new.document.diagnostics if error.message not in errors]
    before, after = (_comparable(file, symbol) for file in (old, new))
    if len(before) != len(after) or len(new.document.diagnostics) > len(old.document.diagnostics):
        raise Refusal(f"{name} cannot stand there" + (f": {fresh[0]}" if fresh else ""))
    pairs = set(zip(before, after, strict=True))
    if len(pairs) > len(set(after)):
        raise Refusal(f"{name} already names another {symbol.kind}")
    if len(pairs) > len(set(before)):
        raise Refusal(f"{name} would not mean the same everywhere, as @base or a prefix changes; write a full <iri>")
    return dict(pairs)[symbol]


def _comparable(file: File, renamed: Symbol) -> list[Symbol]:
    """The symbols in the order of the text. A new name may come with a prefix, or lose one."""
    return [found.symbol for found in file.occurrences if found.symbol.kind != "prefix" or renamed.kind == "prefix"]
