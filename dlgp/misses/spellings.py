"""Terms that differ only in their spelling: `de` and `"de"`, `1` and `1.0`, `<http://…>` and `"http://…"`."""

import re

from dlgp.logic.terms import Term

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_MOMENT = r"([0-9]{4}-[0-9]{2}-[0-9]{2})[T ]([0-9:.]+)"
_BOOLEANS = {"True": "true", "TRUE": "true", "False": "false", "FALSE": "false"}


def spelling_key(term: Term) -> str:
    """What is left of a term without its quotes, brackets, datatype, language, needless digits, or midnight."""
    text = _text(term)
    if text >= ":" or not text:
        return _BOOLEANS.get(text, text)
    if text.isdigit():
        return text.lstrip("0") or "0"
    if not is_number(text):
        found = re.fullmatch(_MOMENT, text) if text[4:5] == "-" else None
        return f"{found[1]} {found[2]}".removesuffix(" 00:00:00") if found else text
    from decimal import Decimal

    digits = f"{number:f}" if (number := Decimal(text)) else "0"
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


def is_number(text: str) -> bool:
    return re.fullmatch(_NUMBER, text) is not None


def is_respelling(term: Term, other: Term) -> bool:
    """Whether they differ only in spelling. The strings "1.1" and "1.10" do not, nor one text in two languages."""
    if term == other or spelling_key(term) != spelling_key(other) or "_" in (term[0], other[0]):
        return False
    suffixes = [one.rpartition('"')[2][:1] if one[0] == '"' else "bare" for one in (term, other)]
    return suffixes != ["@", "@"] and (_text(term) == _text(other) or not set(suffixes) <= {"", "@"})


def _text(term: Term) -> str:
    return term[1 : term.rindex('"')] if term[0] == '"' else term[1:-1] if term[0] == "<" else term
