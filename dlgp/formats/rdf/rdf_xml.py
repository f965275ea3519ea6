"""Rewrites the tags of RDF/XML that Oxigraph refuses or misreads into ones that it reads right.

Those are: a relative `xml:base`, attributes with no prefix or with line ends in them, identifiers that are no XML
names, a datatype that hides a language, and XML literals. Invariant: the text keeps its number of lines.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from dlgp.formats.rdf.vocabulary import RDF
from dlgp.formats.text import TextFile
from dlgp.formats.xml_safety import Entities, escape
from dlgp.logic.formulas import Span
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.iris import resolve

_UNPREFIXED = ("about", "resource", "ID", "nodeID", "type", "parseType", "datatype")
_PIECE = re.compile(r"""<(/?)([^\s/>!]+)((?:[^"'>]++|"[^"]*+"|'[^']*+')*+)>([^<]*+)""")
_ATTRIBUTE = re.compile(r"""([^\s=]+)\s*=\s*("[^"]*"|'[^']*')""")
_SUSPECT = re.compile(
    r"""(?x) = (?! (?:(?<=:about=)|(?<=:resource=)) "[^"\n\t]*+" )
    (?: \s | (?<=\s=) | (?<=:base=) | "[^"<\n\t]*+[\n\t] | '[^'<\n\t]*+[\n\t]
      | (?<=ID=) (?!"[A-Za-z_][A-Za-z0-9_.-]*+")
      | (?<=:parseType=) (?!"Collection"|"Resource")
      | (?<=:datatype=) (?!"(?:&xsd;|http://www\.w3\.org/2001/XMLSchema\#))
    """
    + "".join(rf"| (?<=\s{name}=)" for name in _UNPREFIXED)
    + ")"
)
"""Finds at least every attribute that needs rewriting."""
_NAME_START = (
    "A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f\u2c00-\u2fef"
    "\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_NAME = f"[{_NAME_START}][{_NAME_START}0-9.\xb7\u0300-\u036f\u203f\u2040-]*"
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#xD;"})
_IN_VALUE = str.maketrans({"&": "&amp;", "<": "&lt;", '"': "&quot;", "\t": "&#x9;", "\n": "&#xA;", "\r": "&#xD;"})


def mended(read: Callable[[], Iterable[str]], file: TextFile) -> Iterator[str]:
    """`read` gives well-formed XML, with no comments or CDATA, from the start each time.

    Most files need nothing past the root's tag, so their tags are followed only once a block looks as if it might.
    """
    mender, followed = _Mender(file), 0
    is_following = False
    for index, block in enumerate(_whole_tags(read())):
        if not is_following and mender.has_root and _SUSPECT.search(block):
            is_following = True
            for passed in islice(_whole_tags(read()), followed, index):
                mender.mend(passed)
        if is_following or not mender.has_root or mender.in_literal:
            followed = index + 1
            yield mender.mend(block)
        else:
            yield block


def _whole_tags(blocks: Iterable[str]) -> Iterator[str]:
    """Blocks that end only before a tag."""
    held: list[str] = []
    for block in blocks:
        if block.startswith("<!DOCTYPE"):
            yield block
        elif (end := block.rfind("<")) < 0:
            held.append(block)
        else:
            yield "".join([*held, block[:end]])
            held = [block[end:]]
    yield "".join(held)


class _Scope(NamedTuple):
    """What holds inside an element."""

    holds: str
    """`nodes`, `properties`, or the `markup` of an XML literal."""
    base: str
    namespaces: dict[str, str]
    written: dict[str, str]
    """The namespaces that the XML literal has declared so far."""


class _Mender:
    def __init__(self, file: TextFile) -> None:
        self.has_root = False
        self._file = file
        self._entities = Entities()
        self._open = [_Scope("nodes", "", {"xml": "http://www.w3.org/XML/1998/namespace"}, {})]
        self._line = 1
        """Where the block starts."""
        self._owed_lines = 0
        """The line ends within the tags of an XML literal, which are put after it."""

    @property
    def in_literal(self) -> bool:
        return self._open[-1].holds == "markup"

    def mend(self, block: str) -> str:
        if block.startswith("<!DOCTYPE"):
            self._entities = Entities(block)
        mended = block if block.startswith("<!DOCTYPE") else _PIECE.sub(self._piece, block)
        self._line += _lines(block)
        return mended

    def _piece(self, piece: re.Match[str]) -> str:
        """A tag and the text after it."""
        closes, name, inside, text = piece.groups()
        if self.in_literal and not (closes and self._open[-2].holds != "markup"):
            self._owed_lines += inside.count("\n")
            tag = self._markup(name, inside, bool(closes)).translate(_IN_TEXT)
        elif closes:
            self._open.pop()
            tag, self._owed_lines = f"</{name}{inside}>" + "\n" * self._owed_lines, 0
        else:
            tag = f"<{name}{self._start(piece)}>"
        return tag + (self._entities.expand(text).translate(_IN_TEXT).translate(_IN_TEXT) if self.in_literal else text)

    def _start(self, piece: re.Match[str]) -> str:
        """What follows the name in an opening tag."""
        name, inside, outer = piece[2], piece[3], self._open[-1]
        holds = "properties" if outer.holds == "nodes" else "nodes"
        scope, is_empty = _Scope(holds, *outer[1:]), inside.endswith("/")
        if not self.has_root or "xmlns" in inside or "parseType" in inside or _SUSPECT.search(inside):
            attributes = self._attributes(inside)
            scope = scope._replace(namespaces=_declared(outer.namespaces, attributes))
            prefix, _, local = name.rpartition(":")
            if not self.has_root and local == "RDF" and scope.namespaces.get(prefix) == RDF:
                scope = scope._replace(holds="nodes")
            self.has_root = True
            scope, rewritten = self._rewritten(scope, attributes, piece)
            spelled = "".join(f' {key}="{escape(value)}"' for key, value in rewritten.items())
            inside = spelled + "\n" * inside.count("\n") + "/" * is_empty
        if not is_empty:
            self._open.append(scope)
        return inside

    def _rewritten(
        self, scope: _Scope, attributes: dict[str, str], piece: re.Match[str]
    ) -> tuple[_Scope, dict[str, str]]:
        is_node, rewritten = scope.holds == "properties", dict(attributes)
        if "xml:base" in attributes:
            scope = scope._replace(base=resolve(scope.base, attributes["xml:base"]))
            rewritten["xml:base"] = scope.base
        for key, value in attributes.items():
            prefix, _, local = key.rpartition(":")
            if local not in _UNPREFIXED or (prefix and scope.namespaces.get(prefix) != RDF):
                continue
            del rewritten[key]
            if local == "parseType" and value == "Resource":
                scope = scope._replace(holds="properties")
            elif local == "parseType" and value not in ("Collection", "Triple") and _is_bare(attributes):
                scope, local, value = scope._replace(holds="markup"), "datatype", RDF + "XMLLiteral"
            elif local == "datatype" and (
                value == RDF + "langString" or (value == RDF + "PlainLiteral" and attributes.get("xml:lang"))
            ):
                continue
            elif local in ("ID", "nodeID") and not re.fullmatch(_NAME, value):
                said = f'rdf:{local}="{value[:80]}" is not an XML name'
                if local == "ID" and not is_node:
                    self._warn("dropped-id", f"{said}, so its triple is read but not reified", piece)
                    continue
                self._warn("bad-xml-name", f"{said}; it was read all the same, as were any others", piece)
                local, value = ("about", "#" + value) if local == "ID" else (local, "_-" + value.encode().hex())
            prefix = prefix or _rdf_prefix(scope.namespaces, rewritten)
            if rewritten.setdefault(f"{prefix}:{local}", value) != value:
                message = f"this is not valid RDF/XML: {key} conflicts with another attribute"
                raise self._file.error("rdf-syntax", message, self._line_of(piece))
        return scope, rewritten

    def _markup(self, name: str, inside: str, closes: bool) -> str:
        """A tag as Exclusive XML Canonicalization writes it."""
        if closes:
            self._open.pop()
            return f"</{name}>"
        outer, attributes = self._open[-1], self._attributes(inside)
        namespaces = _declared(outer.namespaces, attributes)
        keys = {key: key.rpartition(":") for key in attributes if key.partition(":")[0] != "xmlns"}
        used = {name.rpartition(":")[0], *(prefix for prefix, _, _ in keys.values() if prefix)} - {"xml"}
        new = {one: namespaces.get(one, "") for one in used if namespaces.get(one, "") != outer.written.get(one, "")}
        order = sorted(keys, key=lambda key: (keys[key][0] and namespaces.get(keys[key][0], ""), keys[key][2]))
        pairs = [(f"xmlns:{prefix}".rstrip(":"), new[prefix]) for prefix in sorted(new)]
        pairs += [(key, attributes[key]) for key in order]
        tag = "<" + name + "".join(f' {key}="{value.translate(_IN_VALUE)}"' for key, value in pairs) + ">"
        if inside.endswith("/"):
            return f"{tag}</{name}>"
        self._open.append(outer._replace(namespaces=namespaces, written=outer.written | new))
        return tag

    def _attributes(self, inside: str) -> dict[str, str]:
        """XML reads a tab or a line end in a value as a space."""
        spaced = inside.replace("\n", " ").replace("\t", " ")
        return {key: self._entities.expand(value[1:-1]) for key, value in _ATTRIBUTE.findall(spaced)}

    def _line_of(self, piece: re.Match[str]) -> int:
        return self._line + _lines(piece.string[: piece.start()])

    def _warn(self, code: str, message: str, piece: re.Match[str]) -> None:
        if all(warning.code != code for warning in self._file.warnings):
            hint = "a name starts with a letter or _, and has no spaces or colons"
            span = Span(self._file.name, self._line_of(piece))
            self._file.warnings.append(Diagnostic("warning", code, message, span, hint))


def _declared(outer: dict[str, str], attributes: dict[str, str]) -> dict[str, str]:
    return outer | {key[6:]: value for key, value in attributes.items() if key.partition(":")[0] == "xmlns"}


def _is_bare(attributes: dict[str, str]) -> bool:
    """Whether an element has only what an XML literal's may have. The parser reports any other."""
    allowed = ("ID", "parseType", "annotation", "annotationNodeID")
    return all(key.startswith("xml") or key.rpartition(":")[2] in allowed for key in attributes)


def _rdf_prefix(namespaces: dict[str, str], attributes: dict[str, str]) -> str:
    """A prefix for RDF's namespace. If none is in scope, one is declared among the attributes."""
    prefix = next((name for name, namespace in namespaces.items() if name and namespace == RDF), "")
    if not prefix:
        prefix = "rdf"
        while prefix in namespaces:
            prefix += "_"
        attributes["xmlns:" + prefix] = RDF
    return prefix


def _lines(text: str) -> int:
    """A null character stands for a line end in a comment that was taken out."""
    return text.count("\n") + text.count("\0")
