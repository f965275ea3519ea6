"""The names of a program, sorted so that those with a given start are found by bisection."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from weakref import WeakKeyDictionary

from dlgp.api.editing.contents import vocabulary
from dlgp.api.parts import ProgramPart
from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import Term
from dlgp.syntax.writer import Writer

_LOCAL = re.compile(r"""([^/#:<>"]+)>?$""")
_vocabularies: WeakKeyDictionary[ProgramPart, tuple[set[Predicate], set[Term]]] = WeakKeyDictionary()


class NameIndex:
    """Finds a name by its start in any case, or by that of its last part: `pers` finds `foaf:Person` and `<Person>`."""

    def __init__(self, names: Iterable[tuple[str, int]]) -> None:
        """Each name comes with its arity, which is 0 for a constant."""
        self._entries = sorted((key, name, arity) for name, arity in names for key in _keys(name))

    def starting(self, word: str) -> Iterator[tuple[str, int]]:
        word, seen = word.casefold(), set()
        for key, name, arity in islice(self._entries, bisect_left(self._entries, (word,)), None):
            if not key.startswith(word):
                break
            if (name, arity) not in seen:
                seen.add((name, arity))
                yield name, arity


class Names:
    def __init__(self, parts: Sequence[ProgramPart], prefixes: Mapping[str, str]) -> None:
        _vocabularies.update({part: vocabulary(part.stated) for part in parts if part not in _vocabularies})
        predicates: set[Predicate] = set().union(*(_vocabularies[part][0] for part in parts))
        constants: set[Term] = set().union(*(_vocabularies[part][1] for part in parts))
        spell = Writer(prefixes).term
        self.predicates = NameIndex((spell(name), arity) for name, arity in predicates)
        self.constants = NameIndex((spell(constant), 0) for constant in constants)


def _keys(name: str) -> set[str]:
    key = name.casefold()
    if key[0] == '"':
        return {key, key[1:]}
    local = None if key.isalnum() else _LOCAL.search(key, max(key.rfind("/"), 0))
    return {key, local[1]} if local else {key}
