import re

import dlgp
from dlgp.api.analysis import analysis_lines
from dlgp.api.explanation import explanation_lines
from dlgp.render.answers.tables import answer_table
from dlgp.render.painter import Painter


class Marker(Painter):
    def paint(self, text, role):
        return f"<{role}>{text}</>"

    def code(self, text):
        return f"<code>{text}</>"


def unmarked(lines):
    return re.sub(r"<(\w+|/)>", "", "\n".join(lines))


def knowledge(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kb.dlgp").write_text('p("a   b").\n[one   step] q(X) :- p(X).\n[all] ?(X) :- q(X).', "utf-8")
    return dlgp.load("kb.dlgp")


def test_a_proof_is_painted_by_its_parts_whatever_spaces_they_hold(tmp_path, monkeypatch):
    found = knowledge(tmp_path, monkeypatch).explain(label="all")
    lines = list(explanation_lines(found, Marker(), {}))
    assert lines[0] == "<code>[all] ?(X) :- q(X).</>"
    assert '<faint>  └─ </><code>p("a   b")</><faint>   fact kb.dlgp:1</>' in lines
    assert unmarked(lines) == found.to_text()


def test_a_table_has_its_header_painted_and_its_rows_plain(tmp_path, monkeypatch):
    lines = list(answer_table(knowledge(tmp_path, monkeypatch).query(), Marker()))
    assert lines == ["<bold>X</>", "<faint>-------</>", '"a   b"']


def test_an_analysis_has_its_verdict_painted(tmp_path, monkeypatch):
    analysis = knowledge(tmp_path, monkeypatch).analyse()
    lines = analysis_lines(analysis, Marker())
    assert lines[0] == f"<bold>{analysis.verdict}</>"
    assert unmarked(lines) + "\n" == analysis.to_text()
