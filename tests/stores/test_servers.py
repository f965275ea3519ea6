"""Servers as people set them up, and servers that hang."""

import select
import socket
import threading
from contextlib import ExitStack, closing, suppress

import pytest

from dlgp import InputError, KnowledgeBase, Limits, Predicate
from dlgp.stores import deadline
from dlgp.stores.urls import open_store
from tests.servers import KINDS, MySQL, free_port, new_url, run_sql, shared
from tests.stores.test_formats import restored
from tests.stores.test_user_tables import answers


class Proxy:
    """It leads to a server on loopback, until a client sends the `cue`. From then on nothing passes."""

    def __init__(self, url):
        self.cue, self.hung = None, threading.Event()
        self._port = shared(url.partition(":")[0]).port
        self._sockets = ExitStack()
        self._listener = self._sockets.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.url = url.replace(f":{self._port}/", f":{self._listener.getsockname()[1]}/")
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self.hung.set()
        self._sockets.close()

    def _serve(self):
        peers = {}
        with suppress(OSError, ValueError):
            while not self.hung.is_set():
                for ready in select.select([self._listener, *peers], [], [], 0.1)[0]:
                    if ready is self._listener:
                        pair = ready.accept()[0], socket.create_connection(("127.0.0.1", self._port))
                        peers |= dict([tuple(map(self._sockets.enter_context, pair)), pair[::-1]])
                    elif ready in peers:
                        self._pass_on(ready, peers)

    def _pass_on(self, sender, peers):
        data = b""
        with suppress(ConnectionError):
            data = sender.recv(1 << 16)
        if self.cue and self.cue in data:
            self.hung.set()
        elif data:
            peers[sender].sendall(data)
        else:
            peers.pop(peers.pop(sender)).close()


@pytest.fixture(params=KINDS)
def proxy(request, monkeypatch):
    monkeypatch.setattr(deadline, "GRACE", 0.1)
    url = new_url(f"{{{request.param}}}", "")
    run_sql(url, "CREATE TABLE mine (a TEXT)", "INSERT INTO mine VALUES ('a')")
    KnowledgeBase().add("p(a).").persist(url)
    with closing(Proxy(url)) as proxy:
        yield proxy


@pytest.mark.parametrize(
    ("cue", "evaluator"),
    [
        ("dlgp_meta", "native"),
        ("dlgp_probe", "native"),
        (") texts", "native"),
        ("p_1", "backtrack"),
        ("ROLLBACK", "native"),
        ("INSERT INTO dlgp_t", "native"),
    ],
)
def test_a_timeout_holds_when_the_server_hangs(proxy, cue, evaluator, cli, tmp_path):
    (rules := tmp_path / "rules.dlgp").write_text("q(X, Y) :- p(X), mine(X). ?(X) :- q(X, Y).")
    proxy.cue = cue.encode()
    options = "--timeout", "0.7", "--evaluator", evaluator, "--strategy", "chase"
    run = cli("query", rules, "--store", proxy.url, *options)
    assert run.code == 3 and "the timeout of 0.7 s was reached" in run.out + run.err


@pytest.mark.parametrize("kind", KINDS)
def test_a_knowledge_base_outlives_its_connections(kind):
    url = new_url(f"{{{kind}}}", "")
    KnowledgeBase().add("p(a).").persist(url)
    others = {
        "postgresql": "SELECT 'SELECT pg_terminate_backend(' || pid || ', 60000)' FROM pg_stat_activity "
        "WHERE datname = current_database() AND pid <> pg_backend_pid()",
        "mysql": "SELECT concat('KILL ', id) FROM information_schema.processlist "
        "WHERE db = database() AND id <> connection_id()",
    }
    with KnowledgeBase(store=url).add("q(X) :- p(X).") as kb:
        assert list(kb.query("?(X) :- q(X).", limits=Limits(timeout=500))) == [("a",)]
        for (statement,) in run_sql(url, others[kind]):
            with suppress(shared(kind).driver.Error):  # the load's may have ended meanwhile
                run_sql(url, statement)
        assert list(kb.query("?(X) :- q(X).")) == [("a",)]


@pytest.mark.parametrize("evaluator", ["native", "backtrack"])
@pytest.mark.parametrize(
    ("encoding", "word"), [("LATIN1", "été"), ("WIN1252", "€œ"), ("LATIN9", "€"), ("KOI8R", "да"), ("EUC_JP", "日本")]
)
def test_postgresql_in_another_encoding(encoding, word, evaluator):
    server = shared("postgresql")
    url = server.url(server.new_database(f"ENCODING '{encoding}' TEMPLATE template0"))
    padded = f"\xa0{word}" if encoding != "EUC_JP" else f" {word}"
    rows = f"INSERT INTO t VALUES ('{word}'), ('a {word} z'), ('ann'), ('{padded}')"
    run_sql(url, "SET client_encoding = UTF8", "CREATE TABLE t (a TEXT)", rows)
    assert KnowledgeBase().add(f'p("{word}").').persist(url) == 1
    expected = answers(new_url_with(rows), "?(X) :- t(X).")
    assert answers(url, "?(X) :- t(X).", evaluator=evaluator) == expected
    rules = 'q("😀"). q(X) :- p(X). r(X, "😁") :- q(X).' + "".join(f'many("😀{n}").' for n in range(30))
    found = answers(url, "?(X, Y) :- r(X, Y), many(Z).", rules, evaluator=evaluator)
    assert found == {(f'"{word}"', '"😁"'), ('"😀"', '"😁"')}
    with pytest.raises(InputError, match="cannot be converted"):
        KnowledgeBase().add('p("😀").').persist(url)


def new_url_with(rows):
    run_sql(url := new_url("{postgresql}", ""), "CREATE TABLE t (a TEXT)", rows)
    return url


@pytest.mark.parametrize("layout", ["tables", "single"])
@pytest.mark.parametrize("old", [False, True], ids=["new", "format-1"])
def test_postgresql_with_a_publication_for_all_tables(layout, old, tmp_path):
    url = restored(1, "postgresql", layout, tmp_path) if old else new_url(f"{{postgresql}}?layout={layout}", "")
    run_sql(url, "CREATE TABLE mine (a TEXT)", "CREATE PUBLICATION everything FOR ALL TABLES")
    (path := tmp_path / "facts.dlgp").write_text("rumour(a). rumour(b).")
    assert [KnowledgeBase().load(path, confidence=level).persist(url) for level in (0.5, 1)] == [2, 0]
    with closing(open_store(url, write=True)) as store:
        store.remove(Predicate("rumour", 1), [("b",)])
    assert answers(url, "?(X) :- rumour(X).") == {("a",), *[('"😀"',)] * old}
    assert run_sql(url, "SELECT relreplident::text FROM pg_class WHERE relname = 'mine'") == [("d",)]


def test_postgresql_with_several_hosts():
    url = new_url("{postgresql}", "")
    run_sql(url, "CREATE TABLE t AS SELECT 'a' AS a")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        several = url.replace("@127", f"@127.0.0.1:{closed.getsockname()[1]},127") + "?target_session_attrs=read-write"
        assert KnowledgeBase().add("t(b).").persist(several) == 1
        assert answers(several, "?(X) :- t(X).") == {("a",), ("b",)}


def test_mysql_takes_one_host():
    with pytest.raises(InputError, match="several hosts"):
        open_store(f"mysql://127.0.0.1:{free_port()},127.0.0.1:{free_port()}/d")


@pytest.mark.parametrize("layout", ["tables", "single"])
def test_mysql_that_requires_primary_keys(layout):
    url = new_url(f"{{mysql}}?layout={layout}", "")
    setting = "sql_require_primary_key" if isinstance(shared("mysql"), MySQL) else "innodb_force_primary_key"
    run_sql(url, f"SET GLOBAL {setting} = ON")
    try:
        assert [KnowledgeBase().add(text).persist(url) for text in ("p(a, b).", "p(a, b). p(b, c). t(a, b, c).")] == [
            1,
            2,
        ]
        assert answers(url, "?(X, Z) :- r(X, Z), t(X, Y, Z).", "r(X, Z) :- p(X, Y), p(Y, Z).") == {("a", "c")}
    finally:
        run_sql(url, f"SET GLOBAL {setting} = OFF")


def test_a_key_that_mysql_generated_is_no_argument():
    url = new_url("{mysql}", "")
    if isinstance(shared("mysql"), MySQL):
        table = "SET sql_generate_invisible_primary_key = ON", "CREATE TABLE t (a TEXT)"
    else:
        table = ("CREATE TABLE t (my_row_id BIGINT UNSIGNED AUTO_INCREMENT INVISIBLE PRIMARY KEY, a TEXT)",)
    run_sql(url, *table, "INSERT INTO t VALUES ('a')")
    run_sql(url, "CREATE TABLE u (my_row_id INT AUTO_INCREMENT PRIMARY KEY)", "INSERT INTO u VALUES (7)")
    assert answers(url, "?(X, Y) :- t(X), u(Y).") == {("a", "7")}


def test_geometry_collections_stay_apart():
    url = new_url("{mysql}", "")
    values = ", ".join(f"(ST_GeomFromText('GEOMETRYCOLLECTION(POINT({x} 1))'))" for x in (1.5, 1.75))
    run_sql(url, "CREATE TABLE t (g GEOMETRYCOLLECTION)", f"INSERT INTO t VALUES {values}")
    assert [term[:4] for (term,) in answers(url, "?(G) :- t(G).")] == ['"\\\\x'] * 2


def test_readings_of_one_snapshot_may_overlap(url, monkeypatch):
    monkeypatch.setattr(f"dlgp.stores.relational.{url.partition(':')[0]}.BATCH", 8)
    KnowledgeBase().add("".join(f"p({n})." for n in range(30))).persist(url)
    with closing(open_store(url)) as store:
        for _ in range(2):
            with store.snapshot():
                first, second, dropped = (store.program().batches() for _ in range(3))
                next(dropped)
                assert sum(len(a) + len(b) for (_, a), (_, b) in zip(first, second, strict=True)) == 60
                next(left := store.program().batches())
                left.close()
                dropped.close()
