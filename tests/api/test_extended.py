"""Extended statements, imports and users' functions through the public API."""

import subprocess
import sys
from contextlib import closing
from decimal import Decimal

import pytest

import dlgp
from dlgp import InputError, KnowledgeBase, Limits
from dlgp.api.editing.editable import EditableKnowledgeBase
from dlgp.api.input_summary import summarise
from dlgp.formats import large_dlgp
from dlgp.inputs import reading


def write(folder, **files):
    for name, text in files.items():
        (path := folder / f"{name.replace('_', '/')}.dlgp").parent.mkdir(exist_ok=True)
        path.write_text(text)


def test_a_file_is_imported_once_across_calls_and_circles(tmp_path):
    write(tmp_path, a="@import <lib/c.dlgp>", b="@import <lib/../lib/c.dlgp>", lib_c="@import <../a.dlgp> p(X, a).")
    kb = dlgp.load(tmp_path / "a.dlgp").load(tmp_path / "b.dlgp").add(f"@import <{(tmp_path / 'lib').as_uri()}>")
    assert len(kb.facts) == 1


@pytest.mark.parametrize("path", ["missing.dlgp", "http://example.org/a.dlgp", "-"])
def test_a_bad_import_is_an_error_at_its_line(tmp_path, path):
    write(tmp_path, a=f"p(a).\n@import <{path}>")
    with pytest.raises(InputError) as caught:
        dlgp.load(tmp_path / "a.dlgp")
    assert [(found.code, found.span.line) for found in caught.value.diagnostics] == [("bad-import", 2)]


def test_the_shell_keeps_an_import_while_any_input_needs_it(tmp_path):
    write(tmp_path, a="@import <c.dlgp>", b="@import <c.dlgp>", c="p(X).")
    with closing(EditableKnowledgeBase()) as kb:
        for name in "ab":
            kb.open([str(tmp_path / f"{name}.dlgp")], reading.ReadOptions())
        for change in kb.reload, lambda: kb.unload(str(tmp_path / "a.dlgp")):
            change()
            assert kb.sizes.facts == 1


def test_a_large_file_may_hold_extended_statements(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "HELD_CHARACTERS", 100)
    monkeypatch.setattr(large_dlgp, "PART_CHARACTERS", 50)
    facts = "".join(f"p({n}).\n" for n in range(40))
    write(tmp_path, a=f"?(X) :- q(X).\n{facts}q(X) :- p(X), X > 37,\n not r(X).\n{facts}@import <b.dlgp>\n", b="r(38).")
    assert list(dlgp.load(tmp_path / "a.dlgp").query()) == [("39",)]


def test_a_summary_has_the_predicates_of_extended_statements(tmp_path):
    write(tmp_path, a="q(#count(X)) :- p(X), not r(X + 1).")
    summary = summarise(str(tmp_path / "a.dlgp"))
    assert ({found.name for found in summary.named}, summary.readable) == ({"p", "q", "r"}, True)


def test_computed_columns_are_named_after_their_functions():
    found = KnowledgeBase().add("p(1, 2).").query("?(Sum, Sum + 1, #sum(Y), #sum(Y, Sum)) :- p(Sum, Y)")
    assert (found.variables, list(found)) == (("Sum", "Value", "Sum2", "Sum3"), [("1", "2", "2", "2")])


def test_a_function_takes_and_gives_python_values_and_can_be_replaced():
    kb = KnowledgeBase().add("p(1.5). p(2). q(#f(X)) :- p(X). ?(X) :- q(X).")
    with pytest.raises(InputError, match="no function #f"):
        kb.query()
    assert list(kb.define("f", lambda number: number * 2 if isinstance(number, Decimal) else None).query()) == [("3",)]
    assert list(kb.define("f", str).query()) == [('"1.5"',), ('"2"',)]
    with pytest.raises(InputError, match=r"#f\(.*\) raised TypeError: a value must be"):
        kb.define("f", lambda _: []).query()
    with pytest.raises(ValueError, match="built in"):
        kb.define("sum", sum)


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
def test_a_constant_reaches_below_a_test_a_negation_and_a_grouping(store):
    seen = set()
    kb = KnowledgeBase(store=store).define("spy", lambda name: seen.add(str(name)) or True)
    kb.add("""sale(1, a, 5). sale(2, a, 6). sale(3, b, 7). sale(4, c, 8). late(b, 3). late(a, 2).
        refund(C, O) :- late(C, O), #spy(C). kept(O, C, V) :- sale(O, C, V), #spy(C), not refund(C, O).
        spent(C, #sum(V, O)) :- kept(O, C, V).""")
    assert (list(kb.query("?(S) :- spent(a, S)")), seen) == ([("5",)], {"a"})
    assert list(kb.query("?(C, S) :- spent(C, S)")) == [("a", "5"), ("c", "8")]


def test_a_constant_ends_a_recursion_that_is_endless_elsewhere():
    kb = KnowledgeBase().add("e(a, b). e(c, c). d(X, Y, 1) :- e(X, Y). d(X, Z, N + 1) :- d(X, Y, N), e(Y, Z).")
    found = kb.query("?(Y, N) :- d(a, Y, N)", limits=Limits(max_rounds=20))
    assert (list(found), found.complete) == ([("b", "1")], True)


ENDLESS = """part(X, Y), thing(Y) :- thing(X). part(X, Z) :- part(X, Y), part(Y, Z).
    thing(a). thing(b). part(a, b). named(a). named(b). named(c)."""


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("?(X) :- named(X), not part(X, b).", "bc"),
        ("c = a. ?(X) :- named(X), not part(X, b).", "b"),
        ("c = a. ?(X) :- named(X), part(X, _), X != c.", "b"),
        (
            "size(U, 3), part(U, b), owns(c, U). big(X) :- size(X, N), N > 1. ?(X) :- owns(X, Y), big(Y), part(Y, _).",
            "c",
        ),
    ],
)
def test_the_bounded_method_serves_below_a_negation_or_a_test(more, expected):
    found = KnowledgeBase().add(ENDLESS + more).query(strategy="bounded")
    assert (list(found), found.complete) == ([(name,) for name in expected], True)


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
def test_a_saturation_outlasts_later_changes(store):
    kb = KnowledgeBase(store=store).add("p(a). p(b). r(b). q(X) :- p(X), not r(X).")
    saturation = kb.saturate()
    assert not kb.add("r(a).").query("?(X) :- q(X)")
    assert sorted(map(str, saturation)) == ["p(a)", "p(b)", "q(a)", "r(b)"]


def test_a_plain_program_loads_nothing_of_the_extension():
    code = (
        "import dlgp, sys; dlgp.KnowledgeBase().add('p(a). q(X) :- p(X).').query('?(X) :- q(X).'); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "dlgp.chase.chase" in loaded
    assert not {"dlgp.strata", "dlgp.logic.extended", "dlgp.logic.functions", "dlgp.engines.steps"}.intersection(loaded)


@pytest.mark.parametrize("strategy", ["auto", "rewrite", "compiled", "guarded", "bounded"])
def test_each_method_sees_a_test_that_shares_no_variable_with_its_head(strategy):
    kb = KnowledgeBase().add("n(2). p(a). r(X, Y), p(Y) :- p(X). on(yes) :- n(N), N > 1. s(Y) :- r(X, Y), not n(3).")
    found = kb.query_all("?(X) :- on(X). ?(X) :- r(X, Y), r(Y, Z), s(Z).", strategy=strategy)
    assert [(list(one), one.complete) for one in found] == [([("yes",)], True), ([("a",)], True)]
