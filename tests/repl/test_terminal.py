"""The shell in a real terminal."""

import re
import signal
import stat
import sys
from pathlib import Path

import pytest

from dlgp.repl.commands import COMMANDS
from dlgp.repl.settings import SETTINGS
from docs.make_picture import picture
from tests.project.test_docs import BLOCK, fits
from tests.repl.terminal import PROMPT, Terminal

DOCS = Path(__file__).parents[2] / "docs"
ENTRY = re.compile(r"^dlgp> (.*\n(?:  \.\.\. .*\n)*)((?:(?!dlgp> ).*\n)*)", re.MULTILINE)
TIME = re.compile(r" in [\d.]+ m?s$", re.MULTILINE)
RIGHT, CTRL_C, CTRL_D, CTRL_R, ESCAPE = "\x1b[C", "\x03", "\x04", "\x12", "\x1b"


@pytest.fixture
def family(tmp_path):
    with Terminal(tmp_path, "shell", "family") as terminal:
        yield terminal


def test_a_newcomer_can_follow_the_first_screen(tmp_path):
    with Terminal(tmp_path, rows=24, columns=80) as terminal:
        steps = [line.strip().split("  ")[0] for line in terminal.lines[2 : terminal.screen.cursor.y]]
        outputs = [terminal.run(step) for step in steps]
        assert len(steps) == 4 and not any("error" in output for output in outputs)
        assert re.fullmatch(r"X\n----\nann\nbob\ncleo\n3 answers \(chase\) in [\d.]+ m?s", outputs[1])
        terminal.see("6 facts, 4 rules, 3 queries | sure to end (chase)")
        terminal.send(CTRL_D)
        assert terminal.exit_code() == 0


def test_the_toolbar_knows_extended_rules(family):
    family.run("single(X) :- parent(X, _), not spouse(X, _).")
    family.see("sure to end (chase, 2 strata)")
    family.run("n(X + 1) :- n(X).")
    family.see("may not end")
    family.run("married(X) :- single(X).")
    family.see("not stratified")


def test_enter_continues_until_the_dot(family):
    family.send("p(X) :-\r")
    family.see("end with a dot to run")
    assert family.current == "  ..."
    family.to_prompt("married(X).\r")
    assert "Added 1 rule." in family.text


def test_a_syntax_error_keeps_the_input_with_the_cursor_at_its_place(family):
    assert family.run("p(X) :- q(X) r(X).").splitlines()[1:3] == ["  p(X) :- q(X) r(X).", " " * 14 + "^"]
    assert family.current == f"{PROMPT} p(X) :- q(X) r(X)."
    family.to_prompt(",\r")
    assert family.run(".rules q/1") == "[r5] p(X) :- q(X), r(X)."


def test_existential_variables_stand_out(family):
    def looks():
        return [(cell.fg, cell.underscore) for cell in map(family.cell, ("spouse", "X, S", "S)"))]

    family.run(".rules wed")
    printed = looks()
    assert len(set(printed)) == 3 and printed[2] == ("magenta", True)
    family.send("spouse(X, S) :- typed(X).")
    family.see("typed(X).")
    assert looks() == printed


def test_no_colour(tmp_path):
    with Terminal(tmp_path, "shell", "family", NO_COLOR="1") as terminal:
        terminal.run(".rules")
        assert {cell.fg for row in terminal.screen.buffer.values() for cell in row.values()} == {"default"}


def test_completion(family):
    family.send("?(X) :- anc")
    family.see("ancestor/2")
    family.send("\t")
    family.see("ancestor(")
    family.to_prompt("X, bob).\r")
    assert "1 answer" in family.text


def test_tab_keeps_up_with_fast_fingers(family):
    family.to_prompt("?(X) :- anc\tX, cl\t).\r")
    assert f"{PROMPT} ?(X) :- ancestor(X, cleo)." in family.lines
    family.send(".re\t\t")
    family.until(lambda: family.current == f"{PROMPT} .redo")


def test_a_paste_may_mix_commands_and_statements(family):
    family.to_prompt("\x1b[200~.reset\np(a).\nq(X) :- p(X).\n.facts\nq(b) r.\n.quit\x1b[201~\r")
    assert "Added 1 fact, 1 rule.\np(a).\n" in family.text and family.current == f"{PROMPT} q(b) r."


def test_history_lasts_is_private_and_keeps_no_password(tmp_path):
    with Terminal(tmp_path) as terminal:
        terminal.run("remembered(a).")
        terminal.run(".nothing postgresql://ann:hunter2@example.invalid/db")
        terminal.run(".nothing postgresql://example.invalid/db?Password=hunter2")
        terminal.run("p(a,\nb).")
        terminal.send("quit\r")
        assert terminal.exit_code() == 0
    history = tmp_path / "state" / "dlgp" / "history"
    assert stat.S_IMODE(history.stat().st_mode) == 0o600 and "hunter2" not in history.read_text()
    with Terminal(tmp_path) as terminal:
        terminal.send("rememb")
        terminal.see("remembered(a).")
        terminal.to_prompt(RIGHT + "\r")
        assert terminal.run(".facts") == "remembered(a)."
        terminal.send(CTRL_R + "p(a")
        terminal.see("  ... b).")


def test_a_history_that_cannot_be_written_is_no_obstacle(tmp_path):
    (tmp_path / "state").touch()
    with Terminal(tmp_path) as terminal:
        assert "history will not be kept" in terminal.text and terminal.run("p(a).") == "Added 1 fact."


def test_vi_keys(family):
    family.run(".set keys vi")
    family.send("xp(a)." + ESCAPE)
    family.see("vi normal")
    family.to_prompt("0x\r")
    assert "Added 1 fact." in family.text and f"{PROMPT} p(a)." in family.lines


def test_ctrl_c_stops_the_work_and_keeps_the_statements(tmp_path):
    with Terminal(tmp_path, "shell", "endless", "--strategy", "chase", "--timeout", "100") as terminal:
        terminal.send("person(zoe). [mine] ? :- mother(X, X).\r")
        terminal.see("Ctrl-C stops")
        terminal.to_prompt(CTRL_C)
        assert "Interrupted" in terminal.text and "2 facts, 2 rules, 2 queries" in terminal.toolbar
        terminal.run(".set strategy auto")
        assert "2 answers (compiled)" in terminal.run("?(X) :- person(X).")
        terminal.process.kill(signal.SIGTERM)
        assert terminal.exit_code() == 128 + signal.SIGTERM


def test_the_toolbar_and_the_answers_warn_of_endless_reasoning(tmp_path):
    with Terminal(tmp_path, "shell", "--max-rounds", "3") as terminal:
        terminal.run("e(a, b). e(Y, Z) :- e(X, Y). e(X, Z) :- e(X, Y), e(Y, Z).")
        terminal.see("may not end")
        assert "incomplete: the limit of 3 rounds" in terminal.run("? :- e(X, X).")
        assert terminal.cell("unknown (").fg != "default"


def test_only_what_does_not_fit_is_paged(tmp_path):
    (tmp_path / "n.csv").write_text("".join(f"n{number:05}\n" for number in range(30_000)))
    with Terminal(tmp_path, "shell", "n.csv", rows=20) as terminal:
        assert terminal.run(".facts n00007") == "n(n00007)."
        terminal.send("?(X) :- n(X).\r")
        terminal.see("q to go back")
        assert "n00000" in terminal.lines
        terminal.to_prompt("q")
        assert "30,000 answers" in terminal.text
        terminal.run(".set pager off")
        terminal.to_prompt(".facts n000\r")
        assert "n(n00099)." in terminal.lines


def test_edit(tmp_path):
    editor = tmp_path / "editor.py"
    editor.write_text("import sys\nwith open(sys.argv[1], 'a') as file: file.write('edited(a).')")
    with Terminal(tmp_path, EDITOR=f'"{sys.executable}" "{editor}"') as terminal:
        assert terminal.run(".edit new.dlgp") == "Loaded 1 fact from new.dlgp."
        assert terminal.run(".edit new.dlgp") == "Reloaded 2 facts."
        terminal.run("typed(a).")
        terminal.run(".edit")
        assert terminal.lines[1:3] == [f"{PROMPT} typed(a).", "  ... edited(a)."]


@pytest.mark.parametrize("page", ["tutorial.md", "shell.md"])
def test_the_transcripts_in_the_docs(tmp_path, page):
    blocks = [block for _, block in BLOCK.findall((DOCS / page).read_text("utf-8")) if block.startswith(PROMPT)]
    assert blocks
    with Terminal(tmp_path, rows=70, columns=240) as terminal:
        for typed, expected in ENTRY.findall("".join(blocks)):
            printed = terminal.run(typed.rstrip("\n").replace("\n  ... ", "\n"))
            assert fits(TIME.sub(" in ...", expected), printed), f"{typed}{printed}"
            if terminal.current != PROMPT:
                terminal.to_prompt(CTRL_C)


def test_the_picture_is_true():
    def words(svg):
        return re.sub(r"in [\d.]+ m?s", "", " ".join(re.findall(r">([^<>\n]+)</text>", svg)))

    assert words(picture()) == words((DOCS / "shell.svg").read_text("utf-8")), "run python -m docs.make_picture"


def test_the_manual_names_every_command_option_and_setting():
    page = (DOCS / "shell.md").read_text("utf-8")
    options = [option for command in COMMANDS.values() for option in command.options]
    assert [name for name in (*COMMANDS, *options, *SETTINGS) if f"`{name}" not in page] == []


def test_save_asks_before_it_overwrites_a_file_that_was_not_loaded(family, tmp_path):
    (file := tmp_path / "notes.dlgp").write_text("mine(a).")
    for reply, kept in ("", True), ("y", False):
        family.clear()
        family.send(".save notes.dlgp\r")
        family.see("Overwrite it? [y/N]")
        family.to_prompt(reply + "\r")
        assert (file.read_text() == "mine(a).") == kept
    assert "Saved" in family.run(".save notes.dlgp")
    (tmp_path / "slip.dlgp").write_text("teaches(Paul, db).")
    assert "Paul is a variable" in family.run(".load slip.dlgp")
    assert "Saved" in family.run(".save slip.dlgp")
