"""Guarded rules, and the rules that can be made guarded.

A frontier-guarded rule whose body is acyclic splits along its join tree, which ear removal finds (Graham, Yu and
Özsoyoğlu): each branch is replaced by a helper atom over the variables that it shares with the rest.

Invariant: a helper predicate is named after its definition. It means the same in every rule set, and equal branches
of different rules are computed once.
"""

from collections.abc import Iterable, Sequence

from dlgp.logic.decomposition import pieces
from dlgp.logic.formulas import Atom, Predicate, Rule, substitute, variables
from dlgp.logic.terms import Term, is_variable


def guard_of(body: Sequence[Atom]) -> Atom | None:
    """The first atom that holds all the variables of the body."""
    needed = set(variables(body))
    return next((atom for atom in body if needed.issubset(atom.terms)), None)


def guard(rules: Sequence[Rule]) -> list[Rule] | None:
    """Guarded rules that give the same answers, or None if some rule has an equality in its head or does not split.

    The rules come in normal form. Those that are guarded already are kept as they are. A helper predicate is internal,
    and has no arguments if it stands for a part of a body that shares no variable with the rest.
    """
    if any(rule.equates for rule in rules):
        return None
    guarded: dict[Rule, None] = {}
    for rule in rules:
        if not rule.body or guard_of(rule.body):
            guarded[rule] = None
            continue
        for piece in pieces(rule):
            if (parts := _split(piece)) is None:
                return None
            guarded.update(dict.fromkeys(parts))
    return list(guarded)


def abbreviation(kind: str, atoms: Iterable[Atom], shared: Iterable[Term]) -> Atom:
    """An atom over the shared variables, whose predicate is named after the atoms, whatever their variables' names."""
    from hashlib import blake2b

    atoms, kept = tuple(atoms), set(shared)
    order = variables(atoms)
    renaming = {variable: f"{'X' if variable in kept else 'Y'}{index}" for index, variable in enumerate(order)}
    text = "\n".join("\t".join((predicate.name, *terms)) for predicate, terms in substitute(atoms, renaming))
    digest = blake2b(text.encode("utf-8", "surrogatepass"), digest_size=16).hexdigest()
    terms = tuple(variable for variable in order if variable in kept)
    return Atom(Predicate(f"_{kind}_{digest}", len(terms)), terms)


def branch_helper(branch: Sequence[Atom], shared: Iterable[Term], source: Rule) -> tuple[Atom, Rule]:
    """An atom to stand for a part of the source's body, and its rule, which is the same for all equal parts."""
    helper = abbreviation("branch", branch, shared)
    names = {variable: f"V{index}" for index, variable in enumerate(variables(branch))}
    return helper, Rule((helper.substitute(names),), substitute(branch, names), source.label, source.span)


def _split(rule: Rule) -> list[Rule] | None:
    """Remove ears until only a guard of the frontier is left. Any node of a join tree can be its root."""
    scopes = [set(filter(is_variable, atom.terms)) for atom in rule.body]
    frontier = set(rule.frontier)
    root = next((node for node, scope in enumerate(scopes) if frontier <= scope), None)
    if root is None:
        return None
    bodies = {node: [atom] for node, atom in enumerate(rule.body)}
    holders: dict[Term, set[int]] = {}
    for node, scope in enumerate(scopes):
        for variable in scope:
            holders.setdefault(variable, set()).add(node)

    rules = []
    while (left := len(bodies)) > 1:
        # Narrow atoms go first: they join a wider one with no need of a helper.
        for ear in sorted(bodies.keys() - {root}, key=lambda node: (len(scopes[node]), -node)):
            shared = {variable for variable in scopes[ear] if len(holders[variable]) > 1}
            hosts = set.intersection(*(holders[variable] for variable in shared)) - {ear} if shared else {root}
            if not hosts:
                continue
            branch = bodies.pop(ear)
            if shared != scopes[ear]:
                helper, definition = branch_helper(branch, shared, rule)
                rules.append(definition)
                branch = [helper]
            bodies[root if root in hosts else min(hosts)] += branch
            for variable in scopes[ear]:
                holders[variable].remove(ear)
        if len(bodies) == left:
            return None
    return [*rules, Rule(rule.head, tuple(dict.fromkeys(bodies[root])), rule.label, rule.span)]
