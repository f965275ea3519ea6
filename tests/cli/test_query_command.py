import os
import signal
import subprocess
import time

import pexpect
import pytest

from dlgp.cli.main import COMMANDS

PEOPLE = """@prefix e: <http://example.org/>
knows(e:ann, "=Bob"). knows(e:ann, 42).
[who] ?(X, Y) :- knows(X, Y).
? :- knows(X, X).
"""
ENDLESS = "s(a, b). s(Y, Z) :- s(X, Y). s(X, Z) :- s(X, Y), s(Y, Z). ?(X, Y) :- s(X, Y). ? :- s(X, X)."
NUMBERS = "".join(f"n({n}).\n" for n in range(2000))
HUGE_JOIN = NUMBERS + "big(A, B, C, D) :- n(A), n(B), n(C), n(D). ?(A, B, C, D) :- big(A, B, C, D)."
ENGINES = pytest.mark.parametrize("store", ["memory:", "duckdb:"])


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def file(text, name="in.dlgp"):
        (tmp_path / name).write_text(text, "utf-8")
        return name

    return file


def test_text_uses_the_prefixes(cli, write):
    assert cli("query", write(PEOPLE)) == (
        0,
        '[who] 2 answers (chase)\nX      Y\n-----  ------\ne:ann  "=Bob"\ne:ann  42\n\n[q2] false (chase)\n',
        "",
    )


def test_json(cli, write):
    who = {"label": "who", "variables": ["X", "Y"], "count": 2, "complete": True, "strategy": "chase"}
    rows = [["<http://example.org/ann>", '"=Bob"'], ["<http://example.org/ann>", "42"]]
    whole = cli("query", write(PEOPLE), "--label", "who", "--format", "json").json
    assert whole == {"status": "complete", "diagnostics": [], "queries": [who | {"answers": rows}]}
    assert cli("query", "in.dlgp", "--label", "who", "--format", "json", "--count").json["queries"] == [who]


def test_csv_starts_no_formula_and_reads_back(cli, write):
    write(cli("query", write(PEOPLE), "--label", "who", "--format", "csv").out, "again.csv")
    run = cli("query", "in.dlgp", "again.csv", "--header", "-q", "?(Y) :- again(X, Y), knows(X, Y)", "--format", "csv")
    assert run.out == 'Y\n"""=Bob"""\n42\n'


def test_dlgp_output_reads_back(cli, write):
    write(cli("query", write(PEOPLE), "--format", "dlgp").out, "out.dlgp")
    assert cli("query", "out.dlgp", "-q", "? :- who(e:ann, 42).").out == "[q1] true (chase)\n"


@pytest.mark.parametrize(
    ("options", "code"),
    [(["--label", "nobody"], "unknown-label"), (["-q", "p(a)."], "not-a-query"), (["missing.dlgp"], None)],
)
def test_bad_input_is_an_error_in_json_too(cli, write, options, code):
    run = cli("query", write(PEOPLE), *options, "--format", "json")
    assert (run.code, run.json["status"], run.json["queries"]) == (1, "error", [])
    assert code in (None, run.json["diagnostics"][0]["code"])


@pytest.mark.parametrize(
    "arguments", [["query"], ["qurey"], ["--count"], ["query", "x", "--timeout", "-1"], ["query", "x", "--format", "y"]]
)
def test_wrong_usage(cli, arguments):
    assert cli(*arguments).code == 2


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example(cli, command):
    run = cli(command, "--help")
    assert run.code == 0
    assert f"dlgp {command}" in run.out.partition("example")[2]


def test_bash_completes_commands_and_options():
    script = (
        'eval "$(dlgp completion bash)"; COMP_WORDS=(dlgp query --stra); COMP_CWORD=2; _shtab_dlgp; echo $COMPREPLY'
    )
    assert subprocess.run(["bash", "-c", script], capture_output=True, text=True).stdout == "--strategy\n"


@pytest.mark.parametrize(("command", "option"), [("query", "--context"), ("query", "--store"), ("load", "--store")])
def test_a_second_context_or_store_is_refused(cli, command, option):
    run = cli(command, "facts.dlgp", option, "one", option, "other")
    assert run.code == 2 and "only once" in run.err


def test_an_inconsistency_is_located(cli, write):
    run = cli("query", write("p(a).\n[no] ! :- p(X).\n? :- q(b).\nq(c)."))
    assert (run.code, run.out) == (4, "")
    assert run.err.startswith("in.dlgp:2:1: error: inconsistent: the constraint [no] ! :- p(X) is violated by p(a)")


@ENGINES
@pytest.mark.parametrize("limit", [["--timeout", "0.5"], ["--max-rounds", "3"], ["--max-facts", "50"]])
def test_a_limit_gives_true_answers_marked_incomplete(cli, write, store, limit):
    run = cli("query", write(ENDLESS), "--strategy", "chase", "--store", store, "--format", "json", *limit)
    assert (run.code, run.json["status"]) == (3, "incomplete")
    assert [query["complete"] for query in run.json["queries"]] == [False, False]
    assert all(row == ["a", "b"] for row in run.json["queries"][0]["answers"])
    assert limit[0] in run.json["hint"]


def test_the_default_budget(cli, write, monkeypatch):
    monkeypatch.setattr("dlgp.reasoning.budgets.DEFAULT_SECONDS", 1)
    run = cli("query", write(ENDLESS), "--strategy", "chase")
    assert run.code == 3
    assert "at least 1 answer" in run.out
    assert "unknown" in run.out
    assert "default budget" in run.err


@ENGINES
@pytest.mark.parametrize("limit", [["--timeout", "0.5"], ["--max-facts", "1000"]])
def test_a_limit_stops_one_huge_join(cli, write, store, limit):
    assert cli("query", write(HUGE_JOIN), "--store", store, "--count", *limit).code == 3


def test_the_memory_limit_stops_the_engine_in_memory(write):
    command = ["dlgp", "query", write(HUGE_JOIN), "--store", "memory:", "--count", "--memory-limit", "200MB"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 3
    assert "memory limit of 200 MB" in run.stderr


@ENGINES
def test_progress_and_ctrl_c_in_a_terminal(write, store, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch), "TERM": "xterm"}
    child = pexpect.spawn("dlgp", ["query", write(HUGE_JOIN), "--store", store], env=environment, timeout=None)
    child.expect(r"\d s  chase")
    child.sendintr()
    child.expect(pexpect.EOF)
    child.close()
    assert child.exitstatus == 130
    assert b"Traceback" not in child.before
    assert not list(scratch.iterdir())


def test_termination_leaves_no_temporary_file(write, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    command = ["dlgp", "query", write(HUGE_JOIN), "--store", "duckdb:"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}, stderr=subprocess.PIPE) as process:
        while not list(scratch.glob("dlgp-*")):
            time.sleep(0.01)
        time.sleep(0.5)
        process.send_signal(signal.SIGTERM)
        assert process.communicate()[1] == b"interrupted\n"
    assert not list(scratch.iterdir())


def test_a_closed_pipe_is_quiet(write):
    write(NUMBERS + "?(A, B) :- n(A), n(B), few(B)." + "".join(f"few({n})." for n in range(50)))
    run = subprocess.run("dlgp query in.dlgp | head -n 1", shell=True, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("[q1] 100,000 answers (chase)\n", "")


def test_a_full_disk_is_an_error(write):
    with open("/dev/full", "w") as full:
        run = subprocess.run(["dlgp", "query", write(PEOPLE)], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (run.returncode, run.stderr) == (1, "dlgp: error: No space left on device\n")


def test_a_small_query_imports_nothing_heavy(write):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    run = subprocess.run(["dlgp", "query", write(PEOPLE)], env=environment, capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "dlgp.chase.chase" in imported
    assert imported.isdisjoint({"lark", "duckdb", "networkx", "pyoxigraph", "prompt_toolkit", "pandas"})


def test_saturate_writes_facts_that_keep_their_nulls_and_equalities(cli, write, tmp_path):
    write("p(a). a = b. q(X, Y), r(Y) :- p(X).")
    assert cli("saturate", "in.dlgp", "-o", "out.dlgp") == (0, "", "")
    assert cli("query", "out.dlgp", "-q", "?(X) :- q(X, Y), r(Y).", "--format", "csv").out == "X\na\nb\n"
    assert cli("saturate", "in.dlgp", "--format", "json").json["dlgp"] == (tmp_path / "out.dlgp").read_text()


def test_an_inconsistent_saturation_keeps_the_old_file(cli, write, tmp_path):
    assert cli("saturate", write("p(a). ! :- p(X)."), "-o", write("old", "out.dlgp")).code == 4
    assert (tmp_path / "out.dlgp").read_text() == "old"


def test_semi_saturation(cli, write):
    run = cli("saturate", write("p(a). q(X) :- p(X). r(X, Y) :- q(X). s(X) :- p(X), q(X)."), "--compiled-only")
    assert [line for line in run.out.splitlines() if "(" in line] == ["p(a).", "q(a)."]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("@top t @una p(b). X = a :- t(X).", "yet X = a :- t(X) makes them so by t(b)"),
        ("@top t p(1). ! :- t(X).", "the constraint ! :- t(X) is violated"),
        ("p(1). q(1). ! :- p(X), q(Y), X = Y.", "the constraint ! :- p(X), q(Y), X = Y is violated by p(1), q(1)"),
    ],
)
def test_a_violation_names_the_statement_as_it_was_written(text, message, cli, tmp_path):
    (tmp_path / "kb.dlgp").write_text(text)
    run = cli("query", tmp_path / "kb.dlgp", "-q", "? :- p(X).")
    assert run.code == 4 and message in run.err
