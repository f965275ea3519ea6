"""From rules to a terminology, by rolling tree-shaped bodies and heads up into concepts.

The body `r(X, Y), b(Y)`, seen from X, rolls up into the concept `r some b`. Not every rule can be said in this way.

Invariant: all that the terminology says follows from the rules. Where it says less than a rule, each match of a
connected part of that rule's body implies the concept `BEYOND`. So if `BEYOND` is empty in a tree model, the disjoint
union of that tree and any model of the program is again a model of the program.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from dlgp.classification.terminology import (
    BEYOND,
    BOTTOM,
    MAX_PROPERTY_STATES,
    MAX_STATES,
    TOP,
    AtMostOne,
    Successor,
    Terminology,
    inverse,
)
from dlgp.logic.connection import connected_parts
from dlgp.logic.decomposition import pieces
from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Atoms, Constraint, Predicate, Rule, variables
from dlgp.logic.terms import Term, is_literal, is_variable
from dlgp.logic.values import known_to_differ
from dlgp.runtime.limits import Budget

MAX_DEPTH = 100


@dataclass(slots=True)
class _Tree:
    term: Term
    concepts: list[int] = field(default_factory=list)
    branches: list[tuple[set[int], "_Tree"]] = field(default_factory=list)


def roll_up(
    rules: Sequence[Rule], constraints: Sequence[Constraint], supposed: Collection[Predicate], budget: Budget
) -> Terminology:
    """The rules and constraints are in normal form. The models will start from facts of the `supposed` predicates."""
    terms = Terminology(budget, MAX_PROPERTY_STATES if any(one.arity == 2 for one in supposed) else MAX_STATES)
    roller, others = _Roller(terms, _Watchers(terms, rules, constraints)), []
    for rule in rules:
        if budget.alarm:
            budget.check()
        others += [piece for piece in pieces(rule) if not roller.add_inclusion(piece)]
    concluded = {atom.predicate for rule in others for atom in rule.head}.union(supposed)
    terms.drop_idle_chains(terms.role(predicate) for predicate in sorted(concluded) if predicate.arity == 2)
    joined = _joined_predicates(rules, constraints)
    for rule in sorted(others, key=lambda rule: not rule.equates):  # the maximums first
        budget.check()
        if not roller.add_rule(roller.without_cross_links(rule, joined)):
            roller.mark_beyond(rule.body)
    for constraint in constraints:
        budget.check()
        if not roller.add_constraint(constraint.body):
            roller.mark_beyond(constraint.body)
    return terms


def _joined_predicates(rules: Sequence[Rule], constraints: Sequence[Constraint]) -> set[Predicate]:
    """Those that some statement joins with another atom, or whose two ends it keeps together."""
    bodies = [check.body for check in constraints if len(check.body) > 1]
    for rule in rules:
        if len(rule.body) > 1 or (len(rule.frontier) > 1 and any(atom.predicate.arity > 1 for atom in rule.head)):
            bodies.append(rule.body)
    return {atom.predicate for body in bodies for atom in body}


class _Watchers:
    """Tells where the constant in an atom such as `p(X, c)` may be treated as a leaf of the tree.

    In truth all such X share one `c`, which is no tree. Each may have its own copy if the bodies only ask whether there
    is such an edge, and to which constant.
    """

    def __init__(self, terms: Terminology, rules: Sequence[Rule], constraints: Sequence[Constraint]) -> None:
        self._terms, self._rules, self._constraints = terms, rules, constraints

    def overlook(self, atom: Atom) -> bool:
        """Whether it is an edge from a variable to a constant that is such a leaf."""
        if atom.predicate.arity != 2 or sum(map(is_variable, atom.terms)) != 1:
            return False
        role, forward = self._terms.role(atom.predicate), is_variable(atom.terms[0])
        constant = atom.terms[forward]
        ends = (
            end for above in self._terms.super_roles(role if forward else inverse(role)) for end in self._ends[above]
        )
        others = set(ends) - {constant}  # an equality might make one of them the constant
        return all(is_literal(end) and is_literal(constant) and known_to_differ(end, constant) for end in others)

    @cached_property
    def _ends(self) -> dict[int, set[Term]]:
        """For each role, the terms at its end in bodies, but for the variables that occur only there."""
        ends: dict[int, set[Term]] = defaultdict(set)
        statements = [(check.body, check.body) for check in self._constraints]
        statements += [
            (one.body, one.body + one.head) for rule in self._rules for one in pieces(rule) if not _is_subrole(one)
        ]
        for body, atoms in statements:
            if edges := [atom for atom in body if atom.predicate.arity == 2]:
                uses = Counter(term for atom in atoms for term in atom.terms)
                for predicate, pair in edges:
                    role = self._terms.role(predicate)
                    for towards, end in (inverse(role), pair[0]), (role, pair[1]):
                        if uses[end] > 1 or not is_variable(end):
                            ends[towards].add(end)
        return ends


def _is_subrole(rule: Rule) -> bool:
    if len(rule.body) != 1 or len(rule.head) != 1 or rule.head[0].predicate == EQUALITY:
        return False
    ends = rule.body[0].terms
    return len(variables(rule.body)) == len(ends) == 2 and rule.head[0].terms in (ends, ends[::-1])


class _Roller:
    """Each `add` method returns whether the terminology now says all that the statement does."""

    def __init__(self, terms: Terminology, watchers: _Watchers) -> None:
        self.terms, self._watchers = terms, watchers

    def add_inclusion(self, rule: Rule) -> bool:
        """One class below another, or a path of roles below a role."""
        (predicate, ends), body = rule.head[0], rule.body
        if len(rule.head) > 1 or predicate == EQUALITY or not all(map(is_variable, ends)):
            return False
        if predicate.arity == 1 and len(body) == 1 and body[0].terms == ends:
            self.terms.include(self._class(body[0]), self.terms.concept(predicate))
            return True
        if predicate.arity != 2 or not body or any(atom.predicate.arity != 2 for atom in body):
            return False
        node, exact = self._tree(body, ends[0])
        path: list[int] = []
        while len(node.branches) == 1 and len(node.branches[0][0]) == 1:
            (role,), node = node.branches[0]
            path.append(role)
        if not (exact and node.term == ends[1] and len(path) == len(body) == len(variables(body)) - 1):
            return False
        self.terms.include_path(path, self.terms.role(predicate))
        return True

    def without_cross_links(self, rule: Rule, joined: Container[Predicate]) -> Rule:
        """Cut in two each link between siblings, such as `owl:differentFrom`, if no statement can tell.

        The siblings must never merge, since that would make a loop of the link.
        """
        if len(rule.head) < 3 or len(frontier := rule.frontier) != 1:
            return rule
        edges = [atom for atom in rule.head if atom.predicate.arity == 2]
        siblings = {term for atom in edges if frontier[0] in atom.terms for term in atom.terms} & set(rule.existentials)
        links = [one for one in edges if one.predicate not in joined and len(siblings.intersection(one.terms)) == 2]
        roles = (self.terms.role(atom.predicate) for atom in edges)
        if not links or any(map(self.terms.is_counted, roles)):
            return rule
        head = [atom for atom in rule.head if atom not in links]
        for number, (predicate, (source, target)) in enumerate(links):  # no user's variable has a space
            head += [Atom(predicate, (source, f"To {number}")), Atom(predicate, (f"From {number}", target))]
        return Rule(tuple(head), rule.body)

    def add_rule(self, rule: Rule) -> bool:
        frontier, head = rule.frontier, rule.head
        if len(frontier) == 2 and head[0].predicate == EQUALITY:
            return self._add_maximum(rule.body, *frontier)
        if len(frontier) != 1 or (body := self._exactly(rule.body, frontier[0])) is None:
            return False
        if head[0].predicate == EQUALITY:
            self.terms.include(body, self.terms.concept(next(term for term in head[0].terms if term != frontier[0])))
            return False
        tree, exact = self._tree(head, frontier[0])
        self._conclude(body, tree)
        return exact and all(all(map(is_variable, atom.terms)) or self._watchers.overlook(atom) for atom in head)

    def add_constraint(self, body: Atoms) -> bool:
        if not (unknowns := variables(body)) or (concept := self._exactly(body, unknowns[0])) is None:
            return False
        self.terms.include(concept, BOTTOM)
        return True

    def mark_beyond(self, body: Atoms) -> None:
        for part in connected_parts(body):
            if (unknowns := variables(part)) and all(map(self._fits_a_tree, part)):
                self.terms.include(self._concept(self._tree(part, unknowns[0])[0]), BEYOND)

    def _fits_a_tree(self, atom: Atom) -> bool:
        if atom.predicate.arity == 2 and atom.terms[0] == atom.terms[1]:
            return not self.terms.is_simple(self.terms.role(atom.predicate))
        return atom.predicate.arity <= 2

    def _add_maximum(self, body: Atoms, first: Term, second: Term) -> bool:
        tree, exact = self._tree(body, first)
        if not (exact and self._is_expressible(tree)):
            return False
        for back, subject in tree.branches:
            for roles, twin in subject.branches:
                if twin.term == second and len(back) == 1 and roles == {role := inverse(min(back))}:
                    filler = self._concept(_without(tree, subject))
                    if filler == self._concept(twin) and self.terms.is_simple(role):
                        maximum = AtMostOne(self._concept(_without(subject, twin)), role, filler)
                        self.terms.maximums[role].append(maximum)
                        return True
        return False

    def _exactly(self, body: Atoms, root: Term) -> int | None:
        if len(body) == 1 and body[0].terms == (root,):
            return self._class(body[0])
        tree, exact = self._tree(body, root)
        return self._concept(tree) if exact and self._is_expressible(tree) else None

    def _is_expressible(self, tree: _Tree) -> bool:
        return all(self._are_parallel(roles) and self._is_expressible(child) for roles, child in tree.branches)

    def _are_parallel(self, roles: set[int]) -> bool:
        """Whether only one edge of a tree can satisfy them together."""
        return len(roles) == 1 or all(map(self.terms.is_simple, roles))

    def _concept(self, tree: _Tree) -> int:
        """One that each match of the tree implies."""
        parts = list(tree.concepts)
        for roles, child in tree.branches:
            kept = roles if self._are_parallel(roles) else [min(roles)]
            parts.append(self.terms.some(frozenset(kept), self._concept(child)))
        return self.terms.all_of(parts)

    def _conclude(self, subject: int, tree: _Tree) -> None:
        for concept in tree.concepts:
            self.terms.include(subject, concept)
        for roles, child in tree.branches:
            if len(child.concepts) == 1 and not child.branches:
                filler = child.concepts[0]
            else:
                self._conclude(filler := self.terms.fresh(), child)
            self.terms.successors[subject].append(Successor(frozenset(roles), filler))

    def _class(self, atom: Atom) -> int:
        return TOP if atom.predicate == DOMAIN else self.terms.concept(atom.predicate)

    def _tree(self, atoms: Iterable[Atom], root: Term) -> tuple[_Tree, bool]:
        """A tree that the atoms imply of the root, and whether it implies them in turn.

        A constant becomes a leaf, in a concept of its own. So does, in no concept, a variable that closes a cycle.
        """
        pending = set(atoms)
        holders: dict[Term, list[Atom]] = {}
        for atom in atoms:
            for term in atom.terms:
                holders.setdefault(term, []).append(atom)
        queue, seen, exact = [(_Tree(root), 0)], {root}, True
        for node, depth in queue:  # grows as it is read
            children: dict[Term, set[int]] = {}
            for atom in holders.get(node.term, ()) if depth < MAX_DEPTH else ():
                if atom in pending and atom.predicate.arity <= 2 and atom.predicate != EQUALITY:
                    pending.remove(atom)
                    if atom.predicate.arity == 1:
                        node.concepts.append(self._class(atom))
                    else:
                        role, forward = self.terms.role(atom.predicate), atom.terms[0] == node.term
                        children.setdefault(atom.terms[forward], set()).add(role if forward else inverse(role))
            for term, roles in children.items():
                node.branches.append((roles, child := _Tree(term)))
                if not is_variable(term):
                    child.concepts.append(self.terms.concept(term))
                elif term in seen:
                    exact = False
                else:
                    seen.add(term)
                    queue.append((child, depth + 1))
        return queue[0][0], exact and not pending


def _without(tree: _Tree, child: _Tree) -> _Tree:
    return _Tree(tree.term, tree.concepts, [branch for branch in tree.branches if branch[1] is not child])
