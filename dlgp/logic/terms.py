"""Terms. Each is a plain string in one canonical spelling, so equal terms are equal strings.

    X                                                   a variable
    _:name                                              a null
    ann   <Ann>   <http://example.org/ann>              an IRI, never prefixed
    "text"   "chat"@fr   42   true   "…"^^<http://…>    a literal

The spelling of a constant is its shortest in dlgp, which is also what JSON output shows and what stores keep.
Invariant: a term holds no control character, so tabs and line ends can separate terms.
"""

import re
from typing import NamedTuple, TypeAlias

Term: TypeAlias = str
Row: TypeAlias = tuple[Term, ...]

XSD = "http://www.w3.org/2001/XMLSchema#"
XSD_STRING = XSD + "string"
LANG_STRING = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString"

_BARE_NAME = re.compile(r"[a-z][A-Za-z0-9_]*")
SHORT_FORMS = {
    XSD + "integer": re.compile(r"[+-]?[0-9]+"),
    XSD + "decimal": re.compile(r"[+-]?[0-9]*\.[0-9]+"),
    XSD + "double": re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+"),
    XSD + "boolean": re.compile(r"true|false"),
}
_UNSAFE_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\\x7f]')
_UNSAFE_IN_STRING = re.compile(r'[\x00-\x1f"\\\x7f]')
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|(.))", re.DOTALL)
_ESCAPED = {"\t": r"\t", "\b": r"\b", "\n": r"\n", "\r": r"\r", "\f": r"\f", '"': r"\"", "\\": "\\\\"}
_UNESCAPED = {escape[1]: character for character, escape in _ESCAPED.items()}


class Literal(NamedTuple):
    """The parts of a literal; `language` is empty unless the datatype is `rdf:langString`."""

    lexical: str
    datatype: str
    language: str


def is_variable(term: Term) -> bool:
    return "A" <= term < "["


def is_null(term: Term) -> bool:
    return term[0] == "_"


def is_constant(term: Term) -> bool:
    return not "A" <= term < "`"


def is_literal(term: Term) -> bool:
    return term < "<" or term in ("true", "false")


def null(name: str) -> Term:
    return "_:" + name


def iri(text: str) -> Term:
    """The term for an IRI, absolute or relative."""
    if _BARE_NAME.fullmatch(text) and text not in ("true", "false"):
        return text
    return _bracketed(text)


def iri_text(term: Term) -> str:
    """The inverse of `iri`."""
    return unescape(term[1:-1]) if term[0] == "<" else term


def string(text: str) -> Term:
    return '"' + _UNSAFE_IN_STRING.sub(lambda found: _ESCAPED.get(found[0]) or _code_point(found), text) + '"'


def literal(lexical: str, datatype: str = XSD_STRING, language: str = "") -> Term:
    if language:
        return f"{string(lexical)}@{_language_tag(language)}"
    if datatype == XSD_STRING:
        return string(lexical)
    if datatype in SHORT_FORMS and SHORT_FORMS[datatype].fullmatch(lexical):
        return lexical
    return f"{string(lexical)}^^{_bracketed(datatype)}"


def local_name(term: Term) -> str:
    """What follows the last `#` or `/` of an IRI, or all of it if nothing does."""
    text = iri_text(term)
    return text[max(text.rfind("#"), text.rfind("/")) + 1 :] or text


def literal_parts(term: Term) -> Literal:
    """The inverse of `literal`."""
    if term[0] != '"':
        return Literal(term, next(name for name, form in SHORT_FORMS.items() if form.fullmatch(term)), "")
    quoted, _, suffix = term.rpartition('"')
    lexical = unescape(quoted[1:])
    if suffix.startswith("@"):
        return Literal(lexical, LANG_STRING, suffix[1:])
    return Literal(lexical, iri_text(suffix[2:]) if suffix else XSD_STRING, "")


def unescape(text: str) -> str:
    """Replace Turtle's escapes by their characters. Raises ValueError for a code point beyond Unicode."""
    return _ESCAPE.sub(_character, text) if "\\" in text else text


def _character(escape: re.Match[str]) -> str:
    code = escape[1] or escape[2]
    return chr(min(int(code, 16), 0x110000)) if code else _UNESCAPED.get(escape[3], escape[3])


def _code_point(found: re.Match[str]) -> str:
    return f"\\u{ord(found[0]):04X}"


def _bracketed(text: str) -> str:
    return "<" + _UNSAFE_IN_IRI.sub(_code_point, text) + ">"


def _language_tag(tag: str) -> str:
    """Tags compare without case, so each gets the customary one (BCP 47): `en-US`, `zh-Hant`."""
    first, *subtags = tag.lower().split("-")
    cased, extended = [first], len(first) == 1
    for subtag in subtags:
        extended = extended or len(subtag) <= 1
        if not extended and subtag.isalpha():
            subtag = {2: subtag.upper(), 4: subtag.title()}.get(len(subtag), subtag)
        cased.append(subtag)
    return "-".join(cased)
