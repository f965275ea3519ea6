"""Dates, times and durations as XSD 1.1 has them: exact, in any year, and with a year 0."""

import re
from datetime import date
from fractions import Fraction
from typing import NamedTuple

DAY = 86_400

_YEAR, _MONTH, _DAY = r"(?P<year>-?(?:[1-9][0-9]{3,}|0[0-9]{3}))", r"(?P<month>[0-9]{2})", r"(?P<day>[0-9]{2})"
_TIME = r"(?P<time>(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]+)?|24:00:00(?:\.0+)?)"
_ZONE = r"(?P<zone>Z|[+-](?:(?:0[0-9]|1[0-3]):[0-5][0-9]|14:00))?"
MOMENT_FORMS = {
    "dateTime": f"{_YEAR}-{_MONTH}-{_DAY}T{_TIME}",
    "date": f"{_YEAR}-{_MONTH}-{_DAY}",
    "time": _TIME,
    "gYearMonth": f"{_YEAR}-{_MONTH}",
    "gYear": _YEAR,
    "gMonthDay": f"--{_MONTH}-{_DAY}",
    "gMonth": f"--{_MONTH}",
    "gDay": f"---{_DAY}",
}
_DURATION = (
    r"(-?)P(?=.)(?:([0-9]+)Y)?(?:([0-9]+)M)?(?:([0-9]+)D)?"
    r"(?:T(?=.)(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9]+(?:\.[0-9]*)?|\.[0-9]+)S)?)?"
)
_DAYS_IN_400_YEARS = 146_097


class Moment(NamedTuple):
    """A point on the time line. A date, a month or a year is the point where it starts."""

    seconds: Fraction
    """Since the start of the year 1: in UTC if there is a time zone, and else in local time."""
    is_zoned: bool


class Duration(NamedTuple):
    """A month is no fixed number of seconds, so they are counted apart."""

    months: int
    seconds: Fraction


def moment(datatype: str, text: str) -> Moment:
    """`datatype` is a key of `MOMENT_FORMS`. A missing year is 1972, a leap year. Raises ValueError."""
    if not (found := re.fullmatch(MOMENT_FORMS[datatype] + _ZONE, text)):
        raise ValueError(text)
    parts = found.groupdict()
    cycles, year = divmod(int(parts.get("year", 1972)) - 1, 400)  # the calendar repeats, and `date` ends at 9999
    days = date(year + 1, int(parts.get("month", 1)), int(parts.get("day", 1))).toordinal() - 1
    clock = _seconds(*parts.get("time", "0:0:0").split(":"))
    seconds = (cycles * _DAYS_IN_400_YEARS + days) * DAY + (clock % DAY if datatype == "time" else clock)
    if (zone := parts["zone"]) and zone != "Z":
        seconds -= int(zone[0] + "1") * _seconds(*zone[1:].split(":"))
    return Moment(seconds, zone is not None)


def duration(text: str) -> Duration:
    """Raises ValueError."""
    if not (found := re.fullmatch(_DURATION, text)):
        raise ValueError(text)
    minus, years, months, days, *clock = found.groups("0")
    sign = -1 if minus else 1
    return Duration(sign * (12 * int(years) + int(months)), sign * (int(days) * DAY + _seconds(*clock)))


def _seconds(hours: str, minutes: str, seconds: str = "0") -> Fraction:
    return 3600 * int(hours) + 60 * int(minutes) + Fraction(seconds)
