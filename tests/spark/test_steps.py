"""Negation, tests on numbers and aggregates, on the cluster."""

from contextlib import closing
from itertools import product

import pytest

from dlgp import KnowledgeBase
from dlgp.engines.sql.values import SqlValues
from dlgp.engines.steps import Calls
from dlgp.logic.functions import BUILT_IN
from dlgp.runtime.limits import Budget
from dlgp.stores.spark.engine import SparkEngine
from dlgp.stores.spark.store import open_store
from dlgp.stores.spark.values import SparkValues

pytestmark = pytest.mark.usefixtures("spark")

QUICK = {"test_no_row_passes_through_the_driver", "test_sparks_arithmetic_is_pythons[/]"}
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


NUMBERS = """0 1 -1 3 -7 0.5 -2.5 0.000000001 524288 1048576 042 123456.654321 9999999999.5 999999999999.999999
    -2999999999999999.999999999 -999999999999999999.999999999"""


@pytest.mark.parametrize("function", ["*", "/", "-", "mod", "round"])
def test_sparks_arithmetic_is_pythons(function):
    width, calls = 1 + (function != "round"), Calls(BUILT_IN)
    rows = list(product(NUMBERS.split(), repeat=width))
    with closing(open_store("spark:", False)) as store, closing(store.trunk(Budget())) as engine:
        values = SparkValues(engine)
        table = values.applied(function, values.with_rows(None, rows, width), width, calls)
        found = set(engine.session.query(f"SELECT * FROM {table} t"))
    assert found == {(*row, value) for row in rows if (value := calls.value(function, row)) is not None}
