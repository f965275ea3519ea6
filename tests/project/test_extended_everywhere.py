"""Every command, shell command and public method either heeds an extended statement or refuses it by name.

`ok` holds of `a` alone. Whatever forgot the `not`, or the whole rule, would say `b` too, or nothing.
"""

import io
import json
import subprocess

import pytest

import dlgp
from dlgp.cli.main import COMMANDS
from dlgp.repl.commands import COMMANDS as SHELL_COMMANDS

RULE = "ok(X), seen(X, Y) :- item(X), not bad(X)."
PROGRAM = f"""item(a). item(b). bad(b).
[ok] {RULE}
[thing] thing(X) :- item(X).
[tally] tally(#count(X)) :- ok(X).
[oks] ?(X) :- ok(X).
[things] ?(X) :- thing(X).
[many] ?(N + 1) :- tally(N).
"""
REFUSED = "does not support negation"
OK, THINGS = ("--label", "oks"), ("--label", "things")
RUNS = [
    (("query", *OK, "--format", "csv"), 0, "X\na\n"),
    (("query", *OK, "--plan"), 1, REFUSED),
    (("query", *OK, "--profile"), 1, REFUSED),
    (("query", *THINGS, "--plan"), 0, "thing"),
    (("query", *OK, "--context", "context.dlgp"), 1, REFUSED),
    (("query", *THINGS, "--context", "context.dlgp", "--count"), 0, "1 answer"),
    (("query", *THINGS, "--context", "reads_ok.dlgp"), 1, REFUSED),
    (("query", *THINGS, "--context", "negating.dlgp"), 1, "not-supported"),
    (("check",), 0, "sure to end, in 2 strata"),
    (("analyse",), 0, "waits for ok/1"),
    (("explain", *OK), 0, "not bad(a)"),
    (("explain", *OK, "--answer", "b"), 0, "not bad(b)"),
    (("saturate",), 0, "tally(1)."),
    (("saturate", "--compiled-only"), 0, "thing(b)."),
    (("saturate", "--store", "sqlite:derived.db"), 0, "can go stale"),
    (("load", "--store", "sqlite:facts.db"), 0, "only facts are stored, not rules or queries"),
    (("convert",), 0, f"[ok] {RULE}"),
    (("convert", "--to", "ruleml"), 1, f"RuleML output {REFUSED}"),
    (("convert", "--to", "sparql"), 1, "SPARQL output does not support tests or computed values"),
    (("convert", "--to", "turtle"), 0, "left out: 3 rules, 3 queries"),
    (("rewrite", *OK), 1, f"rewrite {REFUSED}"),
    (("rewrite", "--label", "many"), 1, "rewrite does not support tests or computed values"),
    (("rewrite", *THINGS), 0, "?(X) :- item(X)."),
    (("compile",), 0, "thing("),
    (("decompose",), 0, "[ok] seen(X, Y) :- item(X), not bad(X)."),
    (("decompose", "--format", "json"), 0, "[ok] ok(X) :- item(X), not bad(X)."),
    (("bench", *OK, "--store", "memory:"), 1, f"bench {REFUSED}"),
    (("bench", *THINGS, "--store", "memory:", "--evaluator", "native"), 0, "things"),
    (("classify",), 1, f"classify {REFUSED}"),
    (("fmt", "--check"), 1, "would reformat"),
]
SHELL = {
    ".run oks": "X\n-\na\n1 answer",
    ".explain oks": "not bad(a)",
    ".rewrite oks": f"rewrite {REFUSED}",
    ".rules": f"[ok] {RULE}\n[thing]",
    ".rules bad/1": f"[ok] {RULE}",
    ".queries": "[many] ?(N + 1) :- tally(N).",
    "! :- ok(X), X != a.\n.constraints": "[c1] ! :- ok(X), X != a.",
    ".predicates tally": "tally/1",
    ".facts --derived tally": "tally(1)",
    ".step": f".step {REFUSED}",
    ".saturate": "Saturated",
    ".check": "in 2 strata",
    ".analyse": "waits for ok/1",
    ".classify": f"classify {REFUSED}",
    ".graph": "tally",
    ".drop ok\n.run many": "-\n1\n1 answer",
    ".undo\n.run many": "-\n2\n1 answer",
    ".redo\n.run many\n.undo": "-\n1\n1 answer",
    ".drop tally(#count(Z)) :- ok(Z).\n.undo": "Undid dropping 1 rule",
    ".save saved.dlgp\n.reset\n.load saved.dlgp\n.reload\n.run many": "-\n2\n1 answer",
    ".store duckdb:\n.run many\n.store none": "-\n2\n1 answer",
    ".context context.dlgp\n.run oks\n.context none": REFUSED,
    ".source saved.dlgp=0.5\n.run oks": REFUSED,
    "loop(X) :- item(X), not loop(X).\n.check": "depends on itself",
}
READ_NO_STATEMENT = {"lsp", "completion", "shell", ".help", ".quit", ".set", ".edit", ".prefixes", ".mode", ".output"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.dlgp").write_text(PROGRAM)
    (tmp_path / "more.dlgp").write_text("item(c).")
    (tmp_path / "context.dlgp").write_text("! :- item(X), bad(X).")
    (tmp_path / "reads_ok.dlgp").write_text("! :- thing(X), ok(X).")
    (tmp_path / "negating.dlgp").write_text("! :- thing(X), not bad(X).")


def test_nothing_is_left_out_of_the_walk():
    walked = {arguments[0] for arguments, _, _ in RUNS} | {word for lines in SHELL for word in lines.split()}
    assert {*COMMANDS, *SHELL_COMMANDS} - walked - READ_NO_STATEMENT == set()
    assert {name for name in vars(dlgp.KnowledgeBase) if name[0] != "_"} == {*METHODS, *REFUSING, *NEUTRAL}


@pytest.mark.parametrize(("arguments", "code", "said"), RUNS, ids=[" ".join(run[0]) for run in RUNS])
def test_command(cli, arguments, code, said):
    arguments += ("--format", "json") * (said == "not-supported")
    run = cli(arguments[0], "p.dlgp", *arguments[1:])
    text = (run.out + run.err).replace("\r\n", "\n")
    assert run.code == code and said in text, text
    assert "_defined" not in text and "_condition" not in text and not (said == "X\na\n" and "\nb" in text)


@pytest.mark.parametrize("arguments", [("convert",), ("decompose",), ("decompose", "--to", "atomic")])
def test_what_is_written_means_the_same(cli, arguments):
    more = "aux1(c). pair(X, Z, 6 / N), part(Z), also(X) :- item(X), size(X, N), not aux1(X). size(a, 3). size(b, 0)."
    asked = "?(X, N) :- pair(X, Z, N), part(Z). ?(X) :- also(X). ?(X) :- seen(X, _)."
    with open("p.dlgp", "a") as file:
        file.write(more + asked)
    written = dlgp.KnowledgeBase().add(cli(arguments[0], "p.dlgp", *arguments[1:]).out)
    assert list(map(list, written.query_all())) == list(map(list, dlgp.load("p.dlgp").query_all()))
    assert "atomic" not in arguments or {len(rule.head) for rule in written.analyse().rules} == {1}


def test_tests_alone_cannot_go_stale(cli):
    with open("tests.dlgp", "w") as file:
        file.write("n(1). big(X + 1) :- n(X), X > 0.")
    run = cli("saturate", "tests.dlgp", "--store", "sqlite:derived.db")
    assert run.code == 0 and "stale" not in run.err


def test_shell():
    script = ".load p.dlgp\n" + "".join(f"{lines}\n.drop MARK\n" for lines in SHELL)
    run = subprocess.run(["dlgp"], input=script, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    printed = run.stdout.split("no statement is labelled MARK")
    assert "Traceback" not in run.stdout and len(printed) == len(SHELL) + 1, run.stdout
    assert [
        (lines, text) for (lines, said), text in zip(SHELL.items(), printed, strict=False) if said not in text
    ] == []


def saved(kb):
    kb.save(text := io.StringIO())
    return RULE in text.getvalue()


def oks(kb):
    return [row[0] for row in kb.query(label="oks")]


METHODS = {
    "query": lambda kb: oks(kb) == ["a"],
    "query_all": lambda kb: [len(found) for found in kb.query_all()] == [1, 2, 1],
    "load": lambda kb: oks(kb.load("more.dlgp")) == ["a", "c"],
    "add": lambda kb: oks(kb) and oks(kb.add("bad(a).")) == [],
    "add_facts": lambda kb: oks(kb) and oks(kb.add_facts("bad", [(dlgp.Name("a"),)])) == [],
    "remove": lambda kb: oks(kb) and (kb.remove(RULE), oks(kb))[1] == [],
    "remove_facts": lambda kb: oks(kb) and (kb.remove_facts("bad", [(dlgp.Name("b"),)]), oks(kb))[1] == ["a", "b"],
    "define": lambda kb: list(kb.define("twice", lambda n: 2 * n).query("?(#twice(N)) :- tally(N).")) == [("2",)],
    "rules": lambda kb: [rule.label for rule in kb.rules] == ["thing", "ok", "tally"],
    "predicates": lambda kb: "tally" in [predicate.name for predicate in kb.predicates],
    "check": lambda kb: kb.check().counts == {"facts": 3, "rules": 3, "constraints": 0, "queries": 3},
    "analyse": lambda kb: [stratum.rules for stratum in kb.analyse().strata] == [(0, 1), (2,)],
    "saturate": lambda kb: [atom.terms for atom in kb.saturate() if atom.predicate.name == "ok"] == [("a",)],
    "explain": lambda kb: "not bad(a)" in json.dumps(kb.explain(label="oks").to_json()),
    "compile": lambda kb: [rule.head[0].predicate.name for rule in kb.compile()] == ["thing"],
    "decompose": lambda kb: len(kb.decompose("pieces")) == 4,
    "save": saved,
    "persist": lambda kb: kb.persist("sqlite:s.db", saturation=kb.saturate()) and "stale" in str(kb.diagnostics),
}
REFUSING = {
    "plan": lambda kb: kb.plan(label="oks"),
    "rewrite": lambda kb: kb.rewrite(label="oks"),
    "rewrite_all": lambda kb: kb.rewrite_all(label="oks"),
    "classify": lambda kb: kb.classify(),
    "explain_class": lambda kb: kb.explain_class("ok"),
}
NEUTRAL = {"close", "diagnostics", "prefixes", "facts", "labels"}


@pytest.mark.parametrize("name", METHODS)
def test_method(name):
    with dlgp.load("p.dlgp") as kb:
        assert METHODS[name](kb)


@pytest.mark.parametrize("name", REFUSING)
def test_method_that_refuses(name):
    with dlgp.load("p.dlgp") as kb, pytest.raises(dlgp.InputError, match=f"p.dlgp:2.*{REFUSED}"):
        REFUSING[name](kb)


def test_plain_work_is_not_kept_for_an_extended_query():
    with dlgp.load("p.dlgp") as kb:
        assert kb.rewrite(label="things").count == 2 and kb.plan(label="things", profile=True).answers
        assert oks(kb) == ["a"] and oks(kb.add("item(c).")) == ["a", "c"]
