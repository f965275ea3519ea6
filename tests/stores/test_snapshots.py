"""A real writer beside the query. It commits between any two of dlgp's statements, so nothing rests on timing."""

import io
import sqlite3
from contextlib import closing
from importlib import import_module

import pytest

from dlgp import Context, InputError, KnowledgeBase
from dlgp.api.answering import answer
from dlgp.api.editing.editable import EditableKnowledgeBase
from tests.servers import KINDS, new_url, run_sql, shared
from tests.stores.conftest import RELATIONAL

CONNECTIONS = {"postgresql": "PostgreSQLConnection", "mysql": "MySQLConnection", "sqlite": "SQLiteConnection"}
ROWS = 40
RULES = "item(X) :- here(X, V). item(X) :- there(X, V). owner(X, Y) :- item(X). ! :- here(X, V), there(X, W)."
ITEMS = [(str(number),) for number in sorted(range(ROWS), key=str)]


@pytest.fixture(params=CONNECTIONS)
def url(request, tmp_path):
    url = new_url(RELATIONAL[request.param], tmp_path)
    if request.param == "sqlite":
        run_sql(url, "PRAGMA journal_mode = WAL")
    return url


def kind_of(url):
    return url.partition(":")[0]


def fill(url):
    values = ", ".join(f"({number}, 'v')" for number in range(ROWS))
    tables = [f"CREATE TABLE {name} (id INTEGER, v TEXT)" for name in ("here", "there")]
    run_sql(url, *tables, f"INSERT INTO here VALUES {values}")


def connect(url):
    if kind_of(url) == "sqlite":
        return sqlite3.connect(url[7:], timeout=0, isolation_level=None)
    return shared(kind_of(url)).connect(url.rpartition("/")[2])


@pytest.fixture
def beside(url, monkeypatch):
    """Have `write` called before each statement of dlgp's that holds one of the words."""

    def install(write, *words):
        kind = getattr(import_module(f"dlgp.stores.relational.{kind_of(url)}"), CONNECTIONS[kind_of(url)])
        execute, calls, busy = kind._execute, [], []

        def interleaved(self, sql, *rest):
            if not busy and any(word in sql for word in words):
                busy.append(None)
                write(len(calls))
                calls.append(busy.pop())
            return execute(self, sql, *rest)

        monkeypatch.setattr(kind, "_execute", interleaved)
        return calls

    return install


@pytest.fixture
def moving(url, beside):
    """Every row is in one table of the two. Each transaction moves them all, and switches their value and NULL."""
    fill(url)
    with closing(connect(url)) as connection:

        def move(turn):
            source, target = ("here", "there") if turn % 2 == 0 else ("there", "here")
            value = "NULL" if turn % 3 else "'v'"
            insert = f"INSERT INTO {target} SELECT id, {value} FROM {source}"
            for statement in ("BEGIN", insert, f"DELETE FROM {source}", "COMMIT"):
                connection.cursor().execute(statement)

        quote = "`" if kind_of(url) == "mysql" else '"'
        calls = beside(move, f"{quote}here{quote}", f"{quote}there{quote}")
        yield
    assert len(calls) > 1


@pytest.mark.parametrize("strategy", ["auto", "chase", "rewrite", "compiled", "combined", "guarded", "bounded"])
def test_each_strategy_sees_a_committed_state(url, moving, strategy):
    with KnowledgeBase(store=url).add(RULES) as kb:
        for _ in range(3):
            assert list(kb.query("?(X) :- owner(X, Y).", strategy=strategy)) == ITEMS


@pytest.mark.parametrize("evaluator", ["native", "backtrack", "csp"])
@pytest.mark.parametrize("read_only", [False, True])
def test_each_evaluator_and_account_sees_a_committed_state(url, moving, evaluator, read_only):
    if read_only and kind_of(url) in KINDS:
        url = shared(kind_of(url)).read_only_url(url.rpartition("/")[2])
    with KnowledgeBase(store=url), KnowledgeBase(store=url, evaluator=evaluator).add(RULES) as kb:
        assert list(kb.query_all("?(X) :- owner(X, Y).")[0]) == ITEMS


def test_so_do_contexts_saturations_and_dumps(url, moving):
    with KnowledgeBase(store=url).add(RULES) as kb:
        assert list(kb.query("?(X) :- item(X).", context=Context(min_confidence=0.5))) == ITEMS
        assert sorted(atom.terms for atom in kb.saturate() if atom.predicate.name == "item") == ITEMS
    with KnowledgeBase(store=url) as kb:
        kb.save(dump := io.StringIO())
        assert dump.getvalue().count("here(") == ROWS


@pytest.mark.parametrize("layout", ["tables", "single"])
@pytest.mark.parametrize(("evaluator", "context"), [("native", None), ("backtrack", None), ("native", 0.5)])
def test_a_load_in_mid_run_is_not_seen(url, beside, layout, evaluator, context):
    KnowledgeBase().add("p(a). q(a). r(a, b).").persist(f"{url}?layout={layout}")
    with KnowledgeBase(store=url, evaluator=evaluator).add("s(X) :- p(X). t(X) :- s(X), q(X). t(Y) :- r(a, Y).") as kb:

        def load(turn):
            if turn < 4:
                KnowledgeBase().add(f"p(n{turn}). q(n{turn}). r(a, m{turn}).").persist(url)

        calls, options = beside(load, "q_1", "r_2", "dlgp_atoms"), {"context": context and Context(min_confidence=0.5)}
        assert list(kb.query("?(X) :- t(X).", **options)) == [("a",), ("b",)]
        loads = min(4, len(calls))
        assert len(kb.query("?(X) :- t(X).", **options)) == 2 + 2 * loads > 2


@pytest.mark.parametrize("evaluator", ["native", "backtrack"])
def test_each_call_sees_the_latest_state(url, evaluator):
    fill(url)
    with closing(EditableKnowledgeBase(store=url, evaluator=evaluator)) as kb:
        kb.enter(kb.parse(RULES, "rules"))
        for number in range(ROWS, ROWS + 2):
            assert [len(answer(kb.state, "?(X) :- item(X).")[0]) for _ in range(3)] == [number] * 3
            run_sql(url, f"INSERT INTO there VALUES ({number}, NULL)")
        assert not [answer(kb.state, "? :- there(X, w).")[0].count for _ in range(3)][-1]
        run_sql(url, "UPDATE there SET v = 'w'")
        assert answer(kb.state, "? :- there(X, w).")[0].count
        run_sql(url, "CREATE TABLE later (a TEXT)", "INSERT INTO later VALUES ('x')")
        KnowledgeBase().add("x = y.").persist(url)
        assert list(answer(kb.state, "?(X) :- later(X).")[0]) == [("x",), ("y",)]
        assert not kb.take_warnings()


def test_work_is_kept_while_nothing_changes(url):
    fill(url)
    with KnowledgeBase(store=url).add(RULES) as kb:
        reasoners = [kb.query("?(X) :- item(X).") and kb._state._reasoner for _ in range(4)]
    assert reasoners[1] is reasoners[3]


@pytest.mark.parametrize("evaluator", ["native", "backtrack"])
def test_a_saturation_never_mixes_in_a_later_load(url, evaluator):
    KnowledgeBase().add("".join(f"p({n})." for n in range(1000))).persist(url)
    with KnowledgeBase(store=url, evaluator=evaluator).add("q(X) :- p(X).") as kb:
        saturation = kb.saturate()
        KnowledgeBase().add("p(new).").persist(url)
        try:
            assert len(list(saturation)) == 2000
        except InputError as error:
            assert error.diagnostics[0].code == "store-changed"


@pytest.mark.parametrize("url", ["postgresql", "mysql"], indirect=True)
@pytest.mark.parametrize("evaluator", ["native", "backtrack"])
@pytest.mark.parametrize("how", ["truncate", "replace"])
def test_a_table_that_the_snapshot_loses_is_not_taken_for_empty(url, beside, evaluator, how):
    fill(url)
    emptied = ["TRUNCATE here"] if how == "truncate" else ["DROP TABLE here", "CREATE TABLE here (id INTEGER, v TEXT)"]
    refill = ["BEGIN", *emptied, "INSERT INTO here VALUES (1, 'v')", "COMMIT"]
    with KnowledgeBase(store=url, evaluator=evaluator) as kb:
        beside(lambda turn: turn or run_sql(url, *refill), '"here"', "`here`")
        with pytest.raises(InputError, match="has changed the store"):
            kb.query("?(X) :- here(X, V).")
        assert list(kb.query("?(X) :- here(X, V).")) == [("1",)]


@pytest.mark.parametrize("url", ["sqlite"], indirect=True)
def test_without_a_write_ahead_log_a_writer_waits_for_a_run_and_not_for_an_open_store(url, beside):
    run_sql(url, "PRAGMA journal_mode = DELETE")
    fill(url)
    with closing(connect(url)) as writer, KnowledgeBase(store=f"{url}?wait=0").add(RULES) as kb:

        def commit(turn):
            if not turn:
                writer.executescript("BEGIN; INSERT INTO there VALUES (99, 'v')")
            with pytest.raises(sqlite3.OperationalError, match="locked"):
                writer.execute("COMMIT")  # it stays pending, which keeps new readers out

        beside(commit, '"here"', '"there"')
        assert list(kb.query("?(X) :- item(X).")) == ITEMS
        writer.execute("COMMIT")
