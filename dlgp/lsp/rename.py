"""Renaming: a variable within its statement, and a predicate, a constant or a prefix across the file.

Invariant: the renamed text is parsed before it is offered, and must mean what the old one did, but for that one name.
"""

from lsprotocol import types

from dlgp.logic.terms import is_literal
from dlgp.lsp.file import File
from dlgp.lsp.occurrences import Occurrence, Symbol
from dlgp.runtime.diagnostics import DlgpError
from dlgp.syntax.lexer import NAMES, tokens
from dlgp.syntax.tree import BrokenNode

_NAME = NAMES, "write it as name, prefix:name or <iri>"
_SPELLINGS = {
    "predicate": _NAME,
    "constant": _NAME,
    "variable": (("VARIABLE",), "it starts with a capital, and has only letters, digits and _"),
    "prefix": (("NAMESPACE",), "it starts with a letter, and has only letters, digits, _, - and inner dots"),
}


class Refusal(DlgpError):
    """Why a name cannot be renamed so."""


def target(file: File, offset: int) -> Occurrence | None:
    """The name to rename, if the cursor is on one."""
    found = next(iter(file.occurrences_at(offset)), None)
    if found is None or (found.symbol.kind == "constant" and is_literal(found.symbol.name)):
        return None
    broken = next((item for item in file.document.items if isinstance(item, BrokenNode)), None)
    if broken and found.symbol.kind != "variable":
        line = file.positions.line(broken.start) + 1
        raise Refusal(f"mend the syntax error on line {line} first, since the name may occur there too")
    return found


def rename(file: File, offset: int, name: str) -> types.WorkspaceEdit:
    if (found := target(file, offset)) is None:
        raise Refusal("only a variable, a predicate, a named constant or a prefix can be renamed")
    kind = found.symbol.kind
    name = name.strip().removesuffix(":") + ":" if kind == "prefix" else name.strip()
    kinds, hint = _SPELLINGS[kind]
    parts = list(tokens(name))
    if len(parts) != 1 or parts[0].kind not in kinds or name in ("true", "false"):
        raise Refusal(f"{name!r} cannot name a {kind}: {hint}")
    places = file.symbols[found.symbol]
    _verify(file, File(file.uri, _replaced(file.text, places, name), file.encoding), found.symbol, name)
    return types.WorkspaceEdit(changes={file.uri: [types.TextEdit(file.range(place), name) for place in places]})


def _replaced(text: str, places: list[Occurrence], name: str) -> str:
    starts, ends = [0, *(place.end for place in places)], [*(place.start for place in places), len(text)]
    return name.join(text[start:end] for start, end in zip(starts, ends, strict=True))


def _verify(old: File, new: File, symbol: Symbol, name: str) -> None:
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


def _comparable(file: File, renamed: Symbol) -> list[Symbol]:
    """The symbols in the order of the text. A new name may come with a prefix, or lose one."""
    return [found.symbol for found in file.occurrences if found.symbol.kind != "prefix" or renamed.kind == "prefix"]
