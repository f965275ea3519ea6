"""Completion. The tokens before the cursor tell what kind of name fits, so it works in an unfinished statement."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Literal, NamedTuple

from lsprotocol import types
from lsprotocol.types import CompletionItemKind as Kind

from dlgp.logic.functions import summaries
from dlgp.lsp.file import File
from dlgp.lsp.occurrences import Symbol
from dlgp.lsp.project import Project
from dlgp.syntax.column_spots import column_spot, written_column
from dlgp.syntax.lexer import DIRECTIVE_LENGTHS, OPERATORS, Token, in_arguments, tokens, unfinished_kinds
from dlgp.syntax.tree import BrokenNode
from dlgp.syntax.writer import Writer

MAX_ITEMS = 200
DIRECTIVES = ("@base", "@prefix", "@top", "@una", "@import", "@table", "@facts", "@rules", "@constraints", "@queries")
_LONGEST_WORD = 500
_WORD = re.compile(r"(?:(?<![\w)])<[^\s<>]*|[@#]\w*|(?:\w[\w-]*)?:(?!-)[\w-]*|\w*)\Z")

Slot = Literal["directive", "predicate", "name", "term", "datatype", "function"]


class Candidate(NamedTuple):
    text: str
    kind: Kind
    detail: str = ""
    arity: int = 0


def complete(project: Project, offset: int, *, snippets: bool) -> types.CompletionList:
    file = project.file
    word = _WORD.search(file.text, max(0, offset - _LONGEST_WORD), offset)
    assert word
    start, statement = word.start(), _statement_around(file, word.start())
    slot = _slot([token for token in statement if token.start < start], start, word[0])
    typed, replaced = word[0].casefold(), file.positions.range(start, offset)
    if typed.startswith("<") and file.text.startswith(">", offset):  # the editor closed the bracket
        replaced = file.positions.range(start, offset + 1)
    candidates = _candidates(project, slot, statement, start) if slot else iter(())
    fitting = sorted(
        (found for found in candidates if typed in found.text.casefold()),
        key=lambda found: not found.text.casefold().startswith(typed),
    )
    opens = snippets and slot == "predicate" and not re.match(r"[\w:-]*\(", file.text[offset : offset + _LONGEST_WORD])
    items = [_item(found, rank, replaced, opens) for rank, found in enumerate(islice(fitting, MAX_ITEMS))]
    return types.CompletionList(is_incomplete=len(fitting) > MAX_ITEMS, items=items)


def _statement_around(file: File, offset: int) -> list[Token]:
    """The tokens from the end of the last whole item before the offset to the next dot, less the spaces."""
    item = file.item_before(offset)
    start = 0 if item is None else item.start if offset < item.end or isinstance(item, BrokenNode) else item.end
    found: list[Token] = []
    for token in tokens(file.text, start):
        if token.kind == "DOT":
            if token.start >= offset:
                break
            found.clear()
        elif token.kind != "SPACE":
            found.append(token)
    return found


def _slot(before: list[Token], start: int, word: str) -> Slot | None:
    """None inside a comment, a string or a label, and where a name is being made up."""
    if before and (before[-1].end > start or (before[-1].kind == "COMMENT" and before[-1].end == start)):
        return None
    if any(token.kind == "JUNK" and token.text[0] in "\"'[" for token in before):
        return None
    kinds = unfinished_kinds(before)
    if kinds and kinds[0] in DIRECTIVE_LENGTHS:
        return "name" if kinds == ["TOP"] else None
    if word.startswith("@"):
        return None if kinds else "directive"
    last = kinds[-1] if kinds else ""
    if last == "CARETS":
        return "datatype"
    if word.startswith("#"):
        return "function" if kinds else None
    return "term" if last in OPERATORS or in_arguments(kinds) else "predicate"


def _candidates(project: Project, slot: Slot, statement: list[Token], start: int) -> Iterator[Candidate]:
    if slot == "directive":
        yield from (Candidate(directive, Kind.Keyword) for directive in DIRECTIVES)
        return
    if slot == "function":
        yield from (Candidate(name, Kind.Function, summary) for name, summary in summaries().items())
        return
    if slot == "term":
        if (spot := column_spot(token for token in statement if token.start < start)) and project.columns(spot):
            columns = ((written_column(name), kind) for name, kind in project.columns(spot))
            yield from (Candidate(f"{name} = ", Kind.Field, kind) for name, kind in columns if name not in spot.named)
            if spot.named:
                return
        yield from _variables(statement, start)
    wanted = "constant" if slot == "term" else "" if slot == "datatype" else "predicate"
    for (kind, _, arity), written in _names(project, start).items():
        if kind == wanted == "constant":
            yield Candidate(written, Kind.Constant)
        elif kind == wanted and (slot == "predicate" or arity == 1):
            yield Candidate(written, Kind.Function, f"{written}/{arity}", arity)
    for prefix, namespace in project.file.document.extended.pure.prefixes.items():
        yield Candidate(prefix + ":", Kind.Module, namespace)
    if slot == "predicate" and any(token.kind == "IF" and token.start < start for token in statement):
        yield from _variables(statement, start)  # an equality or a test may start here
        yield Candidate("not", Kind.Keyword)


def _names(project: Project, start: int) -> dict[Symbol, str]:
    """The project's names, as this file spells them, but for the one that is being typed at `start`."""
    file, names = project.file, {}
    for symbol, occurrences in file.symbols.items():
        if other := next((each for each in occurrences if each.start != start), None):
            names[symbol] = file.text[other.start : other.end]
    foreign = [symbol for one in project.others for symbol in one.symbols if symbol.kind in ("predicate", "constant")]
    for _, summary in project.summaries():
        foreign += [Symbol("predicate", *one) for one in sorted(summary.named) if one.name[0] not in "_="]
    writer = Writer(file.document.extended.pure.prefixes)
    return names | {symbol: writer.term(symbol.name) for symbol in foreign if symbol not in names}


def _variables(statement: list[Token], start: int) -> list[Candidate]:
    names = (token.text for token in statement if token.kind == "VARIABLE" and token.start != start)
    return [Candidate(name, Kind.Variable) for name in dict.fromkeys(names)]


def _item(found: Candidate, rank: int, replaced: types.Range, opens: bool) -> types.CompletionItem:
    text, style = found.text, types.InsertTextFormat.PlainText
    if opens and found.arity:
        stops = ", ".join(f"${stop}" for stop in range(1, found.arity + 1))
        text, style = re.sub(r"[$}\\]", r"\\\g<0>", text) + f"({stops})", types.InsertTextFormat.Snippet
    return types.CompletionItem(
        label=found.text,
        kind=found.kind,
        detail=found.detail or None,
        sort_text=f"{rank:03}",
        insert_text_format=style,
        text_edit=types.TextEdit(replaced, text),
    )
