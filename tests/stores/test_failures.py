"""Kills, full disks, rival writers and lost servers, all real."""

import hashlib
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest

from dlgp import InputError, KnowledgeBase, Limits
from dlgp.stores.urls import open_store
from tests.servers import KINDS, PASSWORD, free_port, new_url

STALLED_LOAD = """
import sys
from dlgp import KnowledgeBase
from dlgp.stores.relational import writer

def stall(self):
    print("written", flush=True)
    sys.stdin.readline()
    finish(self)

finish, writer.RelationalWriter.finish = writer.RelationalWriter.finish, stall
KnowledgeBase().add("".join(f"p({n}). q({n}).\\n" for n in range(5000))).persist(sys.argv[1])
"""
SLOW = "".join(f"e({n}, 0).\n" for n in range(3000)) + "?(X, Y, Z) :- e(X, W), e(Y, W), e(Z, W)."


def contents(url):
    with closing(open_store(url)) as store:
        return sorted((predicate.name, row) for predicate, rows in store.program().batches() for row in rows)


@contextmanager
def stalled_load(url):
    """A load in another process, which has written its rows and goes on to commit when it is sent a line."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", STALLED_LOAD, url], **pipes) as process:
        try:
            assert process.stdout.readline() == "written\n", process.stderr.read()
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT], ids=["kill", "ctrl-c"])
def test_a_stopped_load_leaves_the_store_as_it_was(url, how):
    KnowledgeBase().add("p(a).").persist(url)
    with stalled_load(url) as process:
        process.send_signal(how)
        process.wait()
    assert contents(url) == [("p", ("a",))]
    assert KnowledgeBase().add("p(1). q(1).").persist(url) == 2


def test_sqlite_recovers_from_a_kill_that_left_the_file_half_written(tmp_path):
    url = new_url("sqlite:{path}", tmp_path)
    KnowledgeBase().add("p(a).").persist(url)
    spill = "PRAGMA cache_size = 1; BEGIN; INSERT INTO p_1 (c1) SELECT hex(zeroblob(999999))"
    script = f"import os, sqlite3; (c := sqlite3.connect({url[7:]!r})).executescript({spill!r}); os._exit(0)"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert os.path.getsize(url[7:] + "-journal") and os.path.getsize(url[7:]) > 1_000_000
    assert contents(url) == [("p", ("a",))]


def test_a_second_writer_waits_or_is_told(url):
    KnowledgeBase().add("p(a).").persist(url)
    with stalled_load(url) as process:
        with pytest.raises(InputError, match="locked by another program"):
            KnowledgeBase().add("p(b).").persist(f"{url}?wait=0.1")
        threading.Timer(0.3, process.stdin.close).start()
        assert KnowledgeBase().add("p(1). p(b).").persist(url) == 1
    assert len(contents(url)) == 10_002


@pytest.mark.parametrize("scheme", ["sqlite", "duckdb"])
def test_a_full_disk(scheme, tmp_path):
    import resource

    url = new_url(scheme + ":{path}", tmp_path)
    KnowledgeBase().add("p(a).").persist(url)
    (tmp_path / "p.csv").write_text(
        "".join(hashlib.sha256(b"%d" % n).hexdigest().upper() + "\n" for n in range(60_000))
    )
    limit = os.path.getsize(url.partition(":")[2]) + 300_000
    run = subprocess.run(
        ["dlgp", "load", tmp_path / "p.csv", "--store", url],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
    )
    assert (run.returncode, "Traceback" in run.stderr, "error: " in run.stderr) == (1, False, True), run.stderr
    assert contents(url) == [("p", ("a",))]


@pytest.mark.parametrize("kind", KINDS)
def test_a_dying_server(kind):
    server = KINDS[kind]()
    try:
        url = server.url(server.new_database())
        KnowledgeBase().add("p(a).").persist(url)
        time.sleep(1.2)  # these servers flush their logs once a second
        with KnowledgeBase(store=url) as kb, stalled_load(url) as process:
            threading.Timer(1, server.crash).start()
            with pytest.raises(InputError, match=r"connection to the server was lost|cannot connect"):
                kb.add(SLOW).query(count=True)
            assert "connection to the server was lost" in process.communicate("\n")[1]
        server.process.wait()
        server.start()
        assert contents(url) == [("p", ("a",))]
    finally:
        server.remove()


def test_a_timeout_stops_a_statement_and_the_store_goes_on(url):
    KnowledgeBase().add("p(a).").persist(url)
    with KnowledgeBase(store=url).add(SLOW) as kb:
        assert "timeout" in kb.query(count=True, limits=Limits(timeout=0.3)).reason
        assert list(kb.query("?(X) :- p(X).")) == [("a",)]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT], ids=["kill", "ctrl-c"])
def test_a_stopped_query_changes_nothing(url, how, tmp_path):
    KnowledgeBase().add("p(a).").persist(url)
    (path := tmp_path / "endless.dlgp").write_text("p(Y), r(X, Y) :- p(X). ?(X) :- r(X, Y).")
    os.mkfifo(pipe := tmp_path / "pipe.dlgp")
    (scratch := tmp_path / "scratch").mkdir()
    command = ["dlgp", "query", path, pipe, "--store", url, "--strategy", "chase", "--timeout", "60"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=os.environ | {"TMPDIR": scratch}) as process:
        pipe.write_text("p(b).")  # returns once the command has opened the store
        time.sleep(0.5)
        process.send_signal(how)
        errors = process.communicate()[1]
    if how == signal.SIGINT:
        assert (process.returncode, errors, os.listdir(scratch)) == (130, "interrupted\n", [])
    assert contents(url) == [("p", ("a",))]


@pytest.mark.parametrize("scheme", ["sqlite", "duckdb"])
def test_files_that_are_no_store(scheme, cli, tmp_path):
    missing, junk = tmp_path / "missing.db", tmp_path / "junk.csv"
    junk.write_text("a,b\n" * 9_000 + "a,b,c\n")
    assert "no such store" in cli("query", "-q", "?(X) :- p(X).", "--store", f"{scheme}:{missing}").err
    assert cli("load", junk, "--store", f"{scheme}:{missing}").code == 1
    for path in (junk, tmp_path, missing / "below"):
        assert cli("load", junk, "--store", f"{scheme}:{path}").code == 1
    assert os.listdir(tmp_path) == ["junk.csv"] and junk.read_text().startswith("a,b\n")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("output", ["text", "json"])
def test_a_refused_login_shows_no_password(kind, output, cli):
    url = new_url(f"{{{kind}}}", "")
    place = url.rpartition("@")[2]
    assert cli("convert", "--store", f"{kind}://dlgp:{PASSWORD}@{place}").code == 0
    forms = [f"dlgp:hunter2@{place}", f"dlgp:a@hunter2/?#@{place}", f"dlgp@{place}?password=hunter2"]
    forms += [f"dlgp:hunter2@127.0.0.1:{free_port()}/d", "dlgp:hunter2@127.0.0.1:x/d", f"dlgp:hunter2@{place}?x=1"]
    for form in forms:
        run = cli("convert", "--store", f"{kind}://{form}", "--format", output)
        assert run.code == 1 and "***" in run.out + run.err and "hunter2" not in run.out + run.err


def test_a_load_that_waits_for_a_new_sqlite_file_outlives_the_first_writer(tmp_path, monkeypatch):
    url = new_url("sqlite:{path}", tmp_path)
    with stalled_load(url) as process:

        def fail_the_first(_):
            process.send_signal(signal.SIGINT)
            process.wait()

        monkeypatch.setattr("dlgp.stores.relational.sqlite.time", SimpleNamespace(sleep=fail_the_first, monotonic=int))
        assert KnowledgeBase().add("p(b).").persist(url) == 1
    assert contents(url) == [("p", ("b",))]
