"""Negation, tests on numbers and aggregates, on the cluster."""

import pytest

from dlgp import KnowledgeBase
from dlgp.engines.sql.values import SqlValues
from dlgp.engines.steps import Calls
from dlgp.stores.spark.engine import SparkEngine

pytestmark = pytest.mark.usefixtures("spark")

FACTS = """sale(o1, ann, 30, 2). sale(o2, ann, 20.5, 3). sale(o3, bob, 10, 1). sale(o4, bob, 99, 1).
sale(o5, cy, -0.000001, 1). sale(o6, ann, 41, 0). refund(o4)."""
RULES = """kept(O, C, P * Q) :- sale(O, C, P, Q), P < 50, not refund(O).
?(C, #sum(V, O), #avg(V, O), #max(V)) :- kept(O, C, V)."""


def test_no_row_passes_through_the_driver(tmp_path, monkeypatch):
    expected = list(KnowledgeBase().add(FACTS + RULES).query())
    assert ("ann", "121.5", "40.5", "61.5") in expected
    KnowledgeBase().add(FACTS).persist(url := f"spark:{tmp_path}/sales")
    for owner, name in (SqlValues, "fetched"), (Calls, "value"), (Calls, "total"), (SparkEngine, "rows"):
        monkeypatch.setattr(owner, name, None)
    with KnowledgeBase(store=url) as kb:
        assert list(kb.add(RULES).query_all()[0]) == expected
