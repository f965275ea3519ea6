import pickle
from dataclasses import FrozenInstanceError, replace

import pytest

from dlgp.logic.formulas import Constraint, Fact, ForeignQuery, Query, Span, atom


def test_a_record_behaves_as_a_frozen_dataclass():
    atoms = (atom("p", "a"),)
    fact = Fact(atoms, "one", Span("file", 1))
    assert {fact, Fact(atoms), pickle.loads(pickle.dumps(fact))} == {fact}
    assert fact != Constraint(atoms)
    assert fact != replace(fact, atoms=())
    assert repr(fact) == f"Fact(atoms={atoms!r}, label='one')"
    with pytest.raises(FrozenInstanceError):
        fact.label = "two"


def test_a_subclass_compares_its_own_fields_too():
    assert ForeignQuery((), (), text="a") == ForeignQuery((), (), text="a") != ForeignQuery((), (), text="b")
    assert ForeignQuery((), (), text="a") != Query((), ())
