"""The shell's commands, through piped input."""

import io
import json
import subprocess
import sys

import pytest

from dlgp.api.editing.files import FEW_FACTS
from dlgp.repl.commands import COMMANDS
from dlgp.repl.settings import SETTINGS
from tests.differential import stressed


@pytest.fixture
def script(cli, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(text, *arguments):
        data = text if isinstance(text, bytes) else text.encode()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        return cli("shell", *arguments)

    return run


def test_a_script_prints_results_only(script):
    run = script("p(a).\nq(X) :-\n  p(X).  % a comment\n\n?(X) :- q(X).\n? :- q(b).\n")
    assert run == (0, "X\n-\na\n1 answer (chase)\nfalse (chase)\n", "")


ENDLESS = "p(a).\nr(X, Y), p(Y) :- p(X).\nq(X) :- r(X, Y).\n"


def test_the_certain_facts_of_an_endless_chase_are_listed_and_saved(script, tmp_path):
    assert script(ENDLESS + ".facts --certain\n") == (0, "p(a)\nq(a)\n", "")
    run = script(ENDLESS + ".facts --certain --derived\n.save out.dlgp --certain\n")
    assert run == (0, "q(a)\nSaved 2 facts to out.dlgp.\n", "")
    assert "q(a)." in (saved := (tmp_path / "out.dlgp").read_text()) and "r(" not in saved


def test_few_nulls_of_a_chase_that_ran_out_of_time_are_listed(script):
    with stressed(step=0.01):
        code, out, err = script(ENDLESS + ".facts --derived q\n")
    assert (code, out.count("q(_:"), out.count("q(a)")) == (3, 10, 1)
    assert "more facts with nulls" in out and ".facts --certain" in err
    assert script(ENDLESS + ".set max-rounds 30\n.facts --derived q\n")[1].count("q(_:") > 20


def test_a_pipe_does_not_import_the_prompt(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "dlgp"]
    run = subprocess.run(command, input=".load family\n.run\n.rules\n", capture_output=True, text=True, cwd=tmp_path)
    assert run.returncode == 0 and "3 answers" in run.stdout and "\x1b" not in run.stdout
    assert "dlgp.repl.shell" in run.stderr and "prompt_toolkit" not in run.stderr and "pygments" not in run.stderr


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("", 0),
        ("?(X) :- unknown(X).", 0),
        ("p(a", 1),
        (".nothing", 1),
        (".load missing.dlgp", 1),
        (".load endless\n.set max-rounds 2\n.saturate", 3),
        (".load endless\n.set strategy chase\n.set max-facts 5\n.run", 3),
        ("p(a).\n! :- p(X).\n? :- p(a).", 4),
        ("p(a).\n! :- p(X).\n.explain", 4),
        ("p(a).\n! :- p(X).\n.step", 4),
        ("p(a).\n! :- p(X).\n.saturate\n.nothing", 1),
        ("quit\n.nothing", 0),
        ("exit.\n.nothing", 0),
    ],
)
def test_exit_codes(script, text, code):
    assert script(text).code == code


def test_errors_have_the_lines_of_the_script_and_do_not_stop_it(script):
    run = script("p(a).\n\nq(X) :-\n  p(X) r(X).\np(b)\n.facts\n.lod\n?(X) :- pp(X).\n")
    places = [line.partition(": ")[0] for line in run.err.splitlines() if line[0] == "<"]
    assert places == ["<stdin>:4:7", "<stdin>:5:5", "<stdin>:7:1", "<stdin>:8:9"]
    assert "did you mean .load?" in run.err
    assert run.out == "p(a).\n0 answers (chase)\n"


def test_a_script_does_not_run_without_its_inputs(script):
    run = script("? :- p(a).", "missing.dlgp")
    assert (run.code, run.out) == (1, "")


def test_encodings(script):
    assert script(b'\xef\xbb\xbfp("\xc3\xa9").\r\n.facts\r\n').out == 'p("é").\n'
    run = script(b'p("\xe9").\n.facts\n')
    assert (run.code, run.out) == (1, "") and run.err.startswith("<stdin>:1:1: error: this line is not UTF-8")


def test_command_words_within_statements_are_text(script):
    run = script('exit(door).\np(\nhelp\n).\nq("""\n.quit\n""").\n.facts')
    assert run.out == 'exit(door).\np(help).\nq("\\n.quit\\n").\n'


def test_an_incomplete_result_is_marked(script):
    run = script(".run has_grandmother", "endless", "--strategy", "chase", "--max-rounds", "1")
    assert "(chase, incomplete)" in run.out and run.code == 3
    assert "hint: raise the limit with .set max-rounds" in run.err


def test_typed_declarations_hold_for_what_follows(script):
    run = script("@prefix e: <http://a/>\ne:p(x).\n@prefix e: <http://b/>\n? :- e:p(x).\n.undo\n? :- e:p(x).")
    assert run.out.splitlines() == ["false (chase)", "Undid adding a directive.", "true (chase)"]


def test_a_labelled_query_is_stored_and_can_be_redefined(script):
    run = script("p(a).\n[mine] ? :- p(b).\n[mine] ? :- p(a).\n? :- p(c).\n.queries")
    assert run.out.splitlines()[-2:] == ["false (chase)", "[mine] ? :- p(a)."]


def test_typed_rules_get_warnings_once(script):
    run = script("q(Persn) :- p(Person).\np(a).\np(a, b).")
    assert run.err.count("did you mean Person?") == 1 and "<stdin>:3:1: warning" in run.err and run.code == 0


@pytest.mark.parametrize(
    ("command", "lines"),
    [
        (".facts MARR", ["married(ann)."]),
        (".facts parent(bob, X)", ["parent(bob, cleo).", "parent(bob, dan)."]),
        (".facts parent(X, X)", ["No stated facts match."]),
        (".facts married/1.", ["married(ann)."]),
        (".facts --derived spouse", ["spouse(_:0, ann)", "spouse(ann, _:0)"]),
        (".rules married/1", ["[wed] spouse(X, S) :- married(X)."]),
        (".queries eve", ["[ancestors] ?(X) :- ancestor(X, eve)."]),
        (".constraints", ["No constraints."]),
        (
            ".predicates par",
            [
                "predicate  facts  in heads  in bodies",
                "-" * 9 + "  -----  --------  ---------",
                "parent/2   4      0         2",
            ],
        ),
        (".saturate", ["Saturated: 15 facts, 10 derived"]),
        (".run ancestors --count", ["[ancestors] ?(X) :- ancestor(X, eve).", "3 answers (chase)"]),
        (".rewrite has_spouse --count", ["3 rewritings (ucq)"]),
    ],
)
def test_commands_on_the_family(script, command, lines):
    assert script(command, "family") == (0, "\n".join(lines) + "\n", "")


@pytest.mark.parametrize(
    ("what", "left"),
    [
        ("chain", ["cleo"]),
        ("[chain]", ["cleo"]),
        ("ancestor(A, C) :- parent(A, B), ancestor(B, C)", ["cleo"]),
        ("parent(ann, bob).", ["bob", "cleo"]),
        ("parent(bob, X)", ["cleo"]),
        ("parent/2", []),
        ("family", []),
    ],
)
def test_drop_and_undo(script, what, left):
    query = "?(X) :- ancestor(X, eve).\n"
    run = script(f"{query}.drop {what}\n{query}.undo\n{query}", "family")
    tables = [part.splitlines() for part in run.out.split("(chase)\n")[:-1]]
    answers = [[line for line in table if line in ("ann", "bob", "cleo")] for table in tables]
    assert answers == [["ann", "bob", "cleo"], left, ["ann", "bob", "cleo"]] and run.code == 0


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
@pytest.mark.parametrize("name", ["edge.csv", "edges.dlgp"])
def test_facts_in_bulk_can_be_dropped(script, tmp_path, name, store):
    size = FEW_FACTS + 5
    row = "n{0},n{1}\n" if name.endswith("csv") else "edge(n{0}, n{1}).\n"
    (tmp_path / name).write_text("".join(row.format(n, n % 5) for n in range(size)))
    count = "?(X) :- edge(X, Y).\n"
    text = f".set count on\n{count}.drop edge(X, n0)\n{count}.drop edge(n1, n1)\n{count}.facts edge(n1, X)\n"
    text += f".facts edge(n2, X)\n.save {name}\n.save copy.dlgp\n.undo\n.undo\n{count}"
    run = script(text, name, "--store", store)
    fifth = size // 5
    assert [line.split()[0] for line in run.out.splitlines() if "answers" in line] == [
        f"{total:,}" for total in (size, size - fifth, size - fifth - 1, size)
    ]
    assert f"Dropped {fifth:,} facts." in run.out and "No stated facts match.\nedge(n2, n2).\n" in run.out
    assert ("still being read" in run.err) == name.endswith("csv")
    assert (tmp_path / "copy.dlgp").read_text().count("edge(") == size - fifth - 1


def test_dropping_one_atom_keeps_the_rest_of_its_fact(script):
    run = script("p(X), q(X), r(a).\n.drop r(a)\n.facts\n.drop p(X), q(X)\n.facts")
    assert run.out == "Dropped part of a fact.\np(X), q(X).\nDropped 1 fact.\nNo stated facts.\n"


@pytest.mark.parametrize(
    ("stated", "named", "drops"),
    [
        ("a = b.", "b = a", True),
        ("c = d.", "X = c", True),
        ("a = b.", "X = X", False),
        ("m(X, Y), n(Y).", "n(B), m(A, B)", True),
        ("m(X, Y), n(Y).", "n(A), m(A, B)", False),
        ("X = Y :- k(Z, X), l(Z, Y).", "B = A :- l(C, B), k(C, A).", True),
        ("p(X) :- r(X, Y), r(Y, Z).", "p(X) :- r(Y, Z), r(X, Y).", True),
        ("p(X) :- r(X, Y), r(Y, Z).", "p(Y) :- r(Y, Z), r(X, Y).", False),
        ("p(X) :- r(X, Y), s(X, Y).", "p(X) :- r(X, Y), s(X, Z).", False),
        ("p(X) :- q(X).", "q(X) :- p(X).", False),
        ("[q] ?(X, Y) :- r(X, Y).", "?(Y, X) :- r(X, Y).", False),
        ("[q] ? :- p(X).", "! :- p(X).", False),
    ],
)
def test_a_statement_is_dropped_however_it_is_written(script, stated, named, drops):
    assert ("Dropped 1" in script(f"{stated}\n.drop {named}").out) == drops


def test_an_equality_is_a_filter(script):
    assert script("a = b. c = d. p(<x?id=3>).\n.facts b = X\n.facts id=3").out == "a = b.\np(<x?id=3>).\n"


def test_a_rule_with_no_label_goes_by_its_place(script):
    assert script("a(X) :- b(X).\nb(X) :- c(X).\n.drop r1\n.rules").out.endswith("rule.\n[r1] b(X) :- c(X).\n")


def test_a_failed_load_changes_nothing(script, tmp_path):
    (tmp_path / "good.dlgp").write_text("p(b).")
    (tmp_path / "bad.dlgp").write_text("p(c). p(")
    (tmp_path / "late.csv").write_text("a,b\n" * 50_000 + "a,b,c\n")
    run = script("p(a).\n.load good.dlgp bad.dlgp\n.load good.dlgp late.csv\n.facts\n.undo")
    assert run.out == "p(a).\nUndid adding 1 fact.\n"
    assert "bad.dlgp:1:" in run.err and "late.csv:50001:" in run.err


def test_loading_again_replaces(script):
    run = script(".load family\n.load family keys\n.load family.\n.check")
    assert "11 facts, 6 rules, 5 queries; 0 warnings" in run.out


@pytest.mark.parametrize("command", [".drop two.dlgp", ".load two.dlgp"])
def test_what_was_dropped_stays_so_when_another_input_goes(script, tmp_path, command):
    (tmp_path / "one.dlgp").write_text("p(a). p(b). [c] p(c). p(X) :- q(X). q(d).")
    (tmp_path / "two.dlgp").write_text("r(a).")
    run = script(f".load one.dlgp two.dlgp\n.drop p(a)\n.drop c\n.drop r1\n{command}\n?(X) :- p(X).\n")
    assert run.out.endswith("X\n-\nb\n1 answer (chase)\n")


@pytest.mark.parametrize(
    ("commands", "facts"),
    [
        (".load in\n.load in/p.dlgp", ["q(a).", "p(a)."]),
        (".load in/p.dlgp\n.load in", ["p(a).", "q(a)."]),
        (".load in\n.load in/p.dlgp\n.drop in/p.dlgp", ["q(a)."]),
        (".load in\n.drop in/p.dlgp\n.reload", ["q(a)."]),
        (".load in\n.drop in/p.dlgp\n.load in", ["p(a).", "q(a)."]),
    ],
)
def test_a_file_and_its_folder_are_loaded_once(script, tmp_path, commands, facts):
    (tmp_path / "in").mkdir()
    for name in "pq":
        (tmp_path / "in" / f"{name}.dlgp").write_text(f"{name}(a).")
    run = script(f"{commands}\n.facts\n")
    assert run.code == 0 and [line for line in run.out.splitlines() if "(" in line] == facts


def test_paths(script, tmp_path):
    (tmp_path / "my data").mkdir()
    (tmp_path / "my data" / "age.csv").write_text("who,years\nann,3\n")
    (tmp_path / "family.dlgp").write_text("mine(a).")
    run = script('.load "my data" --header\n.load family\n.facts\n.reset\n.load *.dlgp\n.reset\n.load .')
    assert "age(ann, 3).\nmine(a).\n" in run.out and run.out.endswith("Loaded 1 fact from ..\n") and run.code == 0


def test_save_reads_back(script):
    run = script(".save all.dlgp\n.save closed.dlgp --saturated\n.reset\n.load all.dlgp\n.run --count", "managers")
    assert "4 answers" in run.out and run.code == 0
    assert script("?(M) :- criticalManager(M).", "closed.dlgp").out.endswith("4 answers (chase)\n")


def test_what_is_typed_reaches_an_ontology(script):
    run = script(".check\n:Novelist(:eliot).\n?(X) :- :Person(X).\n.drop :Novelist/1\n?(X) :- :Person(X).", "library")
    assert [line for line in run.out.splitlines() if "answers" in line] == ["4 answers (chase)", "2 answers (chase)"]


def test_explain(script):
    run = script("p(a).\n[up] q(X) :- p(X).\n?(X) :- q(X).\n.explain")
    assert "rule [up] <input 2>:1" in run.out and "fact <input 1>:1" in run.out
    chosen = script(".explain ancestor(X, Y) --answer 'ann, bob' --format dlgp", "family").out
    assert "parent(ann, bob)." in chosen and "cleo" not in chosen
    assert json.loads(script(".explain ancestors --answer bob --format json", "family").out)


def test_analyse_and_graph(script, cli, tmp_path):
    (tmp_path / "r.dlgp").write_text("[go] e(Y, Z) :- e(X, Y).\n[see] n(X) :- e(X, Y).")
    assert script(".analyze", "r.dlgp").out == cli("analyse", "r.dlgp").out
    assert script(".graph", "r.dlgp").out.splitlines()[2:] == ["go    1      go, see", "see"]
    assert script(".graph g.dot", "r.dlgp").code == 0
    assert (tmp_path / "g.dot").read_text() == cli("analyse", "r.dlgp", "--format", "dot").out


def test_the_analysis_follows_the_rules(script):
    out = script(".check\ne(Y, Z) :- e(X, Y).\n.check\n.undo\n.check").out
    assert ["rewriting" in line for line in out.splitlines() if "sure to end" in line] == [False, True, False]


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_and_copes_with_an_empty_session(script, name):
    assert f"  {name} " in script("help").out
    assert script(f".help {name}").out.startswith(name)
    for operand in ("", "nonsense", "p(", "--nonsense", "a b", "? :- p(a)", "\0", "p/0", '"'):
        assert "a bug" not in script(f"{name} {operand}").err


def test_the_examples_in_the_help_work(script, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "rules.dlgp").write_text("p(a).")
    (tmp_path / "safe.dlgp").write_text("! :- parent(X, X).")
    (tmp_path / "rumours.csv").write_text("ann\n")
    for command in COMMANDS.values():
        for example in command.examples:
            assert script(example, "family", "rules.dlgp").code == 0, example


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.parametrize("value", ["-1", "nan", "soon"])
def test_a_bad_setting_is_refused(script, name, value):
    run = script(f".set {name} {value}\n.set {name}")
    assert run.code == 1 and f"{name} cannot be {value}" in run.err and value not in run.out
