"""The user's own functions, which rules call as `#name(...)`."""

import re
from collections.abc import Callable

from dlgp.api.state import State
from dlgp.logic.arithmetic import Undefined
from dlgp.logic.functions import AGGREGATES, BUILT_IN, Function
from dlgp.logic.python_values import to_term, to_value
from dlgp.logic.terms import Term


def define(state: State, name: str, function: Callable[..., object]) -> None:
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name):
        raise ValueError(f"{name!r} cannot name a function: give a letter, then letters, digits or _, with no #")
    if name in BUILT_IN or name in AGGREGATES:
        raise ValueError(f"#{name} is built in, and cannot be defined again")
    if not callable(function):
        raise TypeError(f"expected a function, not {function!r}")

    def body(*arguments: Term) -> Term:
        if (result := to_term(function(*map(to_value, arguments)))) is None:
            raise Undefined
        return result

    state.define(Function(name, 0, None, body))
