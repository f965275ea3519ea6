"""What an RDF file says relative to itself: names with no base, and JSON-LD contexts in other local files."""

import json
import os
import re
from collections.abc import Collection, Iterable, Iterator
from urllib.parse import unquote

from dlgp.formats.text import TextFile, whole
from dlgp.logic.formulas import Span
from dlgp.logic.terms import Term
from dlgp.runtime.diagnostics import Diagnostic, input_error

RELATIVE = "urn:dlgp:relative:"
"""Stands before a relative namespace while it is parsed, since the parser refuses names such as `:ann` for `<#ann>`."""
MAX_CONTEXT_CHARACTERS = 64 << 20
"""Of all that the context files add to one document."""

_SCHEME = r"[A-Za-z][A-Za-z0-9+.-]*:"
_GAP = r"(?:\s|#[^\n]*+)*+"
_DIRECTIVE = (
    rf"(?i:(?<![\w:-])(?:(?P<base>base){_GAP}(?:<|\Z)"
    rf"|(?P<prefix>prefix\s{_GAP}[^\s:<>\"'#]*+:{_GAP}<)(?!{_SCHEME}|\\)))"
)
_SKIPPED = (
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"""|\'\'\'(?:[^'\\]++|\\.|'(?!''))*+\'\'\''''
    r"""|"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)*+'|<[^<>\n]*+>|#[^\n]*+|\\."""
)
_JSON_TOKEN = r'(?s)(?P<key>"(?:[^"\\]++|\\.)*+")\s*+:|(?P<string>"(?:[^"\\]++|\\.)*+")|[\[\]{},]'


def mark_relative_namespaces(blocks: Iterable[str]) -> Iterator[str]:
    """For blocks of Turtle that each start outside any string."""
    has_base = False

    def mark(token: re.Match[str]) -> str:
        nonlocal has_base
        has_base |= bool(token["base"])
        return token[0] + RELATIVE if token["prefix"] and not has_base else token[0]

    for block in blocks:
        is_of_note = not has_base and ("prefix" in (lowered := block.lower()) or "base" in lowered)
        if is_of_note and re.search(_DIRECTIVE, block):
            block = re.sub(f"(?s){_DIRECTIVE}|{_SKIPPED}", mark, block)
        yield block


class LocalNames:
    """Warns where two files use a name such as `<#me>`, which on the web would be each file's own."""

    def __init__(self) -> None:
        self._owners: dict[Term, str] = {}

    def note(self, file: str, names: Collection[Term]) -> list[Diagnostic]:
        shared = [name for name in names if self._owners.setdefault(name, file) != file]
        if not shared:
            return []
        name, more = min(shared), f" (and {len(shared) - 1:,} more)" * (len(shared) > 1)
        message = f"neither this file nor {self._owners[name]} has a base, so {name}{more} is one name in both"
        hint = "if they are different things, give each file its own base, as in @base <http://example.org/ann> ."
        return [Diagnostic("warning", "shared-relative-name", message, Span(file, 1), hint)]


def names_a_context(file: TextFile) -> bool:
    """Whether JSON-LD may refer to a context in another document."""
    tail = ""
    for block in file.blocks():
        if re.search(r'"@context"\s*:\s*["\[]', text := tail + block):
            return True
        tail = text.rstrip()[-200:]
    return False


def with_local_contexts(file: TextFile) -> str:
    """The text of JSON-LD, with the content of each context file in place of its relative address. No line moves."""
    return _Contexts(file.name).inlined(whole(file.blocks(), file.name), (file.path,))


class _Contexts:
    def __init__(self, name: str) -> None:
        self._name = name
        self._known: dict[str, str] = {}
        self._room = MAX_CONTEXT_CHARACTERS

    def inlined(self, text: str, chain: tuple[str, ...]) -> str:
        """`chain` has the files that lead to the text, and last its own."""
        opened: list[str] = []
        key = ""

        def inline(token: re.Match[str]) -> str:
            nonlocal key
            before, key = key, token["key"] or ""
            if token[0] in "[{":
                opened.append("literal" if before == '"@value"' else before if token[0] == "[" else "")
            elif token[0] in "]}":
                del opened[-1:]
            elif token["string"] and "literal" not in opened[-100:]:
                is_listed = opened[-1:] == ['"@context"']
                if (is_listed or before == '"@context"') and (items := self._items(token[0], chain)):
                    return items if is_listed else f"[{items}]"
            return token[0]

        return re.sub(_JSON_TOKEN, inline, text)

    def _items(self, written: str, chain: tuple[str, ...]) -> str:
        """The contexts of a file, as the inside of a JSON array. Empty if the address is not that of a local file."""
        address = written[1:-1].replace("\\/", "/")
        path = os.path.join(os.path.dirname(chain[-1]), unquote(re.split("[#?]", address)[0]))
        if re.match(_SCHEME + "|/", unquote(address)) or not os.path.isfile(path):
            return ""
        if (real := os.path.realpath(path)) not in self._known:
            if len(chain) > 30:
                raise input_error("bad-context", f"the context {address} includes itself", self._name)
            self._known[real] = self.inlined(f'{{"@context":{_contexts_of(path)}}}', (*chain, path))[13:-2]
        self._room -= len(self._known[real])
        if self._room < 0:
            message = f"the context files add more than {MAX_CONTEXT_CHARACTERS >> 20} MB to this document"
            raise input_error("too-large", message, self._name, 'name each once, under the outermost "@context"')
        return self._known[real]


def _contexts_of(path: str) -> str:
    """As a JSON array that is not empty, on one line."""
    file = TextFile(path)
    try:
        document = json.loads(whole(file.blocks(), file.name))
    except json.JSONDecodeError as error:
        raise file.error("bad-context", f"this is not valid JSON: {error.msg}", error.lineno, error.colno) from None
    except (RecursionError, ValueError):
        raise input_error("bad-context", "this JSON is nested too deep, or has too long a number", file.name) from None
    if not isinstance(document, dict) or "@context" not in document:
        raise input_error("bad-context", 'a file that is named as a context must have a "@context"', file.name)
    contexts = listed if isinstance(listed := document["@context"], list) else [listed]
    for context in contexts:
        if isinstance(context, dict):
            context.pop("@base", None)  # it counts only in the document itself
    return json.dumps(contexts or [{}], ensure_ascii=False)
