import inspect
import warnings
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

import dlgp
from dlgp import DlgpWarning, KnowledgeBase, Name, Predicate, toolkit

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


def test_each_none_is_a_null_of_its_own():
    kb = KnowledgeBase().add_facts("p", [(1, None), (2, None)]).add_facts("p", [(3, None)])
    assert kb.query("?(X, Y) :- p(X, Z), p(Y, Z).").values() == [(1, 1), (2, 2), (3, 3)]
    assert kb.query("?(Z) :- p(X, Z).").values() == []
    assert kb.remove_facts("p", [(2, None)]).query("?(X) :- p(X, Z).").values() == [(1,), (3,)]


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


def test_removing_takes_the_consequences_too(tmp_path):
    (tmp_path / "p.csv").write_text("a,1.0\nb,2\nc,3\n")
    kb = dlgp.load(tmp_path).add("p(a, 1), r(a). p(d, 4). [one] q(X) :- p(X, Y). ! :- r(z).")
    assert len(kb.query("?(X) :- q(X).")) == 4
    kb.remove_facts("p", [(Name("a"), 1)]).remove("p(b, 2). p(d, 4)")
    assert (stated(kb), kb.query("?(X) :- q(X).").rows) == (["p(c, 3)", "r(a)"], [("c",)])
    kb.remove("q(U) :- p(U, V). ! :- r(z).").add("r(z).").add_facts("p", [(Name("a"), 1)])
    assert (kb.rules, len(kb.query("?(X) :- p(X, Y)."))) == ((), 2)


def test_a_variable_in_a_fact_is_no_wildcard():
    assert stated(KnowledgeBase().add("p(X). p(a).").remove("p(Y).")) == ["p(a)"]


def test_removing_what_is_not_stated_warns():
    with pytest.warns(DlgpWarning, match="dlgp.Name"):
        assert stated(KnowledgeBase().add("p(a).").remove_facts("p", [("a",)])) == ["p(a)"]


def test_a_stored_fact_is_not_removed(tmp_path):
    KnowledgeBase().add("p(a).").persist(url := f"sqlite:{tmp_path}/s")
    with KnowledgeBase(store=url) as kb:
        with pytest.raises(dlgp.DlgpError, match="the store holds"):
            kb.add("p(b).").remove("p(a). p(b).")
        assert stated(kb) == ["p(a)", "p(b)"]


def test_objects_are_passed_back():
    old = KnowledgeBase().add("p(a, X), r(X). p(b, c). [r.1] q(X) :- p(X, Y), r(Y).")
    kb = KnowledgeBase().add(old.facts).add(old.rules)
    assert kb.query(toolkit.Query(["X"], [toolkit.atom("q", "X")])).rows == [("a",)]
    assert (kb.rules[0].label, kb.remove(old.rules[0]).rules) == ("r.1", ())


def test_a_warning_comes_once_from_the_line_that_caused_it():
    kb = KnowledgeBase().add("person(a).")
    with warnings.catch_warnings(record=True, action="always") as seen:
        line = kb.query("?(X) :- persn(X).") is None or inspect.currentframe().f_lineno
        kb.query("?(X) :- persn(X).")
        kb.query("?(X) :- person(X).")
    found = [(one.filename, one.lineno, one.message.diagnostic) for one in seen]
    assert found == [(__file__, line, *kb.diagnostics)]
    assert kb.check().diagnostics == ()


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


@pytest.mark.parametrize(
    ("query", "parameters", "expected"),
    [
        ("?(N) :- p(C, N).", {"C": "de"}, [(1,), (5,)]),
        ("?(N) :- p(C, N).", {"C": Name("de")}, [(2,)]),
        ("?(N) :- p(C, N).", {"C": 'de", N), p("de'}, []),
        ("?(C, N) :- p(C, N)", {"N": 5.0}, [("de", 5)]),
        ("?(N) :- p(C, N), N > Least.", {"Least": Decimal("1.5")}, [(2,), (5,)]),
        ("?(L, N + L) :- p(C, N), N > L.", {"L": 2}, [(2, 7)]),
        ("?(C, #sum(N)) :- p(C, N).", {"C": "de"}, [("de", 6)]),
        ("?(N) :- p(C, N), not p(D, N).", {"D": "de"}, [(2,)]),
        ("?(N) :- p(C, N), M = N + 1.", {"M": 3}, [(2,)]),
    ],
)
def test_parameters(query, parameters, expected):
    answers = KnowledgeBase().add('p("de", 1). p(de, 2). p("de", 5).').query(query, parameters=parameters)
    assert (answers.values(), answers.variables[0]) == (expected, query[2])


def test_a_stored_query_takes_new_values_each_time():
    kb = KnowledgeBase().add("p(1, a). p(2, b). [find] ?(Y) :- p(X, Y).")
    found = [kb.query_all(label="find", parameters=values)[0].rows for values in ({"X": 1}, {"X": 2}, None)]
    assert found == [[("a",)], [("b",)], [("a",), ("b",)]]


@pytest.mark.parametrize("parameters", [{"Z": 1}, {"a": 1}, {"X": None}, {"X": [1]}])
def test_a_bad_parameter_is_refused(parameters):
    with pytest.raises(dlgp.InputError, match=f"(variable|parameter) {min(parameters)}"):
        KnowledgeBase().add("p(1, a).").query("?(X) :- p(X, a).", parameters=parameters)


def test_extended_rules_are_listed_passed_back_and_removed():
    text = "[big] big(X) :- p(X), X > 1."
    (rule,) = KnowledgeBase().add(text).rules
    kb = KnowledgeBase().add("p(1). p(2).").add(rule)
    assert (str(rule), kb.query("?(X) :- big(X).").values()) == (text, [(2,)])
    assert kb.predicates == (Predicate("big", 1), Predicate("p", 1))
    assert not kb.remove("big(Y) :- p(Y), Y > 1.").query("?(X) :- big(X).")
