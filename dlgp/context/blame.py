"""Why answers were dropped: the invalid facts that each rests on, the constraints they break, and their sources."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from dlgp.context.conflicts import over
from dlgp.context.constraints import Check
from dlgp.context.levels import Theory
from dlgp.context.tables import Table, pattern, weighted
from dlgp.context.trust import CERTAIN
from dlgp.context.validation import Validator
from dlgp.engines.selection import Selection
from dlgp.logic.formulas import Atom, Atoms, Predicate, Query, substitute, variables
from dlgp.logic.terms import Row
from dlgp.results.rejection import Breach, Kind, Sourced
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.runtime.stops import Stop

MOST_FACTS = 3
"""The invalid facts that are shown for one answer."""
DEPTH = 5
"""How far a chain of invalid supports is followed."""


class _Fault(NamedTuple):
    kind: Kind
    check: Check
    others: Atoms
    """The rest of the violation, or an invalid support."""


def matched_facts(validator: Validator, query: Query, rows: Collection[Row]) -> dict[Row, list[Atom]]:
    """For each answer, the trusted facts of all its matches."""
    tables = validator.trusted.tables
    width = len(query.answer)
    body = (Atom(tables.new(width, rows), query.answer), *over(validator.trusted.stated, query.body))
    found: dict[Row, list[Atom]] = {row: [] for row in rows}
    for predicate, terms in query.body:
        for row in sorted(tables.select(query.answer + terms, body)):
            found[row[:width]].append(Atom(predicate, row[width:]))
    return found


def proving_facts(theory: Theory, query: Query, rows: Iterable[Row], budget: Budget) -> dict[Row, list[Atom]]:
    """For each answer, the trusted facts of one proof."""
    from dlgp.explanation.claims import Answer, part_of
    from dlgp.explanation.clauses import DefiniteClauses
    from dlgp.explanation.facts import FactIndex
    from dlgp.explanation.proof import used_inputs
    from dlgp.explanation.prover import Prover

    program = theory.at(theory.levels())
    facts = FactIndex(program, budget)
    part = part_of(program, [*program.facts, *program.rules], Answer(query, ()))
    clauses = DefiniteClauses(part, facts.predicates)
    found = {}
    for row in rows:
        prover = Prover(clauses, facts, budget)
        if not prover.prove(Answer(query, row).goal(part).atoms):
            raise LimitReached(Stop("no_proof_of_rejection"))
        found[row] = [atom for atom in used_inputs(prover)[0] if atom.predicate in theory.facts]
    return found


def breaches(validator: Validator, suspects: Mapping[Row, Sequence[Atom]]) -> dict[Row, tuple[Breach, ...]]:
    """For each answer, what is wrong with some of the facts that it rests on."""
    inquiry = _Inquiry(validator)
    images = {row: [inquiry.image(fact) for fact in facts] for row, facts in suspects.items()}
    faults: dict[Atom, _Fault] = {}
    pending = {fact for facts in images.values() for fact in facts}
    for _ in range(DEPTH):
        found = inquiry.faults(pending)
        faults |= found
        pending = {fault.others[0] for fault in found.values() if fault.kind == "invalid-witness"} - faults.keys()
    chains = {}
    for row, facts in images.items():
        invalid = [fact for fact in dict.fromkeys(facts) if fact in faults][:MOST_FACTS]
        chains[row] = list(dict.fromkeys(link for fact in invalid for link in _chain(fact, faults)))
    shown = {fact: _shown(fact, faults[fact]) for chain in chains.values() for fact in chain}
    sources = inquiry.sources({fact for facts in shown.values() for fact in facts})

    def breach(fact: Atom) -> Breach:
        stated = tuple(found for image in shown[fact] for found in sources[image])
        return Breach(faults[fact].kind, faults[fact].check.statement, stated)

    return {row: tuple(map(breach, _distinct(chain, shown, faults))) for row, chain in chains.items()}


def _chain(fact: Atom, faults: Mapping[Atom, _Fault]) -> Iterator[Atom]:
    for _ in range(DEPTH):
        yield fact
        if faults[fact].kind != "invalid-witness" or (fact := faults[fact].others[0]) not in faults:
            return


def _shown(fact: Atom, fault: _Fault) -> Atoms:
    return tuple(dict.fromkeys((fact, *fault.others))) if fault.kind == "violation" else (fact,)


def _distinct(chain: Sequence[Atom], shown: Mapping[Atom, Atoms], faults: Mapping[Atom, _Fault]) -> Iterable[Atom]:
    """One fact for each violation."""
    first: dict[object, Atom] = {}
    for fact in chain:
        first.setdefault((faults[fact].check, frozenset(shown[fact])), fact)
    return first.values()


class _Inquiry:
    """Each question is about a set of facts, and takes a few queries for each constraint."""

    def __init__(self, validator: Validator) -> None:
        self._validator = validator
        self._trusted = validator.trusted
        self._tables = validator.trusted.tables

    def image(self, fact: Atom) -> Atom:
        return Atom(fact.predicate, tuple(map(self._trusted.classes.find, fact.terms)))

    def faults(self, facts: Iterable[Atom]) -> dict[Atom, _Fault]:
        """One reason for each of the facts that is not valid: a violation if there is one, else a missing support."""
        found: dict[Atom, _Fault] = {}
        for predicate, among in self._by_predicate(facts).items():
            checks = self._validator.triggered_by(predicate)
            faults = [
                fault for check in checks if not check.head for fault in self._violations(check, predicate, among)
            ]
            unmet = [fault for check in checks if check.head for fault in self._unmet(check, among)]
            for fact, fault in faults + sorted(unmet, key=lambda pair: bool(pair[1].others)):
                found.setdefault(fact, fault)
        return found

    def sources(self, images: Iterable[Atom]) -> dict[Atom, list[Sourced]]:
        """The stated facts behind each image, with their inputs."""
        found: dict[Atom, list[Sourced]] = {}
        for predicate, among in self._by_predicate(images).items():
            stated: dict[Row, dict[str, float]] = {}
            chosen = weighted(self._trusted.behind(predicate, among), pattern(predicate.arity), 1)
            for name, clause in self._trusted.inputs.clauses(predicate, self._trusted.trust):
                for row in self._tables.select(clause.output + clause.weights, (chosen, *clause.body)):
                    stated.setdefault(row[:-1], {})[name] = float(row[-1])
            for terms, inputs in sorted(stated.items()):
                fact = Atom(predicate, terms)
                found.setdefault(self.image(fact), []).append(Sourced(fact, inputs))
        return found

    def _by_predicate(self, facts: Iterable[Atom]) -> dict[Predicate, Table]:
        rows: dict[Predicate, list[Row]] = {}
        for predicate, terms in sorted(facts):
            rows.setdefault(predicate, []).append((*terms, CERTAIN))
        return {predicate: self._tables.new(predicate.arity + 1, found) for predicate, found in rows.items()}

    def _violations(self, check: Check, predicate: Predicate, among: Table) -> Iterator[tuple[Atom, _Fault]]:
        unknowns, body = variables(check.body), over(self._trusted.images, check.body)
        for at, atom in enumerate(check.body):
            if atom.predicate == predicate:
                seeded = (*body[:at], weighted(among, atom.terms, at), *body[at + 1 :])
                matches = self._tables.plain(len(unknowns), [Selection(unknowns, seeded, constants=check.ends)])
                for row in sorted(self._tables.rows(matches)):
                    match = dict(zip(unknowns, row, strict=True))
                    yield atom.substitute(match), _Fault("violation", check, substitute(check.body, match))

    def _unmet(self, check: Check, among: Table) -> Iterator[tuple[Atom, _Fault]]:
        (trigger,), (head,) = check.body, check.head
        select, width = self._tables.select, len(trigger.terms)
        seed = weighted(among, trigger.terms, 1)
        valid = self._validator.for_rules([head.predicate], "rewrite")
        unmet = set(select(trigger.terms, [seed])) - set(select(trigger.terms, [seed, *over(valid, check.head)]))
        rows = select(trigger.terms + head.terms, [seed, *over(self._trusted.images, check.head)]) if unmet else []
        supports = {row[:width]: (Atom(head.predicate, row[width:]),) for row in sorted(rows, reverse=True)}
        for terms in sorted(unmet):
            kind: Kind = "invalid-witness" if terms in supports else "no-witness"
            yield Atom(trigger.predicate, terms), _Fault(kind, check, supports.get(terms, ()))
