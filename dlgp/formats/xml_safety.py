"""XML that is safe to hand to any parser: well-formed, with no external entity and no explosive one.

Expat reads each block before it is passed on. The prolog is written anew, on as many lines as before, with no
encoding and with every entity's value spelled out, since some parsers understand only the simplest declarations.
"""

import re
from collections import Counter
from collections.abc import Iterator
from xml.parsers import expat

from dlgp.formats.text import FREE_EXPANSION_BYTES, MAX_EXPANSION, Path, TextFile, whole
from dlgp.runtime.diagnostics import Diagnostic, InputError

MAX_ENTITY_CHARACTERS = 10_000
MAX_PROLOG_CHARACTERS = 4 << 20
MAX_DEPTH = 500

_SPELL_OUT = "write its text in place of each use"
_REFERENCE = re.compile(r"&([^\s&;<]+);")
_PREDEFINED = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}
_ESCAPES = str.maketrans(
    {text: f"&{name};" for name, text in _PREDEFINED.items()} | {c: f"&#{ord(c)};" for c in "\t\n\r"}
)


def safe_xml(path: Path) -> tuple[str, list[Diagnostic]]:
    """All of an XML file, nested at most `MAX_DEPTH` deep, and the warnings about it. Raises InputError."""
    file = TextFile(path)
    return whole(safe_blocks(file), file.name), file.warnings


def safe_blocks(file: TextFile) -> Iterator[str]:
    """The same as a stream."""
    checker = _Checker(file)
    prolog: str | None = ""
    for block in file.blocks():
        if prolog is None:
            checker.feed(block)
            yield block
            continue
        if not prolog.strip() and (declaration := block.lstrip()).startswith("<?xml "):
            # Space before the declaration is an error that people make, and a harmless one.
            block = declaration.replace("?>", "?>" + prolog + block[: -len(declaration)], 1)
            checker, prolog = _Checker(file), ""
        checker.feed(block)
        prolog += block
        if checker.root is not None:
            encoded = prolog.encode()
            yield checker.doctype() + "\n" * encoded.count(b"\n", 0, checker.root)
            yield checker.with_plain_namespaces(encoded[checker.root :].decode())
            prolog = None
        elif len(prolog) > MAX_PROLOG_CHARACTERS:
            raise checker.error("too-large", f"no element starts in the first {MAX_PROLOG_CHARACTERS >> 20} MB")
    checker.feed("", final=True)


def escape(text: str) -> str:
    return text.translate(_ESCAPES)


class Entities:
    """Those of the document type that `safe_blocks` has written."""

    def __init__(self, doctype: str = "") -> None:
        self._values = dict(_PREDEFINED)
        self._values |= {name: self.expand(value) for name, value in re.findall(r'<!ENTITY (\S+) "([^"]*)"', doctype)}

    def expand(self, text: str) -> str:
        return _REFERENCE.sub(self._value, text) if "&" in text else text

    def _value(self, use: re.Match[str]) -> str:
        if (name := use[1])[0] != "#":
            return self._values.get(name, use[0])
        digits = name[1:].lstrip("x0")
        return chr(int(digits, 16 if name[1] == "x" else 10))


class _Checker:
    def __init__(self, file: TextFile) -> None:
        self.root: int | None = None
        """The offset in bytes of the root element, once it is met."""
        self._file = file
        self._declared: dict[str, str] = {}
        self._values: dict[str, str] = {}
        self._depth = self._size = self._expansion = 0
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.ordered_attributes = True
        parser.EntityDeclHandler = self._declare
        parser.EndDoctypeDeclHandler = self._resolve_all
        parser.SkippedEntityHandler = self._skipped
        parser.StartElementHandler = self._start_root
        parser.EndElementHandler = self._end

    def feed(self, block: str, *, final: bool = False) -> None:
        self._size += len(block)
        if self._values and max(map(len, self._values.values())) > 3 * MAX_EXPANSION:
            uses = Counter(_REFERENCE.findall(block))
            self._expansion += sum(len(self._values.get(name, "")) * times for name, times in uses.items())
            if self._expansion > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * self._size):
                raise self.error("xml-entity", f"the entities expand the file more than {MAX_EXPANSION} times")
        try:
            self._parser.Parse(block.encode(), final)
        except expat.ExpatError as error:
            reason = "the file ends too soon" if final and self._depth else expat.ErrorString(error.code)
            raise self.error("xml-syntax", f"this is not valid XML: {reason}") from None

    def doctype(self) -> str:
        entities = "".join(f'<!ENTITY {name} "{escape(value)}">' for name, value in self._values.items())
        return f"<!DOCTYPE root [{entities}]>" if entities else ""

    def with_plain_namespaces(self, text: str) -> str:
        """Spell out the entities in the first tag, or a parser may not report the prefixes that it declares."""
        tag, end, rest = text.partition(">")
        spelled = _REFERENCE.sub(lambda use: escape(self._values[use[1]]) if use[1] in self._values else use[0], tag)
        return spelled + end + rest

    def error(self, code: str, message: str, hint: str = "") -> InputError:
        return self._file.error(
            code, message, self._parser.CurrentLineNumber, self._parser.CurrentColumnNumber + 1, hint
        )

    def _declare(self, name: str, is_parameter: bool, value: str | None, *_: str | None) -> None:
        if value is None:
            raise self.error("xml-entity", f"the entity {name} is external, and those are never read", _SPELL_OUT)
        if "<" in value and not is_parameter:
            raise self.error("xml-entity", f"the entity {name} holds markup, which is not supported", _SPELL_OUT)
        if not is_parameter and name not in _PREDEFINED:
            self._declared.setdefault(name, value)

    def _resolve_all(self) -> None:
        total = 0
        for name in self._declared:
            if (total := total + len(self._resolve(name, 0))) > MAX_PROLOG_CHARACTERS:
                raise self.error("xml-entity", f"the entities expand to more than {MAX_PROLOG_CHARACTERS >> 20} MB")

    def _resolve(self, name: str, depth: int) -> str:
        if name in _PREDEFINED:
            return _PREDEFINED[name]
        if number := re.fullmatch(r"#(?:x([0-9A-Fa-f]{1,5})|([0-9]{1,6}))", name):
            return chr(int(number[1], 16) if number[1] else int(number[2]))
        if name not in self._values:
            if name not in self._declared or depth > 50:
                raise self.error("xml-entity", f"the entity {name} is undeclared, circular or nested too deeply")
            value = ""
            for index, part in enumerate(_REFERENCE.split(self._declared[name])):
                value += self._resolve(part, depth + 1) if index % 2 else part
                if len(value) > MAX_ENTITY_CHARACTERS:
                    message = f"the entity {name} expands to more than {MAX_ENTITY_CHARACTERS:,} characters"
                    raise self.error("xml-entity", message)
            self._values[name] = value
        return self._values[name]

    def _skipped(self, name: str, _: bool) -> None:
        raise self.error("xml-entity", f"the entity {name} is not declared in this file", _SPELL_OUT)

    def _start_root(self, name: str, attributes: object) -> None:
        self.root = self._parser.CurrentByteIndex
        self._parser.StartElementHandler = self._start
        self._start(name, attributes)

    def _start(self, name: str, attributes: object) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self.error("too-deep", f"elements are nested more than {MAX_DEPTH} deep")

    def _end(self, name: str) -> None:
        self._depth -= 1
