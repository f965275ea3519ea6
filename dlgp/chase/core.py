"""The step that sets the core chase apart: fold the facts into a smallest subset that they map to.

The core is a retract, so a rule that was satisfied stays so, and the semi-naive chase can go on from it.
"""

from dlgp.engines.protocol import Engine
from dlgp.logic.formulas import Atom, Predicate
from dlgp.logic.homomorphism import core
from dlgp.logic.terms import Row, is_null


def reduce_to_core(engine: Engine) -> None:
    engine.budget.status = "computing the core"
    facts = {}
    for predicate in sorted(engine.predicates()):
        rows = sorted(row for batch in engine.rows(predicate) for row in batch)
        if any(is_null(term) for row in rows for term in row):  # only these can be the image of a fact with a null
            facts.update({Atom(predicate, tuple("N" + t if is_null(t) else t for t in row)): row for row in rows})
    stale: dict[Predicate, list[Row]] = {}
    for atom in facts.keys() - set(core(facts, check=engine.budget.check)):
        stale.setdefault(atom.predicate, []).append(facts[atom])
    with engine.budget.unlimited():
        for predicate, rows in stale.items():
            engine.remove(predicate, rows)
