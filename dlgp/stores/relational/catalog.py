"""What a relational store holds. This is format 1.

    dlgp_meta (kind, name, value)          the settings (format, layout, loads, una, base), prefixes, tops, equalities
    dlgp_predicates (id, name, arity, home, facts, lowest)      each predicate's table, size and lowest confidence
    person_1 (c1, confidence), …           layout `tables`: see `dlgp.engines.sql.layout`
    dlgp_atoms (predicate, confidence, c1, c2, …)               layout `single`, with NULL past a predicate's arity

A term is stored in its canonical spelling. An equality's kind is `equal`, followed by its confidence if that is not 1.
Invariant: no table holds a fact twice, and any table that is not named here is the user's.
"""

from dataclasses import dataclass

from dlgp.engines.store_protocol import confidence_term, stored_equalities
from dlgp.formats.passwords import without_password
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import Term, iri, iri_text
from dlgp.stores.relational.connection import Connection
from dlgp.stores.urls import newer_format, store_error

FORMAT = 1
LAYOUTS = ("tables", "single")
META, PREDICATES, ATOMS = "dlgp_meta", "dlgp_predicates", "dlgp_atoms"

Note = tuple[str, str, str]
"""A row of `dlgp_meta`."""


@dataclass(slots=True)
class CatalogEntry:
    id: int
    predicate: Predicate
    home: str
    facts: int = 0
    lowest: float = 1.0

    @property
    def test(self) -> str:
        """What sets its rows apart from the others in its table."""
        return f"predicate = {self.id}" if self.home == ATOMS else "1 = 1"

    @property
    def row(self) -> tuple[str, ...]:
        name, arity = self.predicate
        return str(self.id), name, str(arity), self.home, str(self.facts), number(self.lowest)


class Catalog:
    def __init__(self, connection: Connection, layout: str | None) -> None:
        """Read it. `layout` is the one that the URL asks for, if any."""
        self._url = connection.url
        self.tables = connection.tables()
        notes = connection.query(f"SELECT kind, name, value FROM {META}") if META in self.tables else []
        self.notes: set[Note] = set(notes)
        self.settings = {name: value for kind, name, value in self.notes if kind == "setting"}
        self.layout = self.settings.get("layout", layout or LAYOUTS[0])
        self._check(layout)
        self.entries: dict[Predicate, CatalogEntry] = {}
        if self.settings and PREDICATES in self.tables:
            rows = connection.query(f"SELECT id, name, arity, home, facts, lowest FROM {PREDICATES} ORDER BY id")
            for id, name, arity, home, facts, lowest in rows:
                self.entries[Predicate(name, arity)] = CatalogEntry(id, Predicate(name, arity), home, facts, lowest)

    @property
    def version(self) -> str:
        """Each write raises it."""
        return self.settings.get("loads", "0")

    def agrees_with(self, other: "Catalog") -> bool:
        """Whether they differ at most in the estimates for the user's tables."""
        mine, theirs = ({name: table.columns for name, table in each.tables.items()} for each in (self, other))
        return (self.notes, self.entries, mine) == (other.notes, other.entries, theirs)

    def own_tables(self) -> set[str]:
        return {META, PREDICATES, ATOMS, *(entry.home for entry in self.entries.values())}

    def program(self) -> Program:
        """All but the facts."""
        program = Program(una="una" in self.settings, base=iri_text(self.settings.get("base", "<>")))
        equalities: dict[tuple[Term, Term], Term] = {}
        for kind, name, value in sorted(self.notes):
            if kind == "prefix":
                program.prefixes[name[:-1]] = iri_text(value)
            elif kind == "top":
                program.tops.add(Predicate(name, 1))
            elif kind.startswith("equal"):
                confidence = kind.partition(" ")[2] or confidence_term(1)
                equalities[name, value] = max(confidence, equalities.get((name, value), ""))
        program.facts = stored_equalities(equalities, without_password(self._url))
        return program

    def new_notes(self, program: Program, confidence: float) -> list[Note]:
        """Take in what a program states beside its facts. The first declaration of a prefix or a base wins."""
        declared = {note[:2] for note in self.notes}
        notes = [("prefix", f"{prefix}:", iri(namespace)) for prefix, namespace in program.prefixes.items()]
        notes += [("setting", "base", iri(program.base))] * bool(program.base)
        notes = [note for note in notes if note[:2] not in declared]
        notes += [("setting", "una", "true")] * program.una
        notes += [("top", top.name, "true") for top in program.tops]
        equal = "equal" if confidence == 1 else f"equal {confidence_term(confidence)}"
        notes += [(equal, min(left, right), max(left, right)) for left, right, _ in program.equalities()]
        fresh = set(notes) - self.notes
        self.notes |= fresh
        return sorted(fresh)

    def _check(self, layout: str | None) -> None:
        if layout not in (None, *LAYOUTS):
            raise store_error(self._url, f"the layout must be {' or '.join(LAYOUTS)}")
        if self.notes and (version := self.settings.get("format", "unknown")) != str(FORMAT):
            raise newer_format(self._url, version, FORMAT)
        if layout not in (None, self.layout):
            raise store_error(self._url, f"the store has the layout {self.layout}", "leave out layout=")


def stored_version(connection: Connection) -> str:
    """`Catalog.version`, as it is now."""
    rows = connection.query(f"SELECT value FROM {META} WHERE kind = 'setting' AND name = 'loads' LIMIT 1")
    return str(rows[0][0]) if rows else ""


def number(confidence: float) -> str:
    """With an exponent, which makes it a double in every database."""
    return f"{round(confidence, 9):.9e}"
