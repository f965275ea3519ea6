import pytest
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document
from pygments.token import Comment, Keyword, Name, String

from dlgp.api.editing.editable import EditableKnowledgeBase
from dlgp.grammar.lexer import EXISTENTIAL, PREDICATE, DlgpLexer
from dlgp.repl.completion import ShellCompleter
from dlgp.repl.entries import is_ready

PROGRAM = """
@prefix foaf: <http://xmlns.com/foaf/0.1/>
parent(ann, paul). foaf:Person(ann). <Pilot>(bob). name(ann, "Ann Lee").
[kin] ancestor(X, Y) :- parent(X, Y).
[kids] ?(X) :- parent(Y, X).
"""


@pytest.fixture
def complete(tmp_path, monkeypatch):
    """What is offered at the `|` of a text, or at its end."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "my file.csv").touch()
    kb = EditableKnowledgeBase()
    kb.enter(kb.parse(PROGRAM, "<text>"))

    def offers(text, *, tab=True):
        before, _, after = text.partition("|")
        document, event = Document(before + after, len(before)), CompleteEvent(not tab, tab)
        found = ShellCompleter(kb).get_completions(document, event)
        return [(before[: len(before) + one.start_position] + one.text) for one in found]

    return offers


@pytest.mark.parametrize(
    ("text", "results"),
    [
        (".re", [".reload", ".redo", ".reset", ".rewrite"]),
        (".load fam", [".load family"]),
        (".load x.dlgp da", [".load x.dlgp data/"]),
        (".load data/m", ['.load "data/my file.csv"']),
        ('.load "data/my f', ['.load "data/my file.csv"']),
        (".load x --h", [".load x --header"]),
        (".rewrite kids --to piv", [".rewrite kids --to pivotal"]),
        (".run ki", [".run kids"]),
        (".drop ki", [".drop kin", ".drop kids"]),
        (".facts par", [".facts parent/2"]),
        (".facts parent(an", [".facts parent(ann", '.facts parent("Ann Lee"']),
        (".set tim", [".set timeout", ".set timing"]),
        (".set keys ", [".set keys emacs", ".set keys vi"]),
        ("help sat", ["help saturate"]),
        ("@pr", ["@prefix"]),
        ("pa", ["parent("]),
        ("pa|(X)", ["parent"]),
        ("parent(pa", ["parent(paul"]),
        ("parent(ann, bob), pa", ["parent(ann, bob), parent("]),
        ("? :-pa", ["? :-parent("]),
        ("p(a).\n[x] anc", ["p(a).\n[x] ancestor("]),
        ("? :- fo", ["? :- foaf:", "? :- foaf:Person("]),
        ("? :- foaf:P", ["? :- foaf:Person("]),
        ("? :- Pers", ["? :- foaf:Person("]),
        ("? :- <Pi", ["? :- <Pilot>("]),
        ("q(Child) :- parent(X, Ch", ["q(Child) :- parent(X, Child"]),
        ("q(Ch|) :- parent(X, Child).", ["q(Child"]),
        ("q(Child). r(Ch", []),
        ('name(X, "Ann L', ['name(X, "Ann Lee"']),
        ("p(a). % pa", []),
        ("[pa", []),
    ],
)
def test_completion_knows_where_the_cursor_is(complete, text, results):
    assert complete(text) == results


@pytest.mark.parametrize("text", ["", "parent(", "parent(A", "parent(ann, paul)", "p(a). ", ".run kids --count "])
def test_no_menu_opens_unasked_where_it_would_be_in_the_way(complete, text):
    assert [found for found in complete(text, tab=False) if not found.endswith("kids")] == []


@pytest.mark.parametrize("text", ["", "p(a).", "p(a). % done", "@una", ".load x", "help", "p(a)\n.quit", "p(a, ."])
def test_ready(text):
    assert is_ready(text)


@pytest.mark.parametrize("text", ["p(a)", "p(a) % so.", 'p("""a.', "p(a).\nq(b)", ".load x\np(", "p(\nhelp", "p(<a.b>"])
def test_not_ready(text):
    assert not is_ready(text)


def test_the_lexer_sets_existential_variables_apart():
    text = '@una [r] p(X, Y, "%") :- q(X, true). ?(Y) :- p(Y, c). f(N). % end\ng(M'
    found = list(DlgpLexer().get_tokens_unprocessed(text))
    assert "".join(value for _, _, value in found) == text

    def of(kind):
        return [value for _, token, value in found if token is kind]

    assert of(EXISTENTIAL) == ["Y", "N"] and of(Name.Variable) == ["X", "X", "Y", "Y", "M"]
    assert of(PREDICATE) == ["p", "q", "p", "f", "g"] and of(Name.Constant) == ["c"]
    assert (of(String), of(Keyword.Constant), of(Comment.Single)) == (['"%"'], ["true"], ["% end"])
