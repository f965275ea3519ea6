import inspect
import warnings
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

import dlgp
from dlgp import KnowledgeBase, Name, Predicate

ROW = ("de", Name("de"), 7, Decimal("1.5"), True, date(2024, 2, 29), datetime(2024, 1, 2, 3, 4, tzinfo=UTC))
ALL = "?(A, B, C, D, E, F, G) :- p(A, B, C, D, E, F, G)."


def stated(kb):
    return sorted(map(str, kb.facts))


@pytest.mark.parametrize("store", [None, "duckdb:", "sqlite:"])
def test_values_come_back_as_they_went_in(store):
    with KnowledgeBase(store=store) as kb:
        (row,) = kb.add_facts("p", iter([ROW, list(ROW)])).query(ALL).values()
    assert (row, list(map(type, row))) == (ROW, list(map(type, ROW)))


def test_dates_are_dates_in_frames():
    answers = KnowledgeBase().add_facts("p", [ROW]).query(ALL)
    assert list(answers.to_pandas().iloc[0])[5:] == list(answers.to_arrow().to_pylist()[0].values())[5:] == [*ROW[5:]]


@pytest.mark.parametrize(
    ("given", "name"),
    [("ex:p", "<http://e/p>"), (Name("http://e/p"), "<http://e/p>"), ("Big sales", r"<Big\u0020sales>"), ("<p>", "p")],
)
def test_naming_the_predicate(given, name):
    assert KnowledgeBase().add("@prefix ex: <http://e/>").add_facts(given, [(1,)]).predicates == (Predicate(name, 1),)


@pytest.mark.parametrize("rows", [[(1,), (1, 2)], [(1,), "a"], [(1,), {"a": 1}], [(1,), ([],)], [(1,), ()], [(1,), 2]])
def test_a_bad_row_is_located_and_nothing_is_added(rows):
    kb = KnowledgeBase()
    with pytest.raises(dlgp.InputError, match="<rows>:2:1: error: row 2"):
        kb.add_facts("p", rows)
    assert stated(kb) == []


def test_a_warning_comes_once_from_the_line_that_caused_it():
    kb = KnowledgeBase().add("person(a).")
    with warnings.catch_warnings(record=True, action="always") as seen:
        line = kb.query("?(X) :- persn(X).") is None or inspect.currentframe().f_lineno
        kb.query("?(X) :- persn(X).")
        kb.query("?(X) :- person(X).")
    found = [(one.filename, one.lineno, one.message.diagnostic) for one in seen]
    assert found == [(__file__, line, *kb.diagnostics)]


def test_the_command_prints_a_warning_once(cli, tmp_path):
    (tmp_path / "a.dlgp").write_text("person(a). ?(X) :- persn(X).")
    with warnings.catch_warnings(record=True, action="always") as seen:
        assert cli("query", str(tmp_path / "a.dlgp"), "--format", "json").json["diagnostics"]
    assert seen == []


def test_load_takes_what_the_method_and_the_class_take():
    own, method, kind = (inspect.signature(one).parameters for one in (dlgp.load, KnowledgeBase.load, KnowledgeBase))
    expected = {name: found.default for name, found in (method | kind).items() if name != "self"}
    assert {name: found.default for name, found in own.items()} == expected


def test_reprs_and_notebook_views():
    kb = KnowledgeBase().add('p("<b>"). [r] q(X) :- p(X). ?(X) :- q(X).')
    assert (repr(kb), repr(kb.facts)) == ("<KnowledgeBase: 1 fact, 1 rule, 1 query>", '<1 fact: p("<b>")>')
    shown = [kb.query(), kb.query_all(), kb.explain(label="q1")]
    for result in [*shown, kb.analyse(), kb.check(), kb.plan(), kb.rewrite(), kb.saturate(), dlgp.Context()]:
        assert " at 0x" not in repr(result)
    for result in shown:
        assert "&lt;b&gt;" in result._repr_html_()
