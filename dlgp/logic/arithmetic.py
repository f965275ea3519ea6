"""Exact arithmetic on integers and decimals, and floating point once a double takes part.

Invariant: only division rounds an exact number. What would not fit the limit is an error, never another number.
"""

import math
import operator
from collections.abc import Callable, Iterable
from decimal import MAX_EMAX, MIN_EMIN, ROUND_DOWN, Context, Decimal, Inexact, Overflow
from fractions import Fraction
from typing import TypeAlias

MAX_DIGITS = 1000
"""Of an exact operand or result, before and after its point together."""
PLACES = 18
"""Those of a quotient, which is rounded half to even."""

Number: TypeAlias = Decimal | float

_EXACT = Context(prec=3 * MAX_DIGITS, Emax=MAX_EMAX, Emin=MIN_EMIN, traps=[Inexact, Overflow])
_TOO_LONG = f"a number has more than {MAX_DIGITS:,} digits"


class Undefined(Exception):
    """An operation has no value, as `1 / 0` has none. That is no error: the match is passed over, with a warning."""


class TooLarge(Exception):
    """A value is past a stated limit. That is an error, and the text says which limit."""


def checked(number: Decimal) -> Decimal:
    """The number without trailing zeros, if it is within the limit."""
    try:
        number = _EXACT.normalize(number)
    except (Inexact, Overflow):
        raise TooLarge(_TOO_LONG) from None
    if max(number.adjusted() + 1, 0) + max(-int(number.as_tuple().exponent), 0) > MAX_DIGITS:
        raise TooLarge(_TOO_LONG)
    return number


def in_doubles(operation: Callable[..., float], *numbers: Number | Fraction) -> float:
    """An infinite result, or one that is not a number, is no value."""
    try:
        result = operation(*map(float, numbers))
    except (ArithmeticError, ValueError):
        raise Undefined from None
    if not math.isfinite(result):
        raise Undefined
    return result


def _binary(
    exact: Callable[[Decimal, Decimal], Decimal], double: Callable[[float, float], float]
) -> Callable[[Number, Number], Number]:
    def apply(left: Number, right: Number) -> Number:
        if isinstance(left, float) or isinstance(right, float):
            return in_doubles(double, left, right)
        return checked(exact(checked(left), checked(right)))

    return apply


def _ratio(left: Decimal, right: Decimal) -> Fraction:
    if not right:
        raise Undefined
    return Fraction(left) / Fraction(right)


def _quotient(left: Decimal, right: Decimal) -> Decimal:
    return _EXACT.scaleb(Decimal(round(_ratio(left, right) * 10**PLACES)), -PLACES)


def _whole_quotient(left: Decimal, right: Decimal) -> Decimal:
    return Decimal(math.trunc(_ratio(left, right)))


def _remainder(left: Decimal, right: Decimal) -> Decimal:
    return _EXACT.subtract(left, _EXACT.multiply(right, _whole_quotient(left, right)))


add = _binary(_EXACT.add, operator.add)
subtract = _binary(_EXACT.subtract, operator.sub)
multiply = _binary(_EXACT.multiply, operator.mul)
divide = _binary(_quotient, operator.truediv)
divide_whole = _binary(_whole_quotient, lambda left, right: float(math.trunc(left / right)))
modulo = _binary(_remainder, math.fmod)


def power(base: Number, exponent: Number) -> Number:
    """Exact for a whole exponent, and a division if that is negative. Any other exponent gives a double."""
    if isinstance(base, float) or isinstance(exponent, float) or not is_whole(exponent):
        return in_doubles(math.pow, base, exponent)
    base, times = checked(base), abs(int(checked(exponent)))
    if base in (0, 1, -1):
        times = times and 2 - times % 2
    if times > 4 * MAX_DIGITS:  # even a power of 2 is too long by then
        raise TooLarge(_TOO_LONG)
    try:
        result = checked(_EXACT.power(base, times)) if times else Decimal(1)
    except (Inexact, Overflow):
        raise TooLarge(_TOO_LONG) from None
    return result if exponent >= 0 else divide(Decimal(1), result)


def negate(number: Number) -> Number:
    return in_doubles(operator.neg, number) if isinstance(number, float) else checked(number.copy_negate())


def absolute(number: Number) -> Number:
    return in_doubles(abs, number) if isinstance(number, float) else checked(number.copy_abs())


def is_whole(number: Decimal) -> bool:
    return number == number.to_integral_value(ROUND_DOWN)


def to_whole(rounding: Callable[[Fraction], int], number: Number) -> Number:
    """A double stays a double."""
    if isinstance(number, float):
        return in_doubles(lambda double: float(rounding(Fraction(double))), number)
    return Decimal(rounding(Fraction(checked(number))))


def half_up(number: Fraction) -> int:
    """SPARQL's rounding: a half goes toward positive infinity."""
    return math.floor(number + Fraction(1, 2))


def total(numbers: Iterable[Number]) -> Number:
    """Their sum, whatever their order: doubles too are added exactly, and rounded once."""
    exact, doubles = Decimal(0), []
    for number in numbers:
        if isinstance(number, float):
            doubles.append(Fraction(in_doubles(float, number)))
        else:
            exact = _EXACT.add(exact, checked(number))
    return in_doubles(float, sum(doubles, Fraction(exact))) if doubles else checked(exact)
