"""The features of the server on extended statements. In a text, `§` marks the cursor."""

from lsprotocol import types

from dlgp.lsp.completion import complete
from dlgp.lsp.file import File
from dlgp.lsp.hover import hover
from dlgp.lsp.navigation import outline, references
from dlgp.lsp.project import Project
from dlgp.lsp.rename import rename
from dlgp.syntax.parser import parse

TEXT = "@import <x.csv>\np(a, 1).\nq(X, #sum(N * 2, X)) :- p(X, N), t(p = X), not (p(L, _), L < X), N<3.\n"


def at(text):
    return Project(File("file:///f.dlgp", text.replace("§", ""), "utf-16")), text.index("§")


def offered(text):
    return [item.label for item in complete(*at(text), snippets=False).items]


def test_diagnostics():
    assert [found.code for found in at(TEXT + "§")[0].diagnostics] == ["missing-file"]
    file = at("p(a).\nq(X) :- p(X), not q(X), #strln(X) > 1.§")[0]
    assert sorted(found.code for found in file.diagnostics) == ["not-stratified", "unknown-function"]


def test_references_reach_into_negations_and_expressions_but_not_columns():
    assert len(references(*at(TEXT.replace("p(a", "§p(a")), with_definitions=True)) == 3
    edits = rename(*at(TEXT.replace("N<3", "§N<3")), "Price").changes["file:///f.dlgp"]
    assert len(edits) == 3
    assert [symbol.detail for symbol in outline(at(TEXT + "§")[0].file)] == ["fact", "rule"]


def test_hover():
    assert "distinct tuple" in hover(*at(TEXT.replace("#sum", "#s§um"))).contents.value
    assert "local to a `not`" in hover(*at(TEXT.replace("L <", "§L <"))).contents.value


def test_hover_on_an_extended_rule():
    text = hover(*at("q(X) :- p(X).\nr(X, Y) §:- p(X), not q(X).")).contents.value
    assert "Existential variables: `Y`" in text and "`guarded`" in text and "Stratum: 2 of the 2" in text
    assert "weakly-acyclic" not in hover(*at("n(X + 1) §:- n(X).")).contents.value
    assert "Stratum" not in hover(*at("q(X) §:- p(X), not q(X).")).contents.value


def test_completion():
    assert offered("q(#strl§")[:2] == ["#strlen", "#strlang"]
    assert offered("@imp§") == ["@import"]
    for opening in "not ", "not (", "not (person(X), ":
        assert offered(f"person(peter). q(X) :- person(X), {opening}pe§") == ["person"]
    assert offered("person(peter). q(X) :- person(X), X != pe§") == ["peter"]


def test_an_edit_moves_the_nodes_of_a_later_statement():
    file = at(TEXT + "§")[0].file
    assert file.document.items
    later = file.changed([types.TextDocumentContentChangeWholeDocument("r(b).\n" + TEXT)], 1)
    assert later.document.items == parse(later.text, later.uri).items
