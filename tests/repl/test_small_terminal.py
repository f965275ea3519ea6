"""The shell in a real terminal of 80 by 24."""

import pytest

from tests.repl.terminal import PROMPT, Terminal

IRI = "<http://example.org/a/rather/long/path/to/the/people/of/this/town/{}>"


@pytest.fixture
def terminal(tmp_path):
    with Terminal(tmp_path, rows=24, columns=80) as terminal:
        yield terminal


def paste(terminal, text):
    terminal.clear()
    terminal.to_prompt(f"\x1b[200~{text}\x1b[201~\r")


def test_wide_answers_are_cut_and_can_be_shown_whole(terminal, tmp_path):
    (tmp_path / "wide.dlgp").write_text(f'p({IRI.format("ann")}, {IRI.format("bob")}, "{"日本" * 9}").')
    terminal.run(".load wide.dlgp")
    header, _, row, note, summary = terminal.run("?(X, Y, Z) :- p(X, Y, Z).").splitlines()
    assert header.split() == ["X", "Y", "Z"] and row.count("…") == 3 and "town/ann>" in row
    assert ".mode records" in note and summary.startswith("1 answer")
    terminal.run(".mode records")
    assert terminal.run("?(X, Y) :- p(X, Y, Z).").splitlines()[:2] == [
        f"X  {IRI.format('ann')}",
        f"Y  {IRI.format('bob')}",
    ]


def test_columns_that_do_not_fit_are_counted(terminal, tmp_path):
    names = ", ".join(f"V{n}" for n in range(9))
    (tmp_path / "many.dlgp").write_text(f"p({', '.join(['abcdefghijkl'] * 9)}). [q] ?({names}) :- p({names}).")
    terminal.run(".load many.dlgp")
    assert "(4 columns left out;" in terminal.run(".run")


def test_a_warning_breaks_between_words(terminal):
    name = "a_predicate_with_a_long_name_that_nothing_defines"
    terminal.run("p(a).")
    first, second, *_ = terminal.run(f"? :- {name}(a).").splitlines()
    assert first.endswith("defines") and second.strip() == name


def test_a_paste_runs_in_order(terminal):
    paste(terminal, "p(a).\n?(X) :- p(X).\np(b).\n?(X) :- p(X).")
    assert [line.split(" (")[0] for line in terminal.lines if "(chase)" in line] == ["1 answer", "2 answers"]


def test_an_error_in_a_long_paste_stays_in_sight(terminal):
    paste(terminal, "\n".join([*(f"p(a{n})." for n in range(40)), "q(a b).", *(f"r(a{n})." for n in range(40))]))
    assert "error:" in terminal.text and terminal.current == f"{PROMPT} q(a b)."
    terminal.to_prompt(",\r")
    terminal.see("81 facts")


def test_a_fact_with_a_variable_may_be_meant_as_a_query(terminal):
    terminal.run("teaches(ann, logic).")
    for reply, outcome in ("y", "1 answer"), ("", "Added 1 fact"):
        terminal.clear()
        terminal.send("teaches(X, logic).\r")
        terminal.see("[y/N]")
        terminal.to_prompt(reply + "\r")
        assert outcome in terminal.text
    assert "ann" in terminal.run("teaches(X, logic)?").splitlines()
