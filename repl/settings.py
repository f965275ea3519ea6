"""The settings of `.set`, as one table."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields
from typing import Any, NamedTuple, cast

from dlgp.api.answering import STRATEGIES, Strategy
from dlgp.repl.arguments import UsageError, choose, suggestion
from dlgp.runtime.limits import Limits, size_in_bytes

SWITCH = ("on", "off")
UNSET = "none"


class Setting(NamedTuple):
    summary: str
    default: str
    choices: Sequence[str] = ()
    number: Callable[[str], float] | None = None
    """Reads the value of a limit, which may also be `UNSET`."""
    example: str = ""


SETTINGS = {
    "strategy": Setting("how queries are answered", "auto", STRATEGIES),
    "timeout": Setting("seconds for one run", UNSET, number=float, example="2.5"),
    "max-rounds": Setting("rounds of the chase or of a rewriting", UNSET, number=int, example="20"),
    "max-facts": Setting("facts that the chase derives", UNSET, number=int, example="100000"),
    "max-rewritings": Setting("queries in one rewriting", UNSET, number=int, example="1000"),
    "memory-limit": Setting("memory for one run", UNSET, number=size_in_bytes, example="2GB"),
    "count": Setting("show only the number of answers", "off", SWITCH),
    "labels": Setting("show each name's rdfs:label in its place", "off", SWITCH),
    "unknown": Setting("list the rows that an empty cell keeps out", "off", SWITCH),
    "timing": Setting("show how long each run took", "on", SWITCH),
    "pager": Setting("page what does not fit the screen", "on", SWITCH),
    "keys": Setting("the keys for editing", "emacs", ("emacs", "vi")),
}


class Settings:
    """Values are kept as they were typed."""

    def __init__(self) -> None:
        self._values = {name: setting.default for name, setting in SETTINGS.items()}

    def __getitem__(self, name: str) -> str:
        if name not in SETTINGS:
            raise UsageError(f"unknown setting {name}", suggestion(name, list(SETTINGS)) or ".set lists them")
        return self._values[name]

    def __setitem__(self, name: str, value: str) -> None:
        if value == self[name]:
            return
        setting = SETTINGS[name]
        if setting.number is None:
            choose(name, value, setting.choices)
        elif value != UNSET and not _is_amount(setting.number, value):
            raise UsageError(f"{name} cannot be {value}", f"give a value such as {setting.example}, or {UNSET}")
        self._values[name] = value

    def is_on(self, name: str) -> bool:
        return self[name] == "on"

    @property
    def strategy(self) -> Strategy:
        return cast(Strategy, self["strategy"])

    @property
    def limits(self) -> Limits:
        given: dict[str, Any] = {}
        for limit in fields(Limits):
            name = limit.name.replace("_", "-")
            if (number := SETTINGS[name].number) and self[name] != UNSET:
                given[limit.name] = number(self[name])
        return Limits(**given)


def _is_amount(number: Callable[[str], float], value: str) -> bool:
    with suppress(ValueError):
        return number(value) >= 0
    return False
