"""Make closures linear, and let them grow from the end that is asked about.

`p(X, Z) :- p(X, Y), p(Y, Z)` finds a path once for each of its nodes, and `p(X, Z) :- p(X, Y), link(Y, Z)` only once.
The second form carries X along unchanged, so magic sets confine it to the paths from a given X. For a given Z they
would ask for the paths to every node on the way; the recursion is then reversed (Naughton, Ramakrishnan, Sagiv and
Ullman, "Efficient evaluation of right-, left-, and multi-linear rules").
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from dlgp.logic.components import recursive_predicates
from dlgp.logic.formulas import Atom, Atoms, Predicate, Query, Rule, atom, substitute, variables
from dlgp.logic.terms import Row, is_variable
from dlgp.transform.chase_input import ChaseInput
from dlgp.transform.magic_sets import bound_positions


def linearise(given: ChaseInput) -> ChaseInput:
    """Make each transitivity extend a path by one *link*: a fact that is stated, or that another rule derives."""
    rules = given.rules
    if not (given.helpers and given.cheap_rounds):
        return given
    transitive = {rule.head[0].predicate: rule for rule in rules if _is_transitivity(rule)}
    if not transitive:
        return given
    # A head that only a path satisfies would fire for want of a link, and invent more than the restricted chase does.
    fixed = {head for rule in rules if rule.existentials or rule.equates for head, _ in rule.head}
    links = {found: found._replace(name=f"_link_{found.name}") for found in transitive if found not in fixed}

    def linked(atoms: Sequence[Atom]) -> Atoms:
        return tuple(Atom(links.get(predicate, predicate), terms) for predicate, terms in atoms)

    result, on_load = [], []
    for rule in rules:
        if links.keys().isdisjoint(part.predicate for part in rule.head):
            result.append(rule)
        elif not (_is_transitivity(rule) and _shape(rule) == _shape(transitive[rule.head[0].predicate])):
            body = linked(rule.body) if _is_symmetry(rule) else rule.body
            result.append(replace(rule, head=linked(rule.head), body=body))
    for predicate in links:
        rule = transitive[predicate]
        first, second = _in_order(rule)
        result += [Rule(rule.head, linked(rule.head)), Rule(rule.head, (first, *linked([second])))]
        on_load.append(Rule(linked(rule.head), rule.head))
    return given._replace(rules=result, on_load=[*given.on_load, *on_load])


def _in_order(rule: Rule) -> list[Atom]:
    """The body's atoms in the order of a path: first the one that starts as the head does."""
    head = rule.head[0].terms
    return sorted(rule.body, key=lambda part: [own != term for own, term in zip(part.terms, head, strict=True)])


def _shape(rule: Rule) -> Atoms:
    """The body of a transitivity, whatever the names of its variables and the order of its atoms."""
    body = _in_order(rule)
    return substitute(body, {name: f"X{at}" for at, name in enumerate(variables([*rule.head, *body]))})


def _is_transitivity(rule: Rule) -> bool:
    """Whether it is `p(C, X, Z) :- p(C, X, Y), p(C, Y, Z)`, where each letter is any number of positions.

    Such a composition is associative, which is what lets a path be built from one end.
    """
    if len(rule.head) != 1 or len(rule.body) != 2 or rule.equates:
        return False
    predicate, head = rule.head[0]
    if any(part.predicate != predicate or variables([part]) != part.terms for part in rule.head + rule.body):
        return False
    first, second = (part.terms for part in rule.body)
    ends = {first[at] for at, term in enumerate(head) if second[at] == term != first[at]}
    starts = {second[at] for at, term in enumerate(head) if first[at] == term != second[at]}
    carried = all(term in pair for term, *pair in zip(head, first, second, strict=True))
    return carried and bool(ends) and ends == starts and ends.isdisjoint(head)


def _is_symmetry(rule: Rule) -> bool:
    predicate, terms = rule.head[0]
    binary = len(rule.head) == 1 and len(rule.frontier) == predicate.arity == 2
    return binary and rule.body == (Atom(predicate, terms[::-1]),)


def reverse_recursions(given: ChaseInput) -> ChaseInput:
    """Let a linear recursion grow from the bound end: for `p(X, c)`, add links at the start of a path, not its end."""
    if not (given.specialise and given.helpers):
        return given
    looping = {head for rule in given.rules for head, _ in rule.head if _reads(rule, head)}
    if not (looping and (bound := bound_positions(given))):
        return given
    recursive = recursive_predicates(given.rules)
    for predicate in bound:
        if predicate in looping and predicate not in given.stated:
            alone = list(recursive.values()).count(recursive[predicate]) == 1
            given = _reverse(given, predicate, bound[predicate]) if alone else given
    return given


def _reverse(given: ChaseInput, predicate: Predicate, bound: Collection[int]) -> ChaseInput:
    own = [rule for rule in given.rules if any(part.predicate == predicate for part in rule.head)]
    steps = [rule for rule in own if _reads(rule, predicate)]
    exits = [rule for rule in own if rule not in steps]
    if any(rule.head[1:] or rule.existentials for rule in own) or any(len(_reads(r, predicate)) > 1 for r in steps):
        return given
    carried = [at for at in range(predicate.arity) if all(_carries(step, at) for step in steps)]
    changed = [at for at in range(predicate.arity) if at not in carried]
    if not carried or any(at in bound for at in carried) or not all(_is_safe(step, changed) for step in steps):
        return given
    others = [rule for rule in given.rules if rule not in own]
    if len(steps) == len(exits) == 1 and (mirror := _mirror(steps[0], exits[0])):
        return given._replace(rules=[*others, *exits, mirror])
    # Each start gets a search of its own, which only pays if the starts are few.
    readers: list[Rule | Query] = [*others, *given.queries]
    uses = [part for reader in readers for part in _reads(reader, predicate)]
    moving = [at for at in changed if any(s.head[0].terms[at] != _reads(s, predicate)[0].terms[at] for s in steps)]
    if not moving or any(is_variable(term) for use in uses for term in _at(use, moving)):
        return given

    start = tuple(f"S#{at}" for at in changed)

    def reached(origin: Iterable[str], part: Atom) -> Atom:
        return atom(f"_reached{predicate.arity}_{predicate.name}", *origin, *_at(part, changed))

    rules = [*others, *exits]
    for step in steps:
        (head,), (inner,) = step.head, _reads(step, predicate)
        rest = tuple(part for part in step.body if part != inner)
        rules.append(Rule((reached(_at(head, changed), inner),), rest))
        rules.append(Rule((reached(start, inner),), (reached(start, head), *rest)))
    for rule in exits:
        (head,), moved = rule.head, dict(zip(changed, start, strict=True))
        terms = tuple(moved.get(at, term) for at, term in enumerate(head.terms))
        rules.append(Rule((Atom(predicate, terms),), (reached(start, head), *rule.body)))
    return given._replace(rules=rules)


def _mirror(step: Rule, first: Rule) -> Rule | None:
    """The step that adds a link at the other end, if the two rules make the closure of the first one's body."""
    (head,), (inner,) = first.head, _reads(step, first.head[0].predicate)
    if len(first.body) != 1 or len(step.body) != 2 or first.frontier != head.terms:
        return None
    (link,), (other,) = first.body, (part for part in step.body if part != inner)
    if other.predicate != link.predicate or sorted(link.terms) != sorted(head.terms):
        return None
    as_path = head.substitute(dict(zip(link.terms, other.terms, strict=True)))
    if not _is_transitivity(Rule(step.head, (as_path, inner))):
        return None
    return replace(step, body=(as_path, link.substitute(dict(zip(head.terms, inner.terms, strict=True)))))


def _reads(reader: Rule | Query, predicate: Predicate) -> list[Atom]:
    return [part for part in reader.body if part.predicate == predicate]


def _at(part: Atom, positions: Iterable[int]) -> Row:
    return tuple(part.terms[at] for at in positions)


def _carries(step: Rule, position: int) -> bool:
    """Whether a variable passes from the recursive atom to the same position of the head, and is used nowhere else."""
    (head,), (inner,) = step.head, _reads(step, step.head[0].predicate)
    term = head.terms[position]
    uses = sum(part.terms.count(term) for part in step.head + step.body)
    return is_variable(term) and inner.terms[position] == term and uses == 2


def _is_safe(step: Rule, changed: Sequence[int]) -> bool:
    """Whether the atoms beside the recursive one hold all the variables at the positions that change."""
    (head,), (inner,) = step.head, _reads(step, step.head[0].predicate)
    held = variables(part for part in step.body if part != inner)
    return bool(held) and all(
        term in held or not is_variable(term) for term in _at(head, changed) + _at(inner, changed)
    )
