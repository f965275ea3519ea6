"""What a knowledge base states, for programs to look through."""

from collections.abc import Iterator

from dlgp.api.editing.contents import outline_of, predicates_in
from dlgp.api.state import State
from dlgp.api.statements import WrittenRule
from dlgp.logic.formulas import EQUALITY, Atom, Predicate, Rule
from dlgp.logic.terms import Row
from dlgp.render.words import Sizes, plural
from dlgp.syntax.extended_writer import ExtendedWriter
from dlgp.syntax.writer import Writer

SHOWN_FACTS = 5


class StatedFacts:
    """The atoms that are stated or stored, each once. They are read anew at each use."""

    def __init__(self, state: State) -> None:
        self._state = state

    def __iter__(self) -> Iterator[Atom]:
        # All are read before the first is given, so that the loop that takes them may change the knowledge base.
        return (Atom(predicate, row) for predicate, rows in self._rows().items() for row in rows)

    def __len__(self) -> int:
        return sum(map(len, self._rows().values()))

    def __repr__(self) -> str:
        rows = self._rows()
        atoms = (Atom(predicate, row) for predicate in rows for row in rows[predicate])
        shown = [str(atom) for _, atom in zip(range(SHOWN_FACTS), atoms, strict=False)]
        total = sum(map(len, rows.values()))
        return f"<{plural(total, 'fact')}{': ' * bool(shown)}{', '.join(shown + ['...'] * (total > len(shown)))}>"

    def _rows(self) -> dict[Predicate, dict[Row, None]]:
        found: dict[Predicate, dict[Row, None]] = {}
        with self._state.reading():
            for predicate, rows in self._state.program.batches():
                found.setdefault(predicate, {}).update(dict.fromkeys(rows))
            for left, right, _ in self._state.program.equalities():
                found.setdefault(EQUALITY, {})[left, right] = None
        return found


def rules(state: State) -> tuple[Rule | WrittenRule, ...]:
    writer = ExtendedWriter(Writer())
    return *state.program.rules, *(WrittenRule(writer.statement(rule), rule.label) for rule in state.stated.rules)


def predicates(state: State) -> tuple[Predicate, ...]:
    with state.reading():
        return tuple(sorted(predicates_in(outline_of(state.stated))))


def summary(state: State) -> str:
    """It reads no file and no store, so the facts that those hold are only estimated."""
    program, stated = state.program, state.stated
    facts = len(program.facts) + sum(source.estimate() for source in program.sources)
    sizes = Sizes(facts, len(stated.all_rules()), len(stated.all_constraints()), len(stated.all_queries()))
    return f"{'about ' * bool(facts and program.sources)}{sizes}"
