"""What each kind of axiom says, as clauses. The meanings are those of the OWL 2 direct semantics."""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise, permutations
from typing import TypeAlias

from dlgp.logic.formulas import EQUALITY, Atom, atom, variables
from dlgp.logic.terms import Term, is_variable
from dlgp.owl.concepts import BOTTOM, Concept, Constructor, Normaliser, Role, conjunction, disjunction, nominal, role
from dlgp.owl.horn import ALWAYS, DISJUNCTION, Bodies, Clausifier, Residue
from dlgp.owl.model import CONSTANT, DIFFERENT, NAMED, THING, Expression, Node

Args: TypeAlias = Sequence[Expression]

MAX_PAIRWISE = 24
"""Longer lists of disjoint or different things are told apart by the bits of their places."""

BUILT_IN = "this use of a SWRL built-in is not supported"
UNSAFE = "a variable of a SWRL rule's head is missing from its body"
KNOWN_DIFFERENT = "differentFrom in a SWRL body matches only individuals that are stated to differ"


class Meanings:
    """States one axiom's meaning in `clauses`."""

    def __init__(self, clauses: Clausifier, normaliser: Normaliser) -> None:
        self.clauses = clauses
        self.concept = normaliser.concept
        self.signature = normaliser.signature
        self.splits: list[tuple[Term, Term]] = []
        """Pairs of helper predicates whose members differ."""

    def state(self, axiom: Node) -> None:
        kind, args = axiom
        clauses = self.clauses
        match kind.replace("ObjectProp", "Prop").replace("DataProp", "Prop"):
            case "SubClassOf":
                self._include(args[0], args[1])
            case "EquivalentClasses" | "DatatypeDefinition":
                self._equivalent(args)
            case "DisjointClasses":
                self._disjoint(args)
            case "DisjointUnion":
                self._equivalent((args[0], Node("ObjectUnionOf", tuple(args[1:]))))
                self._disjoint(args[1:])
            case "PropertyDomain":
                clauses.entail(clauses.linked(role(args[0]), "X", "Y"), "X", self.concept(args[1]))
            case "PropertyRange":
                clauses.entail(clauses.linked(role(args[0]), "X", "Y"), "Y", self.concept(args[1]))
            case "HasKey":
                self._key(args[0], [name for group in args[1:] for name in _parts(group)])
            case "ClassAssertion":
                clauses.entail(ALWAYS, str(args[1]), self.concept(args[0]))
            case "PropertyAssertion":
                clauses.conclude(clauses.link(role(args[0]), str(args[1]), str(args[2])), ALWAYS)
            case "NegativePropertyAssertion":
                clauses.conclude(None, clauses.linked(role(args[0]), str(args[1]), str(args[2])))
            case "SameIndividual":
                for pair in pairwise(map(str, args)):
                    clauses.conclude([Atom(EQUALITY, pair)], ALWAYS)
            case "DifferentIndividuals":
                self._different([str(individual) for individual in args])
            case "DLSafeRule":
                self._swrl(_atoms(args[0]), _atoms(args[1]))
            case "SubPropertyOf":
                chained = isinstance(args[0], Node) and args[0].kind == "ObjectPropertyChain"
                self._chain([role(step) for step in (_parts(args[0]) if chained else args[:1])], role(args[1]))
            case other:
                self._about_properties(other, [role(argument) for argument in args])

    def _about_properties(self, kind: str, roles: list[Role]) -> None:
        clauses, first = self.clauses, roles[0]
        match kind:
            case "EquivalentProperties":
                for other in roles[1:]:
                    self._same_role(first, other)
            case "InverseProperties":
                self._same_role(first, _inverse(roles[1]))
            case "DisjointProperties":
                for left, right in combinations(roles, 2):
                    clauses.conclude(None, self._all((left, "X", "Y"), (right, "X", "Y")))
            case "FunctionalProperty":
                clauses.conclude([Atom(EQUALITY, ("Y", "Z"))], self._all((first, "X", "Y"), (first, "X", "Z")))
            case "InverseFunctionalProperty":
                clauses.conclude([Atom(EQUALITY, ("Y", "Z"))], self._all((first, "Y", "X"), (first, "Z", "X")))
            case "ReflexiveProperty":
                clauses.conclude(clauses.link(first, "X", "X"), [(Atom(THING, ("X",)),)])
            case "IrreflexiveProperty":
                clauses.conclude(None, clauses.linked(first, "X", "X"))
            case "SymmetricProperty":
                self._chain([first], _inverse(first))
            case "AsymmetricProperty":
                clauses.conclude(None, self._all((first, "X", "Y"), (first, "Y", "X")))
            case "TransitiveProperty":
                self._chain([first, first], first)
            case _:
                raise AssertionError(f"no meaning for {kind}")

    def _include(self, part: Expression, whole: Expression) -> None:
        outside, losses = self.concept(part, False), self.clauses.losses
        blamed = DISJUNCTION in losses
        self._clause(outside, self.concept(whole))
        if not blamed and not outside.negative and len(losses) > 1:
            losses.pop(DISJUNCTION, None)  # to the user, the fault is on the left, where no union was written

    def _clause(self, *disjuncts: Concept) -> None:
        self.clauses.entail([(Atom(THING, ("X",)),)], "X", disjunction(disjuncts))

    def _equivalent(self, classes: Args) -> None:
        """A named class links the others, which keeps their rules few."""
        hub = next((one for one in classes if isinstance(one, str)), None)
        if hub is None and len(classes) <= MAX_PAIRWISE:
            for part, whole in permutations(classes, 2):
                self._include(part, whole)
            return
        hub = hub or self.clauses.helper("class", repr(classes))
        for other in classes:
            if other != hub:
                self._include(hub, other)
                self._include(other, hub)

    def _disjoint(self, classes: Args) -> None:
        if len(classes) <= MAX_PAIRWISE:
            for left, right in combinations(classes, 2):
                self._clause(self.concept(left, False), self.concept(right, False))
            return
        for halves in self._halves(classes):
            for one, half in zip(classes, halves, strict=True):
                self._include(one, half)

    def _different(self, individuals: list[Term]) -> None:
        if len(individuals) <= MAX_PAIRWISE:
            for pair in combinations(individuals, 2):
                self.clauses.conclude([Atom(DIFFERENT, pair)], ALWAYS)
            return
        for halves in self._halves(individuals):
            for individual, half in zip(individuals, halves, strict=True):
                self.clauses.conclude([atom(half, individual)], ALWAYS)

    def _halves(self, members: Args) -> Iterable[list[Term]]:
        """Encode n disjoint members with log n pairs of disjoint classes: each bit of its index picks one of a pair."""
        group = self.clauses.helper("half", repr(tuple(members)))[:-1]
        for bit in range((len(members) - 1).bit_length()):
            sides = f"{group}_{bit}a>", f"{group}_{bit}b>"
            self.splits.append(sides)
            self.clauses.conclude(None, [(atom(sides[0], "X"), atom(sides[1], "X"))])
            yield [sides[place >> bit & 1] for place in range(len(members))]

    def _same_role(self, left: Role, right: Role) -> None:
        self._chain([left], right)
        self._chain([right], left)

    def _chain(self, steps: list[Role], whole: Role) -> None:
        stops = [f"X{index}" for index in range(len(steps) + 1)]
        bodies = self._all(*zip(steps, stops, stops[1:], strict=False))
        self.clauses.conclude(self.clauses.link(whole, stops[0], stops[-1]), bodies)

    def _all(self, *edges: tuple[Role, Term, Term]) -> Bodies:
        bodies = ALWAYS
        for via, source, target in edges:
            bodies = self.clauses.join(bodies, self.clauses.linked(via, source, target), source)
        return bodies

    def _key(self, keyed: Expression, properties: Args) -> None:
        clauses, bodies = self.clauses, ALWAYS
        roles = [(role(one), clauses.variable()) for one in properties]
        if not self.concept(keyed, False).negative:
            clauses.residues.append(Residue(self._all(*[(via, "X", value) for via, value in roles]), "", BOTTOM))
        for member in "X", "Y":
            bodies = clauses.join(bodies, clauses.violations(self.concept(keyed, False), member), member)
            bodies = clauses.join(bodies, self._all(*[(via, member, value) for via, value in roles]), member)
        objects = self.signature.object_properties - self.signature.data_properties
        named = ["X", "Y", *[value for via, value in roles if via.inverse or via.name in objects]]
        # An unnamed value binds a data property but no object property, so it cannot bind one of unknown kind.
        unsure = [value for via, value in roles if value not in named and not self.signature.is_logical(via.name)]
        guards = (*(Atom(NAMED, (term,)) for term in named), *(Atom(CONSTANT, (term,)) for term in unsure))
        clauses.conclude([Atom(EQUALITY, ("X", "Y"))], [body + guards for body in bodies])

    def _swrl(self, body: list[Node], head: list[Node]) -> None:
        clauses, bodies = self.clauses, ALWAYS
        names: dict[Expression, Term] = {}

        def terms(swrl_atom: Node) -> list[Term]:
            arguments = swrl_atom.args if "Individual" in swrl_atom.kind else swrl_atom.args[1:]
            return [one if isinstance(one, str) else names.setdefault(one, f"S{len(names)}") for one in arguments]

        tested, is_whole = ALWAYS, True
        for condition in body:
            losses, clauses.losses = clauses.losses, {}
            found, term = self._condition(condition, row := terms(condition)), row[0] if row else ""
            bodies = clauses.join(bodies, found, term)
            if clauses.losses:
                is_whole = False
            elif len(found) == 1 and condition.kind != "BuiltInAtom":
                tested = clauses.join(tested, found, term)
            clauses.losses = losses | clauses.losses
        if not is_whole:
            clauses.residues.append(Residue(tested, "", self._outline(head)))
        universal = tuple(Atom(THING, (name,)) for name in names.values())
        bodies = [one + universal for one in bodies]
        atoms: list[Atom] | None = [] if head else None
        for conclusion in head if bodies else ():
            row = terms(conclusion)
            if any(is_variable(term) and term not in variables(universal) for term in row):
                clauses.losses[UNSAFE] = None
                clauses.residues.append(Residue(bodies, "", self._outline([conclusion])))
                continue
            more = self._conclusion(conclusion, row, bodies)
            atoms = None if atoms is None or more is None else atoms + more
        clauses.conclude(atoms, bodies)

    def _condition(self, condition: Node, row: list[Term]) -> Bodies:
        match condition.kind:
            case "ClassAtom" | "DataRangeAtom":
                return self.clauses.violations(self.concept(condition.args[0], False), row[0])
            case "ObjectPropertyAtom" | "DataPropertyAtom":
                return self.clauses.linked(role(condition.args[0]), *row)
            case "SameIndividualAtom":
                return [(Atom(EQUALITY, tuple(row)),)]
            case "DifferentIndividualsAtom":
                self.clauses.losses[KNOWN_DIFFERENT] = None
                return [(Atom(DIFFERENT, tuple(row)),)]
        from dlgp.owl.built_ins import is_supported

        if is_supported(name := str(condition.args[0]), row):
            return [(atom(name, *row),)]
        self.clauses.losses[BUILT_IN] = None
        return []

    def _conclusion(self, conclusion: Node, row: list[Term], bodies: Bodies) -> list[Atom] | None:
        match conclusion.kind:
            case "ClassAtom" | "DataRangeAtom":
                return self.clauses.head(self.concept(conclusion.args[0]), row[0], bodies)
            case "ObjectPropertyAtom" | "DataPropertyAtom":
                return self.clauses.link(role(conclusion.args[0]), *row)
            case "SameIndividualAtom":
                return [Atom(EQUALITY, tuple(row))]
            case "DifferentIndividualsAtom":
                return [Atom(DIFFERENT, tuple(row))]
        self.clauses.losses[BUILT_IN] = None
        self.clauses.residues.append(Residue(bodies, "", BOTTOM))
        return []

    def _outline(self, head: list[Node]) -> Concept:
        """A concept that holds of everything if the atoms do."""
        parts = []
        for kind, args in head:
            if kind == "ClassAtom":
                parts.append(self.concept(args[0]))
            elif kind in ("ObjectPropertyAtom", "DataPropertyAtom"):
                parts.append(Concept(Constructor.SELF, (), *role(args[0])))
            else:
                parts.append(nominal(""))
        return conjunction(parts) if head else BOTTOM


def _inverse(via: Role) -> Role:
    return Role(via.name, not via.inverse)


def _parts(expression: Expression) -> Args:
    return expression.args if isinstance(expression, Node) else (expression,)


def _atoms(side: Expression) -> list[Node]:
    return [part for part in _parts(side) if isinstance(part, Node)]
