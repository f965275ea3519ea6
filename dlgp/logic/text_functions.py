"""The functions on text, with the meaning that SPARQL 1.1 gives them. Any constant counts as its `#str`.

Patterns are RE2's, as they are in DuckDB, so a search takes time linear in the text.
"""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from dlgp.logic.arithmetic import TooLarge, Undefined, half_up, to_whole
from dlgp.logic.operands import Text, number_of, operand
from dlgp.logic.terms import Term, iri_text, is_literal, literal_parts

MAX_CHARACTERS = 1_000_000
"""Of a text that `#concat`, `#replace` or `#iri` makes."""
MAX_SEARCHED = 100_000_000
"""The matches of one `#replace` times the length of its text: each search may have to read all that is left."""

_LANGUAGE = r"[A-Za-z]+(?:-[A-Za-z0-9]+)*"
_NOT_IN_AN_IRI = r'[\x00-\x20<>"{}|^`\\\x7f]'
# All but RFC 3987's `iunreserved`. The two last code points of each plane are no characters.
_PLANES = "".join(f"{chr(plane << 16)}-{chr((plane << 16) + 0xFFFD)}" for plane in range(1, 14))
_RESERVED = f"[^A-Za-z0-9._~\\-\xa0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef{_PLANES}\U000e1000-\U000efffd]"


class BadPattern(Undefined):
    """Its text says what is wrong with a pattern or its flags."""


def text_of(term: Term) -> str:
    return literal_parts(term).lexical if is_literal(term) else iri_text(term)


def _language(term: Term) -> str:
    return value.language if isinstance(value := operand(term), Text) else ""


def _within_limit(length: int) -> None:
    if length > MAX_CHARACTERS:
        raise TooLarge(f"a computed text has more than {MAX_CHARACTERS:,} characters")


def recased(change: Callable[[str], str], term: Term) -> Text:
    return Text(change(text_of(term)), _language(term))


def substring(term: Term, start: Term, length: Term | None = None) -> Text:
    """Places count from 1, and those outside the text are passed over."""
    text, first = text_of(term), int(to_whole(half_up, number_of(start)))
    end = len(text) + 1 if length is None else first + int(to_whole(half_up, number_of(length)))
    return Text(text[max(first - 1, 0) : max(end - 1, 0)], _language(term))


def concatenation(*terms: Term) -> Text:
    texts, languages = list(map(text_of, terms)), set(map(_language, terms))
    _within_limit(sum(map(len, texts)))
    return Text("".join(texts), languages.pop() if len(languages) == 1 else "")


def before(term: Term, mark: Term) -> Text:
    at = (text := text_of(term)).find(text_of(mark))
    return Text(text[:at], _language(term)) if at >= 0 else Text("")


def after(term: Term, mark: Term) -> Text:
    at = (text := text_of(term)).find(sought := text_of(mark))
    return Text(text[at + len(sought) :], _language(term)) if at >= 0 else Text("")


def in_language(term: Term, tag: Term) -> Text:
    if not re.fullmatch(_LANGUAGE, language := text_of(tag)):
        raise Undefined
    return Text(text_of(term), language)


def filled_iri(template: Term, *terms: Term) -> Text:
    """Each `{}` takes a term, percent-encoded as in R2RML."""
    first, *pieces = text_of(template).split("{}")
    if len(pieces) != len(terms) or (
        (terms or is_literal(template)) and re.search(_NOT_IN_AN_IRI, first + "".join(pieces))
    ):
        raise Undefined
    filled = (re.sub(_RESERVED, _percent_encoded, text_of(term)) for term in terms)
    text = first + "".join(value + piece for value, piece in zip(filled, pieces, strict=True))
    _within_limit(len(text))
    return Text(text, is_name=True)


def _percent_encoded(found: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in found[0].encode())


@lru_cache(maxsize=256)
def compiled(pattern: str, flags: str = "") -> Any:
    """Raises `BadPattern`. The flags are XPath's."""
    import re2  # type: ignore[import-untyped]

    if set(flags) - set("ismxq"):
        raise BadPattern("the flags are i, s, m, x and q")
    options = re2.Options()
    options.log_errors, options.case_sensitive, options.literal = False, "i" not in flags, "q" in flags
    if "q" not in flags:
        if "x" in flags:  # spaces count only within brackets
            pattern = re.sub(r"(\\.|\[(?:\\.|[^\]\\])*+\]?)|[ \t\r\n]", r"\1", pattern)
        pattern = "".join(f"(?{flag})" for flag in "sm" if flag in flags) + pattern
    try:
        return re2.compile(pattern, options)
    except re2.error as error:
        reason = error.args[0]
        raise BadPattern(reason.decode(errors="replace") if isinstance(reason, bytes) else reason) from None


def matches_pattern(term: Term, pattern: Term, flags: Term = '""') -> bool:
    return compiled(text_of(pattern), text_of(flags)).search(text_of(term)) is not None


def replaced(term: Term, pattern: Term, replacement: Term, flags: Term = '""') -> Text:
    """`$1` stands for a group. As in XPath, a pattern that matches the empty text gives no value."""
    text, sought = text_of(term), compiled(text_of(pattern), text_of(flags))
    if sought.search("") is not None:
        raise Undefined
    template = text_of(replacement)
    parts = [template] if "q" in text_of(flags) else _template(template, sought.groups)
    pieces, length, offset = [], 0, 0
    for searches, found in enumerate(sought.finditer(text), 1):
        if searches * len(text) > MAX_SEARCHED:
            raise TooLarge(f"the matches of #replace times the length of its text are more than {MAX_SEARCHED:,}")
        for piece in (text[offset : found.start()], *parts):
            pieces.append(piece if isinstance(piece, str) else found.group(piece) or "")
            _within_limit(length := length + len(pieces[-1]))
        offset = found.end()
    return Text("".join(pieces) + text[offset:], _language(term))


def _template(replacement: str, groups: int) -> list[str | int]:
    """Its texts and the numbers of its groups. Digits that would name no group are text."""
    parts: list[str | int] = []
    for found in re.finditer(r"\\([\\$])|\$([0-9]+)|([^\\$]+)|.", replacement):
        if digits := found[2]:
            width = max(size for size in range(1, 7) if size == 1 or int(digits[:size]) <= groups)
            parts += [number if (number := int(digits[:width])) <= groups else "", digits[width:]]
        elif text := found[1] or found[3]:
            parts.append(text)
        else:
            raise Undefined
    return parts
