"""The functions that make RDF terms of a database's values, as R2RML does (its sections 10 and 11.2)."""

import re
from decimal import Decimal

from dlgp.logic.arithmetic import Undefined
from dlgp.logic.operands import operand, spelling
from dlgp.logic.terms import XSD, Term, iri, iri_text, is_literal, literal, string
from dlgp.logic.text_functions import filled_iri, text_of
from dlgp.logic.values import value_of

SCHEME = r"[A-Za-z][A-Za-z0-9+.-]*:"
_CHECKED = re.compile(
    re.escape(XSD)
    + r"(?:boolean|decimal|double|float|hexBinary|date|time|dateTime|\w*(?i:integer|int|long|short|byte))"
)


class DataError(Exception):
    """A value gives no valid term. R2RML makes that an error, and not a match to pass over."""


def natural(term: Term, sql_type: Term = '""') -> Term:
    """The natural RDF literal of a typed cell. One that its type does not allow, as SQLite may hold, stays as it is."""
    kind, text, value = text_of(sql_type), text_of(term), operand(term)
    if kind == "double" and isinstance(value, Decimal):
        return spelling(float(value))
    if kind == "decimal" and isinstance(value, Decimal):
        return literal(text, XSD + "decimal")
    if kind == "binary" and re.fullmatch(r"\\x(?:[0-9a-f]{2})*", text):
        return literal(text[2:].upper(), XSD + "hexBinary")
    if kind == "escaped binary":
        digits = re.sub(r"(?s)\\x(..)|.", lambda found: found[1] or f"{ord(found[0]):02X}", text)
        return literal(digits, XSD + "hexBinary")
    if kind == "time" and (clock := re.fullmatch(r"(\d\d:\d\d:\d\d)(?:(\.\d*[1-9])0*|\.0+)?([+-]\d\d)?(:\d\d)?", text)):
        zone = f"{clock[3]}{clock[4] or ':00'}".replace("+00:00", "Z") if clock[3] else ""
        return time if value_of(time := literal(f"{clock[1]}{clock[2] or ''}{zone}", XSD + "time")) else term
    if padded := re.fullmatch(r"character\(([0-9]{1,6})\)", kind):
        return string(text.ljust(int(padded[1])))
    return term


def typed(term: Term, datatype: Term) -> Term:
    """A double's canonical text has an exponent, so it is written out for the datatypes that allow none."""
    if is_literal(datatype):
        raise Undefined
    name, texts = iri_text(datatype), [text_of(term)]
    if isinstance(value := operand(term), float):
        texts.append(f"{Decimal(repr(value)).normalize():f}")
    for text in texts:
        if value_of(found := literal(text, name)) or not _CHECKED.fullmatch(name):
            return found
    raise DataError(f"{string(texts[0])} is not a valid xsd:{name.removeprefix(XSD)}")


def absolute(term: Term, base: Term = '""') -> Term:
    """The base is put in front as it is: `..` is not resolved."""
    text = text_of(term)
    try:
        return iri(filled_iri(string(text if re.match(SCHEME, text) else text_of(base) + text)).text)
    except Undefined:
        raise DataError(f"{string(text)} has a character that no IRI may hold") from None


def misplaced_blank(_: Term) -> Term:
    """No other function gives a null, so only the facts of a mapping can hold one: see `transform.mapped_facts`."""
    raise DataError("#blank can only be an argument in the head of a rule that reads nothing but tables")
