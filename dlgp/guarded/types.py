"""The types of the nodes of the chase forest, saturated on demand.

A node is one application of a generator. By guardedness, all that happens below it depends only on its trigger atom,
up to renaming, and on the atoms over the terms that it inherits (Calì, Gottlob and Kifer). Few of those atoms matter,
so a type starts with none. It *asks* for one when a clause lacks it, and a parent in which it holds moves on to the
type that is *given* it. The atoms that a type derives over inherited terms are *exported* to the parent. A parent that
cannot answer an ask, since the atom is over terms that it inherits too, asks in its turn. An ask is withdrawn once the
heads of its clauses hold anyway: each one that stands can double the types.

Ground atoms belong to no type. A type is only made for a node that exists, so one that it derives is a *fact*, and a
clause that lacks one waits until `resume` finds it among the facts.

Invariant: each atom of a type follows from its trigger, its given atoms and the facts. A finished type is closed under
the clauses that do not wait, holds the exports of its children, which are finished too, and has none of the atoms that
they ask for.
"""

from collections.abc import Container, Iterable, Set
from dataclasses import dataclass, field

from dlgp.guarded.clauses import HornClause, HornClauses
from dlgp.guarded.normalisation import Normalised, inherited
from dlgp.logic.formulas import Atom, Predicate
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.runtime.limits import Budget


@dataclass(eq=False, slots=True)
class Type:
    """Atoms are known by their numbers in `HornClauses`."""

    trigger: Atom
    given: frozenset[int]
    atoms: set[int]
    exports: list[int] = field(default_factory=list)
    asks: dict[int, list[HornClause]] = field(default_factory=dict)
    """Each atom that is asked for, with the clauses that wait for it."""
    relayed: set[int] = field(default_factory=set)
    """The atoms that it asks its parents for on behalf of a child."""
    children: dict[int, "ChildType"] = field(default_factory=dict)
    """The link for each of its own trigger atoms."""
    links: dict[int, "ChildType"] = field(default_factory=dict)
    """The links that lead to it, by the parents' trigger atom."""


@dataclass(eq=False, slots=True)
class ChildType:
    """A child's type, in the names of its parents. All the parents with the same trigger atom share it."""

    child: Type
    renaming: dict[Term, Term]
    """The parents' name for each term that the child inherits."""
    parents: dict[Type, None] = field(default_factory=dict)
    exports: set[int] = field(default_factory=set)
    asks: dict[int, int] = field(default_factory=dict)
    """Each atom that the child asks for, with the child's number for it."""


def pattern(row: Row, kept: Container[Term]) -> Row:
    """The row with each term that is not kept named after the first position that holds it."""
    return tuple([term if term in kept else inherited(row.index(term)) for term in row])


class Types:
    def __init__(self, rules: Normalised, budget: Budget) -> None:
        self.clauses = HornClauses(rules.datalog)
        self.derived: list[Atom] = []
        """The facts that types have derived, for the caller to take."""
        self.awaited: dict[Predicate, None] = {}
        """The predicates of the facts that clauses have waited for."""
        self._facts: set[int] = set()
        self._waiting: dict[int, list[tuple[Type, HornClause]]] = {}
        self._generators = rules.generators
        self._budget = budget
        self._types: dict[tuple[Atom, frozenset[int]], Type] = {}
        self._first_links: dict[int, ChildType] = {}
        self._lifted: dict[int, dict[int, int]] = {}
        # The pending work: types with new triggers, with something new for their parents, and with open questions.
        self._new_triggers: dict[Type, list[int]] = {}
        self._changed: dict[Type, None] = {}
        self._asked: set[Type] = set()
        self._grown: dict[Type, None] = {}  # since their asks were last checked
        self._finished: set[Type] = set()

    def __len__(self) -> int:
        return len(self._types)

    def type_of(self, trigger: Atom, known: Set[int] = frozenset()) -> Type:
        """The saturated type of a node whose inherited terms have the known atoms. It asks for none of them."""
        found = self._type(trigger, frozenset())
        while True:
            # Asks are answered last, when the parents know most, and only in the types that are still in use.
            self._propagate()
            if answered := found.asks.keys() & known:
                found = self._type(trigger, found.given | answered)
                continue
            unfinished = self._unfinished(found)
            if not (due := [node for node in unfinished if node in self._asked]):
                self._finished.update(unfinished)
                return found
            for node in due:
                self._budget.check()
                self._asked.remove(node)
                self._answer_asks(node)

    def learn(self, facts: Iterable[Atom]) -> None:
        self._facts.update(map(self.clauses.number, facts))

    def resume(self) -> bool:
        """Apply the clauses whose facts have come. If there were any, `type_of` must be asked again about each root."""
        resumed = False
        while arrived := sorted(self._waiting.keys() & self._facts):
            resumed = True
            self._finished.clear()
            for fact in arrived:
                self._budget.check()
                for node, clause in self._waiting.pop(fact):
                    self._close(node, self._apply(node, [clause]))
            self._propagate()
        return resumed

    def _type(self, trigger: Atom, given: frozenset[int]) -> Type:
        if (found := self._types.get((trigger, given))) is None:
            found = self._types[trigger, given] = Type(trigger, given, set(given))
            names = {inherited(position): term for position, term in enumerate(trigger.terms)}
            self._close(found, list(self.clauses.numbers(self._generators[trigger.predicate], names)))
        return found

    def _propagate(self) -> None:
        """Give each trigger its child, and each parent the exports."""
        while self._new_triggers or self._grown or self._changed:
            self._budget.check()
            if self._new_triggers:
                parent, triggers = self._new_triggers.popitem()
                self._adopt(parent, {trigger: self._first_link(trigger) for trigger in triggers})
            elif self._grown:
                self._withdraw_asks(self._grown.popitem()[0])
            else:
                self._tell_parents()

    def _withdraw_asks(self, node: Type) -> None:
        for atom, clauses in list(node.asks.items()):
            if atom not in node.relayed and all(node.atoms.issuperset(clause.head) for clause in clauses):
                del node.asks[atom]
                self._changed[node] = None

    def _unfinished(self, root: Type) -> list[Type]:
        """The types from the root down that are not known to be saturated."""
        found = [] if root in self._finished else [root]
        seen = {root}
        for node in found:
            self._budget.check()
            for link in node.children.values():
                if link.child not in seen and link.child not in self._finished:
                    seen.add(link.child)
                    found.append(link.child)
        return found

    def _close(self, node: Type, agenda: list[int]) -> None:
        """Add the atoms, and their consequences within the node."""
        clauses, atoms, alarm = self.clauses, node.atoms, self._budget.alarm
        if agenda:
            self._asked.add(node)
            self._grown[node] = None
        while agenda:
            if (atom := agenda.pop()) in atoms:
                continue
            if alarm:
                self._budget.check()
            if clauses.is_ground[atom]:
                if atom not in self._facts:
                    self._facts.add(atom)
                    self.derived.append(clauses.atoms[atom])
                continue
            atoms.add(atom)
            if clauses.is_own[atom]:
                if atom not in clauses.implied:
                    clauses.instantiate(atom)
                if clauses.atoms[atom].predicate in self._generators:
                    self._new_triggers.setdefault(node, []).append(atom)
                agenda += clauses.implied[atom]
                if not (partners := clauses.partners[atom]):
                    continue
                ready = [clause for partner in partners.keys() & atoms for clause in partners[partner]]
            else:
                node.exports.append(atom)
                self._changed[node] = None
                ready = node.asks.pop(atom, [])
            if ready:
                agenda += self._apply(node, ready)

    def _apply(self, node: Type, clauses: Iterable[HornClause]) -> list[int]:
        """The heads of the clauses that hold in the node. One that has all its own atoms waits for the others."""
        atoms = node.atoms
        heads: list[int] = []
        for clause in clauses:
            if not atoms.issuperset(clause.own) or atoms.issuperset(clause.head):
                continue
            if not self._facts.issuperset(clause.ground):
                fact = next(premise for premise in clause.ground if premise not in self._facts)
                self._waiting.setdefault(fact, []).append((node, clause))
                self.awaited[self.clauses.atoms[fact].predicate] = None
            elif not atoms.issuperset(clause.inherited):
                self._ask(node, next(premise for premise in clause.inherited if premise not in atoms)).append(clause)
            else:
                heads += clause.head
        return heads

    def _ask(self, node: Type, atom: int) -> list[HornClause]:
        if atom not in node.asks:
            node.asks[atom] = []
            self._changed[node] = None
        return node.asks[atom]

    def _first_link(self, trigger: int) -> ChildType:
        """The link to the trigger's type when nothing is known of the terms that it inherits."""
        if (link := self._first_links.get(trigger)) is None:
            predicate, terms = self.clauses.atoms[trigger]
            names = pattern(terms, [term for term in terms if not is_variable(term)])
            child = self._type(Atom(predicate, names), frozenset())
            link = self._first_links[trigger] = self._link(trigger, child)
        return link

    def _link(self, trigger: int, child: Type) -> ChildType:
        if (link := child.links.get(trigger)) is None:
            renaming = dict(zip(child.trigger.terms, self.clauses.atoms[trigger].terms, strict=True))
            link = child.links[trigger] = ChildType(child, renaming)
            self._refresh(trigger, link)
        return link

    def _refresh(self, trigger: int, link: ChildType) -> None:
        """Bring the link up to date with its child."""
        lifted = self._lifted.setdefault(trigger, {})
        exports = link.child.exports[len(link.exports) :]  # the renaming is one to one
        for atom in (*exports, *link.child.asks):
            if atom not in lifted:
                lifted[atom] = self.clauses.number(self.clauses.atoms[atom].substitute(link.renaming))
        link.exports.update([lifted[atom] for atom in exports])
        link.asks = {lifted[atom]: atom for atom in link.child.asks}

    def _adopt(self, parent: Type, links: dict[int, ChildType]) -> None:
        parent.children.update(links)
        exports: set[int] = set()
        for link in links.values():
            link.parents[parent] = None
            exports |= link.exports
        self._asked.add(parent)
        self._close(parent, list(exports - parent.atoms))

    def _tell_parents(self) -> None:
        exported: dict[Type, set[int]] = {}
        changed, self._changed = self._changed, {}
        for child in changed:
            self._budget.check()
            for trigger, link in child.links.items():
                old_exports, old_asks = link.exports.copy(), link.asks
                self._refresh(trigger, link)
                if exports := link.exports - old_exports:
                    for parent in link.parents:
                        exported.setdefault(parent, set()).update(exports)
                if link.asks.keys() - old_asks:
                    self._asked.update(link.parents)
        for parent, atoms in exported.items():
            self._close(parent, list(atoms - parent.atoms))

    def _answer_asks(self, parent: Type) -> None:
        moves: dict[int, ChildType] = {}
        unanswered: set[int] = set()
        for trigger, link in parent.children.items():
            if not link.asks:
                continue
            if answered := [link.asks[atom] for atom in link.asks.keys() & parent.atoms]:
                del link.parents[parent]
                moves[trigger] = self._link(trigger, self._type(link.child.trigger, link.child.given.union(answered)))
            else:
                unanswered.update(link.asks)
        for atom in unanswered:
            if not self.clauses.is_own[atom]:
                parent.relayed.add(atom)
                self._ask(parent, atom)
        if moves:
            self._adopt(parent, moves)
