"""A proof as a list of steps, taken from a finished search. A subproof that is used twice is there once."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from dlgp.explanation.clauses import GOAL, SAME
from dlgp.explanation.prover import Item, Prover
from dlgp.logic.extended import Aggregate, BodyLiteral
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Atoms, Fact, Predicate, Rule, Statement, variables
from dlgp.logic.normal_form import solve_equalities
from dlgp.logic.terms import Term, is_null, null

Kind = Literal["fact", "rule", "equality", "top", "test", "computed", "absent", "row", "aggregate", "tuple"]


class ProofStep(NamedTuple):
    atom: Atom
    kind: Kind
    premises: tuple[int, ...] = ()
    """Indexes of earlier steps."""
    statement: Statement | None = None
    """The fact or the rule; for `top`, a statement that names the constant."""
    invents: tuple[Term, ...] = ()
    literal: BodyLiteral | None = None
    """What held, where that is no atom: a test, an assignment, a `not`, or a row of a table."""
    aggregate: Aggregate | None = None
    """Its value is the one term of `atom`, and the premises are its first tuples."""
    tuples: int = 0
    """How many the aggregate ranged over."""


class Proof(NamedTuple):
    steps: list[ProofStep]
    roots: tuple[int, ...]
    """The steps for the atoms of the goal."""


class _Reason(NamedTuple):
    kind: Kind
    premises: Atoms = ()
    statement: Statement | None = None
    invents: tuple[Term, ...] = ()


def used_inputs(prover: Prover) -> tuple[list[Atom], list[Statement]]:
    """The input atoms that the proof starts from, and the other statements that it applies."""
    atoms, statements = [], []
    reached, seen = [GOAL], set()
    for atom in reached:  # grows as it is read
        if (item := prover.derivations.get(atom)) is None:
            atoms.append(atom)
            continue
        if item.clause.statement:
            statements.append(item.clause.statement)
        for premise in _answers(item):
            if premise not in seen:
                seen.add(premise)
                reached.append(premise)
    return atoms, statements


def extract_proof(prover: Prover, written: Atoms, tops: Collection[Predicate]) -> Proof:
    """`written` is the goal before normalisation. Nulls are numbered in the order of the steps."""
    reasons = _Reasons(prover, tops)
    roots = reasons.premises(prover.derivations[GOAL], written)
    places: dict[Atom, int] = {}
    names: dict[Term, Term] = {}
    steps: list[ProofStep] = []
    stack = list(reversed(roots))
    while stack:
        atom = stack.pop()
        if atom in places:
            continue
        kind, premises, statement, invents = reasons.of(atom)
        if missing := [premise for premise in premises if premise not in places]:
            stack += [atom, *reversed(missing)]
            continue
        for term in filter(is_null, atom.terms):
            names.setdefault(term, null(f"n{len(names) + 1}"))
        places[atom] = len(steps)
        made = tuple(names[term] for term in invents)
        steps.append(
            ProofStep(
                _shown(atom, tops).substitute(names), kind, tuple(map(places.__getitem__, premises)), statement, made
            )
        )
    return Proof(steps, tuple(places[root] for root in roots))


class _Reasons:
    """Why each atom holds, in the user's terms: a join through `SAME` becomes a step that puts equals for equals."""

    def __init__(self, prover: Prover, tops: Collection[Predicate]) -> None:
        self._prover, self._tops = prover, tops
        self._known: dict[Atom, _Reason] = {}

    def of(self, atom: Atom) -> _Reason:
        if atom not in self._known:
            self._known[atom] = self._find(atom)
        return self._known[atom]

    def premises(self, item: Item, written: Atoms) -> Atoms:
        """The body's atoms under the item's match, then the `@top` atoms that normalisation dropped."""
        answers = _answers(item)
        binding = dict(_first(item).binding)
        calls: dict[int, list[Atom]] = {}
        for call, answer in zip(item.plan, answers, strict=True):
            binding.update(zip(call.atom.terms, answer.terms, strict=True))
            calls.setdefault(call.place, []).append(answer)
        found = [self._premise(atom.substitute(binding), calls[place]) for place, atom in enumerate(item.clause.body)]
        unifier = solve_equalities(written)[0]
        for atom in written:
            if atom.predicate in self._tops:
                top = atom.substitute(unifier).substitute(binding)
                if not variables([top]) and Atom(DOMAIN, top.terms) not in found:
                    found.append(self._alias(top, _Reason("top")))
        return tuple(dict.fromkeys(found))

    def _premise(self, wanted: Atom, answers: list[Atom]) -> Atom:
        if wanted.predicate == EQUALITY:
            return self._equality(answers[0])
        [proved] = [answer for answer in answers if answer.predicate != SAME]
        if proved == wanted:
            return proved
        links = [self._equality(link) for link in answers if link.predicate == SAME and len(set(link.terms)) == 2]
        return self._alias(wanted, _Reason("equality", tuple(dict.fromkeys([proved, *links]))))

    def _alias(self, atom: Atom, reason: _Reason) -> Atom:
        """An atom apart from all others, since the same one may also have a proof that rests on this step."""
        alias = Atom(Predicate(atom.predicate.name, -len(self._known) - 1), atom.terms)
        self._known[alias] = reason
        return alias

    def _equality(self, same: Atom) -> Atom:
        """A chain of one equality is that equality."""
        answers = _answers(self._prover.derivations[same])
        return answers[1] if answers and len(set(answers[0].terms)) == 1 else same

    def _find(self, atom: Atom) -> _Reason:
        item = self._prover.derivations.get(atom)
        if item is None:
            origin = self._prover.facts.origin(atom)
            return _Reason("fact", (), origin if isinstance(origin, Fact) else None)
        clause = item.clause
        if atom.predicate == SAME:
            answers = _answers(item)
            return _Reason("equality", (self._equality(answers[0]), answers[1]) if answers else ())
        if atom.predicate == DOMAIN:
            return _Reason("top", self.premises(item, ()), clause.statement)
        assert isinstance(clause.statement, Rule)
        made = [value for term, value in zip(clause.head.terms, atom.terms, strict=True) if term in clause.existentials]
        return _Reason("rule", self.premises(item, clause.statement.body), clause.statement, tuple(dict.fromkeys(made)))


def _shown(atom: Atom, tops: Collection[Predicate]) -> Atom:
    if atom.predicate == SAME:
        return Atom(EQUALITY, atom.terms)
    if atom.predicate == DOMAIN:
        return Atom(min(tops), atom.terms) if tops else Atom(EQUALITY, atom.terms * 2)
    return Atom(Predicate(atom.predicate.name, len(atom.terms)), atom.terms)


def _answers(item: Item) -> list[Atom]:
    """The atoms that answered the item's calls, in order."""
    answers = []
    while item.previous:
        answers.append(Atom(item.plan[item.done - 1].atom.predicate, item.row))
        item = item.previous
    return answers[::-1]


def _first(item: Item) -> Item:
    while item.previous:
        item = item.previous
    return item
