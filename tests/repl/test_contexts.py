"""`.context` and `.source`, in a script."""

import subprocess

from tests.repl.terminal import Terminal


def shell(folder, *lines):
    (folder / "data").mkdir()
    (folder / "data" / "p.csv").write_text("a\nb\n")
    (folder / "my rumours.dlgp").write_text("q(b).")
    (folder / "context.dlgp").write_text("! :- p(X), q(X).")
    run = subprocess.run(["dlgp"], input="\n".join(lines), cwd=folder, capture_output=True, text=True)
    return run.returncode, [" ".join(line.split()) for line in run.stdout.splitlines()], run.stderr


def test_switching(tmp_path):
    code, lines, errors = shell(
        tmp_path,
        ".load data",
        '.source data/p.csv=0.8 "my rumours.dlgp"=0.3',
        ".context context.dlgp --show-rejected on",
        "? :- p(b).",
        ".context --min-confidence 0.5",
        "? :- p(b).",
        ".source data/p.csv=0.4",
        "? :- p(b).",
        ".context none",
        "? :- p(b).",
        ".reset",
        "? :- .",
    )
    assert (code, errors) == (0, "")
    assert lines == [
        "Loaded 2 facts from data.",
        "rejected: true",
        "p(b) violates ! :- p(X), q(X). (context.dlgp:1)",
        "p(b) from data/p.csv (0.8)",
        "q(b) from my rumours.dlgp (0.3)",
        "false (chase)",
        "true, with confidence 0.8 (chase)",
        "false (chase)",
        "true, with confidence 0.4 (chase)",
        "Dropped 3 facts.",
        "true (chase)",
    ]


def test_mistakes_change_nothing(tmp_path):
    mistakes = (
        ".context data/p.csv",
        ".context --min-confidence 2",
        ".source data",
        ".source no.csv=1",
        ".source data=x",
    )
    code, lines, errors = shell(tmp_path, ".context context.dlgp", *mistakes, ".context", ".source", ".saturate")
    assert (code, errors.count("error:")) == (1, len(mistakes))
    assert lines[:2] == ["Context context.dlgp: threshold 0, combine min, validate auto.", "No source is set."]
    assert ".saturate does not use the context" in errors


def test_facts_take_their_confidence_into_a_store(tmp_path):
    code, lines, errors = shell(
        tmp_path,
        ".source data=0.4",
        "p(c).",
        "? :- p(b).",
        ".store duckdb:facts.db --write",
        "? :- p(b).",
        "p(d).",
        ".store duckdb:facts.db --write",
        "? :- p(c), p(d).",
    )
    assert (code, errors) == (0, "")
    assert [line for line in lines if "true" in line] == [f"true, with confidence {c} (chase)" for c in (0.4, 0.4, 1)]


def test_samples_are_sources_too(tmp_path):
    asked = "? :- ancestor(ann, bob).", "? :- flight(X, Y, Z)."
    code, lines, errors = shell(tmp_path, ".load family", ".source family=0.5 flights=0.25", *asked)
    assert (code, errors) == (0, "")
    assert lines[1:] == ["true, with confidence 0.5 (chase)", "true, with confidence 0.25 (chase)"]


def test_explanations_say_what_they_ignore(tmp_path):
    lines = ".source data=0.5", ".explain p(a)", "q(b). ! :- p(X), q(X).", ".context context.dlgp", ".explain p(b)"
    warnings = [line for line in shell(tmp_path, *lines)[2].splitlines() if line.startswith("warning:")]
    assert [line.split(",")[0] for line in warnings] == [
        "warning: .explain does not use confidences",
        "warning: .explain does not use the context",
    ]


def test_a_changed_context_is_read_again(tmp_path):
    (tmp_path / "context.dlgp").write_text("! :- p(X), q(X).")
    (editor := tmp_path / "editor").write_text("#!/bin/sh\necho '! :- p(X), r(X).' > \"$1\"\n")
    editor.chmod(0o755)
    with Terminal(tmp_path, EDITOR=str(editor)) as terminal:
        terminal.run("p(a). q(a). p(b). r(b).")
        terminal.run(".context context.dlgp")
        assert terminal.run("? :- p(a).").startswith("false")
        assert terminal.run(".edit context.dlgp") == "Reloaded the context."
        assert terminal.run("? :- p(a).").startswith("true")
        assert terminal.run("? :- p(b).").startswith("false")
