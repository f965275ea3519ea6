import gc
import pickle
from datetime import UTC, date, datetime, time
from decimal import Decimal
from random import Random

import pandas
import polars
import pyarrow
import pytest

import dlgp
from dlgp import KnowledgeBase, Name
from dlgp.api import frame_joins
from dlgp.formats.tables import frames
from dlgp.results.answers import held_rows
from dlgp.results.typed_rows import TypedRows

COLUMNS = {
    "id": [1, 2, None],
    'the "text"': ["de", 'a\t"1"\\', None],
    "spelt": ["1", "", "<http://e/a>"],
    "float": [1.0, 1e-7, float("nan")],
    "decimal": [Decimal("1.50"), Decimal("-2.00"), None],
    "flag": [True, False, None],
    "day": [date(2024, 2, 29), date(1, 1, 1), None],
    "at": [datetime(2024, 1, 2, 3, 4, 5, 120000), datetime(2024, 1, 2), None],
    "zoned": [datetime(2024, 1, 2, 3, tzinfo=UTC), datetime(1999, 1, 2, tzinfo=UTC), None],
    "nothing": [None, None, None],
}
LIBRARIES = [pandas.DataFrame, polars.DataFrame, pyarrow.table, lambda data: pyarrow.table(data).to_reader()]


def facts(kb):
    return sorted(tuple("_" if term[0] == "_" else term for term in atom.terms) for atom in kb.facts)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_frame_gives_the_facts_of_its_tuples(library):
    tuples = KnowledgeBase().add_facts("p", zip(*COLUMNS.values(), strict=True))
    assert facts(KnowledgeBase().add_facts("p", library(COLUMNS))) == facts(tuples)


def test_objects_and_categories_keep_their_kinds():
    values = [Name("a"), "a", 1, 10**30, None]
    frame = pandas.DataFrame({0: values, "b": pandas.Categorical(values), "c": pandas.Categorical([*"abab", None])})
    expected = [("a", "a", '"a"'), ('"a"', '"a"', '"b"'), ("1", "1", '"a"'), (str(10**30),) * 2 + ('"b"',), ("_",) * 3]
    assert facts(KnowledgeBase().add_facts("p", frame)) == sorted(expected)
    assert list(frame[0]) == values


def test_a_later_change_of_the_frame_is_not_seen():
    frame = pandas.DataFrame({"a": [1, 2]})
    kb = KnowledgeBase().add_facts("p", frame)
    frame.loc[0, "a"] = 9
    assert facts(kb) == [("1",), ("2",)]


@pytest.mark.parametrize(
    "frame",
    [
        pandas.DataFrame(),
        pandas.DataFrame({"a": [object()]}),
        polars.DataFrame({"a": [Name("a")]}, {"a": polars.Object}),
    ],
)
def test_a_frame_that_cannot_be_read_is_an_input_error(frame):
    with pytest.raises(dlgp.InputError, match="<frame>"):
        KnowledgeBase().add_facts("p", frame)


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
def test_gaps_are_nulls_of_their_own_in_bulk(store):
    size = frames.SPOOLED_ROWS
    with KnowledgeBase(store=store) as kb:
        for start in (0, size):
            kb.add_facts(
                "p", pandas.DataFrame({"rowid": range(start, start + size), "b": [None] * (size - 2) + [1.0] * 2})
            )
        assert len(kb.query("?(X, Y) :- p(X, Z), p(Y, Z).")) == 2 * (size - 2) + 16


def test_a_frame_goes_with_its_knowledge_base():
    kb = KnowledgeBase().add_facts("p", pandas.DataFrame({"a": [1]}))
    listing = f"FROM duckdb_tables() WHERE table_name = '{kb._state.program.sources[0].table.sql}'"
    with frames.frame_cursor() as cursor:
        assert cursor.execute(listing).fetchall()
        del kb
        gc.collect()
        assert not cursor.execute(listing).fetchall()


DOMAINS = [
    [1, 2, 10, -1, 9],
    [1.0, 2.5, -0.0, 0.0, 10.0, 1e-7, 1.05, 1e15],
    ["a", "a b", 'a"', "a!", "é", "a\n", "1", ""],
    [True, False],
    [date(2024, 1, 2), date(999, 1, 1)],
    [datetime(2024, 1, 2), datetime(2024, 1, 2, 0, 0, 0, 500000)],
    [1.0, 2.0, None],
    ["a", "", None],
    [True, None],
    [date(2024, 1, 2), None],
    [datetime(2024, 1, 2, tzinfo=UTC), datetime(2024, 1, 2, 0, 0, 0, 500000, tzinfo=UTC), None],
    [Decimal("1.0"), Decimal("2.50"), None],
]
NUMBERS = [*DOMAINS[:2], DOMAINS[6], DOMAINS[11]]
PROGRAMS = [
    "?(X, Y) :- p(X, Z), q(Z, Y).",
    "?(Y, X, Y) :- p(X, Y), p(Y, Z).",
    "?(X) :- p(X, 1).",
    '?(X) :- p(X, "a").',
    "r(X, Y) :- p(X, Y). r(Y, X) :- q(X, Y). ?(X, Y) :- r(X, Z), r(Z, Y).",
    "p(X, Y), s(X) :- q(Y, X). ?(Y) :- p(X, Y), s(X).",
    "r(X, Y) :- p(X, Y). r(X, Y) :- r(X, Z), q(Z, Y). ?(X, Y) :- r(X, Y).",
    "r(X, N) :- p(X, Y). ?(X) :- r(X, N), q(X, Y).",
    "?(X, Y) :- p(X, Y), X != Y, Y >= 2.",
    '?(X, Y) :- p(X, Y), X < Y, Y > "a".',
    "r(X) :- p(X, Y), not q(X, Y). ?(X) :- r(X).",
    "?(Y, X) :- p(b = Z, a = X), q(a = Z, b = Y).",
    "r(X) :- p(a = X, b = 1). ?(X) :- r(X).",
    "r(X, Y) :- p(X, Y). ?(X, Y) :- r(X, Z), p(Y, Z).",
    "?(X) :- p(X, Z), p(Y, Z), q(Z, Y).",
    "r(X, Y) :- p(X, Y), Y > 1. ?(Y) :- r(X, Y).",
    "q(1, 77). ?(X, Y) :- p(X, Z), q(Z, Y).",
]


def test_joining_typed_columns_agrees_with_the_reasoner(monkeypatch):
    monkeypatch.setattr(frame_joins, "LEAST_ROWS", 0)
    typed = 0
    for seed in range(3 * len(PROGRAMS)):
        random = Random(seed)
        text = PROGRAMS[seed % len(PROGRAMS)]
        fitting = DOMAINS[2::5] if '"' in text else NUMBERS if any(map(str.isdigit, text)) else DOMAINS
        one, other = random.choice(fitting), random.choice(DOMAINS)
        fast, slow = KnowledgeBase(), KnowledgeBase(store="memory:")
        for name in "pq":
            columns = {column: random.choices(one if random.random() < 0.9 else other, k=8) for column in "ab"}
            for kb in (fast, slow):
                kb.add_facts(name, pandas.DataFrame(columns))
        found, expected = (kb.add(text).query() for kb in (fast, slow))
        typed += isinstance(held_rows(found), TypedRows)
        pandas.testing.assert_frame_equal(found.to_pandas(), expected.to_pandas())
        assert found.to_arrow() == expected.to_arrow()
        assert repr(found.values()) == repr(expected.values())
        assert found._repr_html_().partition("</caption>")[2] == expected._repr_html_().partition("</caption>")[2]
        assert list(pickle.loads(pickle.dumps(held_rows(found)))) == found.rows == expected.rows
        assert fast.query(count=True).count == len(expected)
        assert found.unknown == expected.unknown
        assert {one.code for one in fast.diagnostics} <= {one.code for one in slow.diagnostics}
    assert typed >= 20


MIDNIGHTS = pandas.to_datetime(["2024-01-02", None, "1999-12-31"])


@pytest.mark.parametrize(
    "column",
    [
        pandas.array([2**59, None, 1], dtype="UInt64"),
        pandas.array([0.1, None, 3], dtype="Float32"),
        pandas.array([Decimal("0.10"), None, Decimal(3)], dtype=pandas.ArrowDtype(pyarrow.decimal128(20, 2))),
        pandas.Series(["a", float("nan"), "b"], dtype=object),
        pandas.Categorical([7, None, 2**59]),
        pandas.Categorical(["a", None, "b"]),
        MIDNIGHTS.as_unit("ns"),
        MIDNIGHTS.as_unit("s"),
        MIDNIGHTS.as_unit("ns").tz_localize("Europe/Paris"),
        MIDNIGHTS.date,
    ],
)
def test_columns_with_gaps_are_joined_in_their_types(monkeypatch, column):
    monkeypatch.setattr(frame_joins, "LEAST_ROWS", 0)
    frame, keys = pandas.DataFrame({"Key": [1, 2, 3], "v": column}), pandas.DataFrame({"k": [1, 2, 3, None]})
    fast, slow = (KnowledgeBase(store=store).add_facts("p", frame).add_facts("q", keys) for store in (None, "memory:"))
    for query in ("?(V, K) :- p(K, V), q(K).", "?(V, K) :- p(key = K, v = V), q(k = K)."):
        found, expected = fast.query(query), slow.query(query)
        assert isinstance(held_rows(found), TypedRows) and len(found) == 2
        assert (found.values(), found.to_arrow(), found.rows) == (expected.values(), expected.to_arrow(), expected.rows)
    last = expected.values()[-1]
    found = fast.query("?(K) :- p(K, V), V == Last.", parameters={"Last": last[0]})
    assert isinstance(held_rows(found), TypedRows) and found.values() == [last[1:]]
    assert "unknown-skipped" in {one.code for one in fast.diagnostics}


@pytest.mark.parametrize(
    ("column", "value"),
    [
        (pandas.cut([1], [0, 5]), "(0, 5]"),
        (pandas.period_range("2024-01", periods=1, freq="M"), "2024-01"),
        (pandas.arrays.SparseArray([1.5]), Decimal("1.5")),
        (pandas.Series([0.1], dtype="float16"), Decimal("0.1")),
        (pandas.Series([time(9, 30)]), "09:30:00"),
        (pandas.Series([[1, 2]]), "[1, 2]"),
        (pandas.Series([Decimal("0.1234567890123456789")]), Decimal("0.1234567890123456789")),
    ],
)
def test_a_column_of_a_rare_type_does_not_keep_a_frame_out(column, value):
    kb = KnowledgeBase().add_facts("p", pandas.DataFrame({"v": column}))
    assert kb.query("?(V) :- p(v = V).").values() == [(value,)]


@pytest.mark.parametrize("library", [*LIBRARIES, None])
def test_columns_may_differ_only_in_their_case(library, tmp_path):
    columns = {"ab": [1], "nested": [{"x": [1]}], "AB": [2], "AB_1": [3]}
    polars.DataFrame(columns).write_parquet(tmp_path / "p.parquet")
    kb = KnowledgeBase().add_facts("p", library(columns)) if library else dlgp.load(tmp_path / "p.parquet")
    assert kb.query('?(X, Y, Z) :- p(ab = X, "AB" = Y, "AB_1" = Z).').values() == [(1, 2, 3)]
    with pytest.raises(dlgp.InputError, match="several columns"):
        kb.query("?(X) :- p(aB = X).")


def test_texts_that_repeat_are_sorted_as_their_terms():
    frame = pandas.DataFrame({"a": DOMAINS[2] * 1_500, "b": range(12_000)})
    answers = KnowledgeBase().add_facts("p", frame).query("?(A, B) :- p(A, B).")
    assert isinstance(held_rows(answers), TypedRows)
    assert answers.rows == sorted(atom.terms for atom in KnowledgeBase().add_facts("p", frame.to_numpy()).facts)


def test_columns_keep_their_names_as_rows_come_and_go():
    kb = KnowledgeBase().add_facts("p", pandas.DataFrame({"id": [1.0, 2.0, None], "who": [Name("a"), "b", "c"]}))
    query = "?(I, W) :- p(who = W, id = I)."
    assert kb.query(query).values() == [(1, Name("a")), (2, "b")]
    assert kb.add_facts("p", [(3, "d")]).remove_facts("p", [(2, "b")]).query(query).values() == [
        (1, Name("a")),
        (3, "d"),
    ]
    assert kb.query("?(W) :- p(who = W, id = I).", parameters={"I": 3}).values() == [("d",)]


def test_rows_removed_from_a_file_do_not_come_back_by_name(tmp_path):
    (tmp_path / "p.csv").write_text("id\n1\n2\n")
    kb = dlgp.load(tmp_path, header=True).add_facts("p", pandas.DataFrame({"id": [3]})).remove("p(1).")
    with pytest.raises(dlgp.InputError, match="removed"):
        kb.query("?(I) :- p(id = I).")


def test_rows_come_and_go_beside_a_frame():
    kb = KnowledgeBase().add_facts("p", pandas.DataFrame({"a": [1, 2, 3], "b": ["x", None, "z"]}))
    kb.add_facts("p", [(4, Name("it's")), (5, None)]).remove_facts("p", polars.DataFrame({"c": [2.0], "d": [None]}))
    assert facts(kb.remove('p(1, "x").')) == [("3", '"z"'), ("4", "<it's>"), ("5", "_")]


def test_a_query_by_name_spells_no_other_frame(monkeypatch):
    kb = KnowledgeBase().add_facts("p", pandas.DataFrame({"a": [1]})).add_facts("q", pandas.DataFrame({"b": [2]}))
    monkeypatch.setattr(frames.FrameSource, "rows", lambda *_: pytest.fail("a frame was read by position"))
    assert kb.query("?(#count(A)) :- p(a = A).").values() == [(1,)]


@pytest.mark.parametrize(
    ("test", "keys"),
    [
        ("X > 9.50", [3]),
        ("1.5 < K", [2, 3]),
        ('D >= #datetime("2024-01-02T01:00:00+01:00")', [1]),
        ("p(k = K, x = 19 / 2)", [1]),
    ],
)
def test_constants_count_by_value_in_a_typed_join(monkeypatch, test, keys):
    monkeypatch.setattr(frame_joins, "LEAST_ROWS", 0)
    frame = pandas.DataFrame({"k": [1, 2, 3], "x": [9.5, 0.1, 10], "d": MIDNIGHTS.fillna(MIDNIGHTS[2])})
    for store in (None, "memory:"):
        found = KnowledgeBase(store=store).add_facts("p", frame).query(f"?(K) :- p(k = K, x = X, d = D), {test}.")
        assert found.values() == list(zip(keys)) and isinstance(held_rows(found), TypedRows) == (store is None)
