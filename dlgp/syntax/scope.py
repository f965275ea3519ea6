"""What a term, as written, means under the prefixes and the base in force.

Each distinct spelling is checked and resolved once, then remembered. The fast paths rely on the check: they cut text
at likely places, and a wrong cut leaves a piece that is not a term.
"""

import re
import sys
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from dlgp.logic.terms import XSD_STRING, Term, iri, iri_text, literal, unescape
from dlgp.syntax.iris import resolve

SPACES = " \t\r\n\f\v\u00a0\u202f\u3000\ufeff" + "".join(map(chr, range(0x2000, 0x200C)))

_VARIABLE = re.compile(r"[A-Z][A-Za-z0-9_]*")
# The usual spellings have patterns of their own, since the lexer is slow to start.
_CANONICAL = re.compile(r"""<[a-z]+:[!#-;=?-\[\]_a-z~]*>|"[ !#-\[\]-~]*"|[+-]?[0-9]+(?:\.[0-9]+)?|true|false""")
_BARE_NAME = re.compile(r"[a-z][A-Za-z0-9_]*")
_CANONICAL_WITHOUT_BASE = re.compile(f"{_BARE_NAME.pattern}|{_CANONICAL.pattern}")
_NAME = re.compile(r"<[!#-;=?-\[\]_a-z~]*>|(?:[A-Za-z][A-Za-z0-9_-]*)?:[A-Za-z0-9_][A-Za-z0-9_-]*")
_PLAIN_IRI = r"""<[^\x00-\x20<>"{}|^`]*>"""
_QUOTED = r"""(?sx)
    "( [^"\\\r\n]*+ (?: \\(?:[tbnrf\\'"]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}) [^"\\\r\n]*+ )* )"
    (?: @([A-Za-z]+(?:-[A-Za-z0-9]+)*) | \^\^(.+) | (.*) )"""

Key = TypeVar("Key")
Value = TypeVar("Value")


class Unreadable(Exception):
    """The text is not what was asked for."""


class UndeclaredPrefix(Unreadable):
    """Its argument is the prefix."""


class BadCodePoint(Unreadable):
    """An escape names no Unicode character."""


class Memo(dict[Key, Value], Generic[Key, Value]):
    """The values of a function, at the price of a dictionary look-up once they are known."""

    def __init__(self, function: Callable[[Key], Value]) -> None:
        self._function = function

    def __missing__(self, key: Key) -> Value:
        value = self[key] = self._function(key)
        return value


class _Constants(dict[str, Term]):
    """A memo of `Scope.constant` with a short cut, since data holds millions of distinct constants."""

    def __init__(self, scope: "Scope") -> None:
        self._scope = scope
        self._shared: dict[Term, Term] = {}

    def __missing__(self, written: str) -> Term:
        term = written
        if not (_CANONICAL if self._scope.base else _CANONICAL_WITHOUT_BASE).fullmatch(written):
            term = self._scope.constant(written)
            term = self._shared.setdefault(term, term)
        self[written] = term
        return term


class Scope:
    """Its tables take a spelling, with or without spaces around it, and raise `Unreadable` for anything else."""

    def __init__(self, prefixes: Mapping[str, str] | None = None, base: str = "") -> None:
        self.prefixes = dict(prefixes or {})
        self.base = base
        self.constants = _Constants(self)
        self._tables: list[dict[Any, Any]] = [self.constants]
        self.terms = self.memo(self._term)
        self.names = self.memo(self.name)

    def memo(self, function: Callable[[Key], Value]) -> Memo[Key, Value]:
        """A table that is emptied whenever a spelling may change its meaning."""
        table = Memo(function)
        self._tables.append(table)
        return table

    def set_base(self, written: str) -> str:
        return self._set(None, written)

    def set_prefix(self, prefix: str, written: str) -> str:
        return self._set(prefix, written)

    def _set(self, prefix: str | None, written: str) -> str:
        value = self._expand(written)
        if value != (self.base if prefix is None else self.prefixes.get(prefix, value)):
            for table in self._tables:
                table.clear()
        if prefix is None:
            self.base = value
        else:
            self.prefixes[prefix] = value
        return value

    def _term(self, written: str) -> Term:
        text = written.strip(SPACES)
        return sys.intern(text) if _VARIABLE.fullmatch(text) else self.constants[text]

    def name(self, written: str) -> Term:
        """As `names`, but nothing is remembered."""
        if written.lstrip(SPACES).startswith(('"', "'")):
            raise Unreadable
        term = self.constant(written)
        if term in ("true", "false"):
            return iri(self._expand(term))
        if term < "<":
            raise Unreadable
        return term

    def constant(self, written: str) -> Term:
        """As `constants`, but nothing is remembered."""
        text = written.strip(SPACES)
        if _CANONICAL.fullmatch(text):
            return text
        if _BARE_NAME.fullmatch(text):
            return iri(self._expand(text)) if self.base else text
        if _NAME.fullmatch(text):
            return iri(self._expand(text))
        if text.startswith('"') and not text.startswith('"""'):
            return self._quoted(text)
        if text.startswith("<") and "\\" not in text:
            if not re.fullmatch(_PLAIN_IRI, text):
                raise Unreadable
            return iri(self._expand(text))
        if ":" not in text and not text.startswith(('"', "'", "<")) and not re.fullmatch(r"[0-9+.eE-]+", text):
            raise Unreadable
        return self._lexed(text)

    def _quoted(self, text: str) -> Term:
        """A one-line string in double quotes, with any language or datatype."""
        found = re.fullmatch(_QUOTED, text)
        if found is None:
            raise Unreadable
        lexical, language, datatype, other = found.groups("")
        if other:
            return self._lexed(text)
        return literal(_decode(lexical), iri_text(self.names[datatype]) if datatype else XSD_STRING, language)

    def _lexed(self, text: str) -> Term:
        from dlgp.syntax.lexer import NAMES, token_pattern

        # Four tokens are one too many, and the text may be long.
        parts: list[tuple[str | None, str]] = []
        for found in token_pattern(text.isascii()).finditer(text):
            if found.lastgroup != "SPACE":
                parts.append((found.lastgroup, found[0]))
            if len(parts) > 3 or found.lastgroup == "JUNK":
                break
        match parts:
            case [("NUMBER", number)]:
                return number
            case [(kind, name)] if kind in NAMES:
                return iri(self._expand(name))
            case [("STRING", quoted)]:
                return literal(_unquote(quoted))
            case [("STRING", quoted), ("LANGUAGE", tag)]:
                return literal(_unquote(quoted), language=tag[1:])
            case [("STRING", quoted), ("CARETS", _), (kind, name)] if kind in NAMES:
                return literal(_unquote(quoted), self._expand(name))
        raise Unreadable

    def _expand(self, name: str) -> str:
        """The IRI of a valid bare name, prefixed name or `<IRI>`."""
        if name[0] == "<":
            name = _decode(name[1:-1])
        elif ":" in name:
            prefix, _, local = name.partition(":")
            if prefix not in self.prefixes:
                raise UndeclaredPrefix(prefix)
            name = self.prefixes[prefix] + local.replace("\\", "")
        return resolve(self.base, name)


def unknown_escapes(written: str) -> list[re.Match[str]]:
    """Those of a string that Turtle lacks. Only the parser accepts them, since it can warn."""
    return [found for found in re.finditer(r"\\(.)", written) if found[1] not in "tbnrf\\'\"uU"]


def _unquote(quoted: str) -> str:
    if unknown_escapes(quoted):
        raise Unreadable
    width = 3 if quoted.startswith(('"""', "'''")) else 1
    return _decode(quoted[width:-width])


def _decode(text: str) -> str:
    """Replace escapes. Java and JavaScript write a rare character as two surrogates, which are joined here."""
    try:
        text = unescape(text)
        return text if text.isascii() else text.encode("utf-16", "surrogatepass").decode("utf-16")
    except ValueError:
        raise BadCodePoint from None
