"""What Protégé adds to SWRL: a switch for each rule, and namespaces of its own for variables."""

from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import iri, is_literal, literal_parts
from dlgp.owl.model import Expression

IS_ENABLED = Predicate(iri("http://swrl.stanford.edu/ontologies/3.3/swrla.owl#isRuleEnabled"), 2)
VARIABLE_STARTS = ("<urn:swrl#", "<urn:swrl:var#")


def switches_off(name: Expression, value: Expression) -> bool:
    """Whether this annotation of a rule says that it must not fire."""
    if name != IS_ENABLED.name or not isinstance(value, str) or not is_literal(value):
        return False
    return literal_parts(value).lexical.strip().lower() in ("false", "0")
