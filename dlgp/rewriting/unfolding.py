"""From a conjunction of unions to one union: the product of a query's parts, and the unfolding of a pivotal query.

Factors are multiplied in one at a time, and each partial product is reduced to a minimal cover, in which the variables
that later factors need count as answer variables. A choice may merge variables, or bind one to a constant.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import count, product
from typing import NamedTuple

from dlgp.logic.formulas import Atom, Query, substitute, variables
from dlgp.logic.homomorphism import components
from dlgp.logic.terms import Row, Term, is_variable
from dlgp.logic.unifiers import unify
from dlgp.rewriting.cover import MinimalCover, too_many
from dlgp.rewriting.preorder import Preorder
from dlgp.rewriting.pure import fresh_variables
from dlgp.runtime.limits import Budget, LimitReached

OVERTIME_SECONDS = 0.3
"""What a search gets, once it is out of time, to turn what it found into whole queries."""


class Factor(NamedTuple):
    part: Query
    """Some atoms of a query. Its answer lists the variables that the rest of the query sees."""
    union: Sequence[Query]
    """What can take its place."""


def parts(query: Query) -> list[Query]:
    """The groups of atoms that share only answer variables. Each can be rewritten without the others."""
    answer = set(query.answer)
    return [Query(tuple(v for v in variables(body) if v in answer), body) for body in components(query.body, answer)]


def unfold(query: Query, preorder: Preorder, cover: MinimalCover, budget: Budget) -> None:
    """Add to the cover each query that is below this one in the preorder."""
    uses = Counter(term for atom in query.body for term in set(atom.terms))
    uses.update(query.answer)
    factors = []
    for atom in query.body:
        part = Query(tuple(variable for variable in variables([atom]) if uses[variable] > 1), (atom,))
        factors.append(Factor(part, list(_specialised(part, preorder, budget))))
    multiply(query, factors, cover, budget)


def multiply(
    query: Query, factors: Sequence[Factor], cover: MinimalCover, budget: Budget, preorder: Preorder | None = None
) -> None:
    """Add to the cover each query made by replacing all the parts of this one."""
    fresh = fresh_variables(variables(query.body) + query.answer)
    factors = [_set_apart(factor, fresh, budget) for factor in factors]
    # The parts that can only stay as they are come first, all at once.
    fixed = [atom for part, union in factors if union == [part] for atom in part.body]
    varying = [factor for factor in factors if factor.union != [factor.part]]
    seen = dict.fromkeys(variables(fixed))
    varying = _connected_order(varying, seen, budget)
    exposed = tuple(seen)
    partials = [Query(exposed, tuple(fixed))]
    truncated = False
    for index, factor in enumerate(varying[:-1]):
        seen |= dict.fromkeys(factor.part.answer)
        wanted = set(query.answer).union(*(part.answer for part, _ in varying[index + 1 :]))
        stage, needed = MinimalCover(budget, preorder), tuple(term for term in seen if term in wanted)
        try:
            apart = index > 0 and not preorder and _independent(partials, exposed, factor, needed, budget)
            truncated |= not (stage.adopt if apart else stage.extend)(_join(partials, exposed, factor, needed, budget))
        except LimitReached as reached:
            # The partial products are rewritings too, once the remaining parts are put back as they are.
            atoms = tuple(atom for part, _ in varying[index:] for atom in part.body)
            rest = Query(variables(atoms), atoms)
            with suppress(LimitReached), budget.within(OVERTIME_SECONDS, reached.stop, overtime=True):
                cover.extend(_join(partials, exposed, Factor(rest, [rest]), query.answer, budget))
            raise
        partials, exposed = list(stage), needed
    products = iter([Query(query.answer, tuple(fixed))])
    if varying:
        products = _join(partials, exposed, varying[-1], query.answer, budget)
    if (*fixed, *(atom for part, _ in varying for atom in part.body)) != query.body:
        products = _in_order(products, query, factors)
    apart = len(varying) > 1 and not preorder and _independent(partials, exposed, varying[-1], query.answer, budget)
    if not (cover.adopt if apart else cover.extend)(products) or truncated:
        raise too_many(budget)


def _independent(partials: Sequence[Query], exposed: Row, factor: Factor, needed: Row, budget: Budget) -> bool:
    """Whether the product of a minimal cover with the factor is sure to be one too.

    With no predicate in common, a homomorphism between two products maps each side to the same side. It fixes the
    exposed variables, if they are all still needed or the only one that is not is the only term that both sides have.
    """
    shared, atoms = factor.part.answer, [atom for one in factor.union for atom in one.body]
    hidden = tuple({*exposed, *shared}.difference(needed))
    if hidden and (len(hidden) > 1 or hidden != shared or not all(is_variable(t) for _, row in atoms for t in row)):
        return False
    if any(one.answer != shared for one in factor.union) or any(one.answer != exposed for one in partials):
        return False
    if not {atom[0] for atom in atoms}.isdisjoint(atom[0] for one in partials for atom in one.body):
        return False
    alone = MinimalCover(budget)
    return alone.extend(factor.union) and list(alone) == list(factor.union)


def _specialised(part: Query, preorder: Preorder, budget: Budget) -> Iterator[Query]:
    """The queries of one atom that are below a query of one atom."""
    ((predicate, terms),) = part.body
    images: dict[tuple[Row, Row], tuple[Row, Row] | None] = {}
    for lower, shapes in preorder.below(predicate, budget.check).items():
        for shape in shapes:
            if shape not in images:
                budget.check()
                names = dict(zip(dict.fromkeys(shape.body), fresh_variables(terms), strict=False))
                unifier = unify(zip(terms, [names[term] for term in shape.head], strict=True))
                body = [names[term] for term in shape.body]
                images[shape] = None if unifier is None else (_image(part.answer, unifier), _image(body, unifier))
            if image := images[shape]:
                yield Query(image[0], (Atom(lower, image[1]),))


def _set_apart(factor: Factor, fresh: Iterator[Term], budget: Budget) -> Factor:
    """The factor, with its part's names for the answer variables, and no other variable in common with another."""
    part = factor.part
    own = {variable: variable for variable in variables(part.body) if variable not in part.answer}
    local: list[Term] = []
    union = []
    for query in factor.union:
        budget.check()
        renaming = own | {t: v for t, v in zip(query.answer[::-1], part.answer[::-1], strict=True) if is_variable(t)}
        numbers = count()
        for variable in variables(query.body):
            if variable not in renaming:
                if (number := next(numbers)) == len(local):
                    local.append(next(fresh))
                renaming[variable] = local[number]
        unchanged = list(renaming) == list(renaming.values())
        union.append(query if unchanged else Query(_image(query.answer, renaming), substitute(query.body, renaming)))
    return Factor(part, union)


def _connected_order(factors: list[Factor], known: Iterable[Term], budget: Budget) -> list[Factor]:
    """Neighbours first, since they are what makes a partial product redundant; then small unions."""
    seen, left, order = set(known), list(factors), []
    while left:
        budget.check()
        best = min(range(len(left)), key=lambda at: (seen.isdisjoint(left[at].part.answer), len(left[at].union)))
        order.append(left.pop(best))
        seen.update(order[-1].part.answer)
    return order


def _join(partials: Sequence[Query], exposed: Row, factor: Factor, needed: Row, budget: Budget) -> Iterator[Query]:
    shared = factor.part.answer
    for left, right in product(partials, factor.union):
        if left.answer == exposed and right.answer == shared:
            yield Query(needed, left.body + right.body)
            continue
        budget.check()
        unifier = unify(zip(left.answer + right.answer, exposed + shared, strict=True))
        if unifier is not None:
            yield Query(_image(needed, unifier), substitute(left.body + right.body, unifier))


def _in_order(products: Iterable[Query], query: Query, factors: Sequence[Factor]) -> Iterator[Query]:
    """The products, with each atom where its part stood in the query, as a reader expects."""
    places = {atom: place for place, atom in enumerate(query.body)}
    chosen = {atom: places[part.body[0]] for part, union in factors for one in union for atom in one.body}
    places = chosen | places
    for one in products:
        yield Query(one.answer, tuple(sorted(one.body, key=lambda atom: places.get(atom, len(query.body)))))


def _image(terms: Iterable[Term], substitution: dict[Term, Term]) -> Row:
    return tuple([substitution.get(term, term) for term in terms])
