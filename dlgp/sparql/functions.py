"""The functions of ours that Oxigraph calls back, where its own would not give SPARQL's result on dlgp's terms."""

import math
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

from pyoxigraph import BlankNode, Literal, NamedNode

from dlgp.logic.rdf_terms import NAMES, decode_term, encode_term
from dlgp.logic.terms import XSD, Term, iri, iri_text, literal, literal_parts
from dlgp.logic.times import Moment
from dlgp.logic.values import value_of
from dlgp.sparql.terms import VERBATIM, from_oxigraph, normal_spellings

FUNCTIONS = "urn:dlgp:function:"
ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "truediv"}
_PLACES = 18
_LARGEST_INTEGER, _LARGEST_DECIMAL = 2**63 - 1, (2**127 - 1) // 10**_PLACES
_LARGEST_ZONE = 14 * 3600
_NOT_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')


class Callbacks:
    """Those of one evaluation. Each takes and gives Oxigraph's terms, and None is an error."""

    def __init__(self, base: str) -> None:
        self.out_of_range = ""
        """A number that Oxigraph was given to compute with, and cannot hold."""
        self._base = base
        self._groups: list[list[Literal]] = []

    def functions(self) -> dict[NamedNode, Callable[..., Any]]:
        named: dict[str, Callable[..., Any]] = {
            "value": lru_cache(1 << 16)(self._value),
            "datatype": _datatype,
            "str": _str,
            "lang": _lang,
            "strdt": _strdt,
            "iri": self._iri,
            "member": self._member,
            "comparable": _comparable,
            "overflow": self._overflow,
            "cast": self._cast,
            **{name: partial(self._compute, name) for name in ARITHMETIC.values()},
        }
        return {NamedNode(FUNCTIONS + name): function for name, function in named.items()}

    def aggregates(self) -> dict[NamedNode, Callable[[], Any]]:
        return {NamedNode(FUNCTIONS + "members"): lambda: _GroupLiterals(self._groups)}

    def _value(self, term: Any) -> Any:
        if not isinstance(term, Literal) or not (datatype := term.datatype.value).startswith(VERBATIM):
            return term
        if is_out_of_range(written := from_oxigraph(str(term))):
            self.out_of_range = written
        return Literal(term.value, datatype=NamedNode(datatype.removeprefix(VERBATIM)))

    def _overflow(self, approximately: Literal) -> None:
        """It is called for a sum that fails, though that of the same numbers as doubles does not."""
        self.out_of_range = f"a sum of about {float(approximately.value):.3g}"

    def _cast(self, term: Any, datatype: NamedNode) -> None:
        """It is called for a cast to an exact number that fails, which may be for the number's size alone."""
        if isinstance(term, Literal):
            value = value_of(from_oxigraph(str(term)))
            is_float = value and isinstance(value.datum, float) and math.isfinite(value.datum)
            if is_out_of_range(
                number := literal(f"{float(term.value):.0f}" if is_float else term.value, datatype.value)
            ):
                self.out_of_range = number

    def _iri(self, term: Any) -> NamedNode | None:
        from dlgp.syntax.iris import resolve

        if isinstance(term, NamedNode):
            return term
        if not _is_string(term) or _NOT_IN_IRI.search(term.value):
            return None
        return NamedNode(iri_text(encode_term(iri(resolve(self._base, term.value)))))

    def _member(self, extreme: Any, group: Literal) -> Any:
        """The least or greatest value of a group, as the data spells it."""
        members = {from_oxigraph(str(member)): member for member in self._groups[int(group.value)]}
        if (wanted := from_oxigraph(str(extreme))) in members:
            return members[wanted]
        spellings = [term for term, normal in normal_spellings(members).items() if normal == wanted]
        return members[min(spellings)] if spellings else extreme

    def _compute(self, name: str, *terms: Any) -> Literal | None:
        """Oxigraph fails on a product or a quotient of decimals that it would have to round, and on `0 / 1.5`."""
        values = [value_of(from_oxigraph(str(term))) if isinstance(term, Literal) else None for term in terms]
        numbers: list[Any] = [
            value.datum for value in values if value and value.space in ("decimal", "float", "double")
        ]
        if len(numbers) < 2:
            return None
        datatypes = {term.datatype.value for term in terms}
        for inexact in (XSD + "double", XSD + "float"):
            if inexact in datatypes:
                return Literal(_float_text(name, *map(float, numbers)), datatype=NamedNode(inexact))
        if name == "truediv" and not numbers[1]:
            return None
        result = getattr(operator, name)(*map(Fraction, numbers))
        datatype = XSD + ("decimal" if name == "truediv" or XSD + "decimal" in datatypes else "integer")
        whole, part = divmod(int(abs(result) * 10**_PLACES), 10**_PLACES)
        text = f"{'-' * (result < 0)}{whole}.{part:0{_PLACES}}".rstrip("0").removesuffix(".")
        return Literal(text, datatype=NamedNode(VERBATIM * is_out_of_range(literal(text, datatype)) + datatype))


class _GroupLiterals:
    """An aggregate that sets a group's literals aside, and gives their place."""

    def __init__(self, groups: list[list[Literal]]) -> None:
        self._place, self._members = len(groups), list[Literal]()
        groups.append(self._members)

    def accumulate(self, term: Any) -> None:
        if isinstance(term, Literal):
            self._members.append(term)

    def finish(self) -> Literal:
        return Literal(self._place)


def is_out_of_range(term: Term) -> bool:
    """Whether it is an exact number with more digits than Oxigraph computes with."""
    if len(term.partition("^^")[0]) <= _PLACES or not (value := value_of(term)) or value.space != "decimal":
        return False
    number = Fraction(value.datum)  # type: ignore[arg-type]
    largest = _LARGEST_DECIMAL if literal_parts(term).datatype == XSD + "decimal" else _LARGEST_INTEGER
    return abs(number) > largest or (number * 10**_PLACES).denominator > 1


def _comparable(term: Any, other: Any) -> Any:
    """The term, unless only one of the two has a time zone, and they are so close that the other's would decide."""
    if not (isinstance(term, Literal) and isinstance(other, Literal) and term.datatype == other.datatype):
        return term
    first, second = (value and value.datum for value in (value_of(from_oxigraph(str(one))) for one in (term, other)))
    if isinstance(first, Moment) and isinstance(second, Moment) and first.is_zoned != second.is_zoned:
        return None if abs(first.seconds - second.seconds) <= _LARGEST_ZONE else term
    return term


def _float_text(name: str, left: float, right: float) -> str:
    if name == "truediv" and not right:
        result = left * math.copysign(math.inf, right)
    else:
        result = getattr(operator, name)(left, right)
    return repr(result).replace("inf", "INF").replace("nan", "NaN")


def _is_string(term: Any) -> bool:
    return isinstance(term, Literal) and term.datatype.value == XSD + "string"


def _datatype(term: Any) -> NamedNode | None:
    return NamedNode(term.datatype.value.removeprefix(VERBATIM)) if isinstance(term, Literal) else None


def _str(term: Any) -> Literal | None:
    if isinstance(term, BlankNode):
        return None
    is_encoded = isinstance(term, NamedNode) and term.value.startswith(NAMES)
    return Literal(iri_text(decode_term(str(term))) if is_encoded else term.value)


def _lang(term: Any) -> Literal | None:
    """In its customary case, as everywhere in dlgp. Oxigraph has it in small letters."""
    if not isinstance(term, Literal):
        return None
    return Literal(literal_parts(literal("", language=term.language or "")).language)


def _strdt(lexical: Any, datatype: Any) -> Literal | None:
    if not (_is_string(lexical) and isinstance(datatype, NamedNode)):
        return None
    term = literal(lexical.value, datatype.value)
    is_verbatim = bool(normal_spellings([term])) or is_out_of_range(term)
    return Literal(lexical.value, datatype=NamedNode(VERBATIM * is_verbatim + datatype.value))
