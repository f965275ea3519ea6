"""The engine's steps that are Spark's own, and its manners towards a session that is not."""

import _thread
import os
import threading
import time
from contextlib import closing

import pytest

from dlgp import InputError, KnowledgeBase, Limits
from dlgp.engines.sql.select import Select
from dlgp.logic.formulas import Predicate
from dlgp.runtime.limits import Budget, LimitReached
from dlgp.stores.spark import connection, engine, tables
from dlgp.stores.spark.store import open_store

pytestmark = pytest.mark.usefixtures("spark")

ENDLESS = "SELECT max(xxhash64(id)) FROM range(1000000000000000)"


@pytest.fixture
def spark_engine():
    with closing(open_store("spark:", False)) as store, closing(store.engine(Budget())) as opened:
        yield opened


@pytest.fixture
def all_is_large(monkeypatch):
    """Take the paths for large data: shuffles, compiled code, several buckets."""
    for module, name in (connection, "SMALL_ROWS"), (tables, "SMALL_ROWS"), (engine, "BUCKET_ROWS"):
        monkeypatch.setattr(module, name, 3)


def test_triggers_are_numbered_alike_however_they_are_partitioned(spark_engine, all_is_large):
    spark_engine.session.connection.expect(100)
    numberings = []
    for partitions in 1, 3:
        table = spark_engine._numbered(
            Select(f"SELECT string(id) AS c1 FROM range(0, 50, 1, {partitions})", ("X",), 50, True)
        )
        numberings.append(dict(spark_engine.session.query(f"SELECT * FROM {table.sql}")))
    assert numberings[0] == numberings[1]
    assert sorted(numberings[0].values()) == list(range(1, 51))
    assert sorted(numberings[0], key=numberings[0].get) != sorted(numberings[0]), "one window saw all the rows"


def test_a_table_keeps_few_parts_and_no_lineage(spark_engine, spark):
    held, persisted = spark_engine.session.tables, spark.sparkContext._jsc.getPersistentRDDs
    others = set(persisted())  # those of earlier tests, until the JVM collects them
    held.create("t", "SELECT 0L AS c1")
    for _ in range(15):
        held.append("t", "SELECT max(l.c1) + 1 AS c1 FROM t l JOIN t r ON l.c1 = r.c1")
    assert sorted(spark_engine.session.query("SELECT * FROM t")) == [(n,) for n in range(16)]
    assert len(held._parts["t"]) <= tables.MOST_PARTS
    assert all(part.rdd.toDebugString().count("RDD[") <= 2 for part in held._parts["t"])
    spark_engine.close()
    assert set(persisted()) <= others


def test_a_large_saturation_is_stored_without_reaching_the_driver(tmp_path, monkeypatch, all_is_large):
    monkeypatch.setattr("dlgp.api.persisting.RESIDENT_FACTS", 0)
    url = f"spark:{tmp_path}/store"
    (data := tmp_path / "data.dlgp").write_text("".join(f"p(a{n}, X), q(X)." for n in range(7)) + "t(a0, b).")
    KnowledgeBase().load(data, confidence=0.5).persist(url)
    with KnowledgeBase(store=url).add("r(X, Y) :- q(X). X = Y :- p(Z, W), r(W, X), t(Z, Y).") as kb:
        monkeypatch.setattr(connection.SparkConnection, "stream", None)
        assert kb.persist(saturation=kb.saturate()) == 7
    with KnowledgeBase(store=url) as kb:
        assert list(kb.query("?(X, Z) :- p(X, Y), r(Y, Z).")) == [("a0", "b")]
        assert kb.query("?(X) :- p(X, Y), r(Y, Z).").count == 7
        assert list(kb.query("? :- p(a1, X), r(X, N), p(a2, Y), r(Y, N).")) == []
    assert [path.name for path in tmp_path.glob("store/tables/r_2/*")] == ["confidence=0.500000000"]


def test_a_checkpoint_folder_is_used(spark, tmp_path):
    spark.sparkContext.setCheckpointDir(str(tmp_path))
    try:
        with KnowledgeBase(store="spark:").add("p(a). q(X, Y) :- p(X).") as kb:
            assert list(kb.query("?(X) :- q(X, Y).", strategy="chase", limits=Limits(max_facts=10**12))) == [("a",)]
    finally:
        spark.sparkContext.setCheckpointDir(None)
    assert list(tmp_path.rglob("part-*"))


def wait_until_idle(spark):
    while spark.sparkContext.statusTracker().getActiveJobsIds():
        time.sleep(0.05)


def test_a_timeout_cancels_the_job(spark_engine, spark):
    spark_engine.budget = Budget(Limits(timeout=0.7))
    with pytest.raises(LimitReached):
        spark_engine.session.query(ENDLESS)
    wait_until_idle(spark)
    spark_engine.budget = Budget()
    assert spark_engine.add(Predicate("p", 1), [("a",)]) == 1


def test_jobs_can_be_cancelled_after_a_fork(spark_engine, spark):
    driver = spark_engine.session.connection.driver
    tags = driver.call(spark.sparkContext.getJobTags)
    if not (child := os.fork()):
        os._exit(0)
    os.waitpid(child, 0)
    assert driver.call(spark.sparkContext.getJobTags) == tags != set()


def test_ctrl_c_cancels_the_job(spark_engine, spark, capfd):
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.7, _thread.interrupt_main).start()
        spark_engine.session.query(ENDLESS)
    wait_until_idle(spark)
    assert spark_engine.add(Predicate("p", 1), [("a",)]) == 1
    assert capfd.readouterr().err == ""


def test_a_user_s_session_is_used_and_left_as_it_was(spark):
    own = spark.newSession()
    own.conf.set("spark.sql.parser.escapedStringLiterals", "true")
    own.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    settings, text = own.conf.getAll, r'"${env:PATH} \\n \" ' + "'\""
    with KnowledgeBase(store="spark:", spark=own).add(f"p({text}). q(X) :- p(X).") as kb:
        assert list(kb.query(f"?(X) :- q(X), p({text}).")) == [(text,)]
        assert kb._state.engines.database._reader.spark.conf.get("spark.sql.session.timeZone") == "Asia/Tokyo"
    assert (own.conf.getAll, own.catalog.listTables(), len(own.sparkContext.getJobTags())) == (settings, [], 0)
    assert own.range(3).count() == 3


def test_a_running_session_is_not_reconfigured():
    with pytest.raises(InputError, match=r"another value of spark\.master"):
        KnowledgeBase(store="spark:?master=local[5]")


def test_our_own_session_stays_on_loopback_with_no_web_page(spark):
    assert spark.sparkContext.uiWebUrl is None
    assert {spark.conf.get(f"spark.driver.{name}") for name in ("host", "bindAddress")} == {"127.0.0.1"}
