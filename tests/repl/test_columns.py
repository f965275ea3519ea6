"""The shell shows the columns of tables, and their types."""

from contextlib import closing

from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from dlgp.api.editing.editable import EditableKnowledgeBase
from dlgp.repl.completion import ShellCompleter
from tests.repl.test_store import script
from tests.servers import run_sql

STAFF = "CREATE TABLE staff (id INTEGER, Name TEXT, since DATE)"


def test_predicates_lists_those_of_files_tables_and_views(tmp_path):
    run_sql(url := f"sqlite:{tmp_path / 'db'}", STAFF)
    (tmp_path / "sale.csv").write_text("id,price\n1,2.50\n2,3\n3,4\n")
    run = script(
        '@table late "SELECT since FROM staff"\n.predicates\n?(P) :- sale(id = 1, price = P).\n',
        tmp_path,
        "sale.csv",
        "--store",
        url,
    )
    lines = [line.split() for line in run.stdout.splitlines()]
    for line in ("sale price number", 'staff "Name" TEXT', "late since DATE", "2.5"):
        assert line.split() in lines, run.stdout + run.stderr


def test_completion_offers_the_columns_that_are_not_named_yet(tmp_path):
    run_sql(url := f"sqlite:{tmp_path / 'db'}", STAFF)
    with closing(EditableKnowledgeBase(store=url)) as kb:

        def offers(text):
            found = ShellCompleter(kb).get_completions(Document(text), CompleteEvent(False, True))
            return [(one.text, one.display_meta_text) for one in found]

        assert offers("?(X) :- staff(id = #abs(X), ") == [('"Name" = ', "TEXT"), ("since = ", "DATE")]
        assert offers("?(X) :- staff(na") == [('"Name" = ', "TEXT")]
        assert offers("?(X) :- staff(X, si") == offers("staff(si") == []
