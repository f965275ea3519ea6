"""A project of several files, through a real client."""

import sys
from pathlib import Path

import pytest
import pytest_asyncio
import pytest_lsp
from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.uris import to_fs_path

import dlgp
from dlgp.lsp.projects import SMALL

pytestmark = pytest.mark.asyncio(loop_scope="module")

FILES = {
    "facts.dlgp": "@prefix f: <http://e.org/>\nf:parent(ann, bob).\nf:parent(bob, cleo).\n",
    "rules.dlgp": "@prefix ex: <http://e.org/>\n[up] above(X, Y) :- ex:parent(X, Y).\nold(X) :- age(X, 70).\n",
    "queries.dlgp": "[q] ?(X) :- above(X, cleo), old(X), <http://e.org/parent>(ann, X).\n",
    "age.csv": "bob,70\nann,95\n",
    "onto.ttl": "<http://e.org/Cat> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <http://e.org/Pet> .\n",
}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def client():
    client = await pytest_lsp.ClientServerConfig(server_command=[sys.executable, "-m", "dlgp", "lsp"]).start()
    await client.initialize_session(types.InitializeParams(pytest_lsp.client_capabilities("visual-studio-code")))
    yield client
    await client.shutdown_session()
    await client.stop()


class Folder:
    def __init__(self, client, path):
        self.client, self.path, self.opened = client, path, []

    def write(self, files):
        for name, text in files.items():
            (self.path / name).parent.mkdir(exist_ok=True)
            (self.path / name).write_text(text)

    def uri(self, name):
        return (self.path / name).as_uri()

    async def open(self, name, text=None):
        text = (self.path / name).read_text() if text is None else text
        self.opened.append(self.uri(name))
        item = types.TextDocumentItem(self.uri(name), "dlgp", 1, text)
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        return await self.messages(name)

    async def messages(self, name):
        await self.client.workspace_symbol_async(types.WorkspaceSymbolParams(""))  # what was sent before it is done
        return [found.message for found in self.client.diagnostics[self.uri(name)]]

    def at(self, name, word):
        before = (self.path / name).read_text().partition(word)[0].split("\n")
        position = types.Position(len(before) - 1, len(before[-1]) + 1)
        return {"text_document": types.TextDocumentIdentifier(self.uri(name)), "position": position}

    async def definitions(self, name, word):
        found = await self.client.text_document_definition_async(types.DefinitionParams(**self.at(name, word)))
        return [(Path(to_fs_path(place.uri)).name, place.range.start.line) for place in found]

    async def rename(self, name, word, new):
        edit = await self.client.text_document_rename_async(types.RenameParams(new_name=new, **self.at(name, word)))
        for uri, edits in edit.changes.items():
            lines = (path := Path(to_fs_path(uri))).read_text().split("\n")
            for one in reversed(edits):
                (start, end), line = (one.range.start, one.range.end), lines[one.range.start.line]
                lines[start.line] = line[: start.character] + one.new_text + line[end.character :]
            path.write_text("\n".join(lines))


@pytest_asyncio.fixture(loop_scope="module")
async def folder(client, tmp_path):
    (path := tmp_path / "my project").mkdir()
    folder = Folder(client, path)
    folder.write(FILES)
    yield folder
    for uri in folder.opened:
        client.text_document_did_close(types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(uri)))


async def test_navigation_spans_the_folder(folder):
    assert await folder.open("rules.dlgp") == await folder.open("queries.dlgp") == []
    assert await folder.definitions("rules.dlgp", "parent") == [("facts.dlgp", 1), ("facts.dlgp", 2)]
    assert await folder.definitions("rules.dlgp", "age") == [("age.csv", 0)]
    uses = types.ReferenceParams(types.ReferenceContext(False), **folder.at("rules.dlgp", "parent"))
    found = await folder.client.text_document_references_async(uses)
    assert [place.uri for place in found] == [folder.uri("rules.dlgp"), folder.uri("queries.dlgp")]
    symbols = await folder.client.workspace_symbol_async(types.WorkspaceSymbolParams("P"))
    assert {"f:parent/2", "up", "<http://e.org/Pet>/1"} <= {symbol.name for symbol in symbols}


@pytest.mark.parametrize(
    ("word", "said"), [("parent", "In this project: 2 facts"), ("age", "`age.csv`: about 2 facts")]
)
async def test_hover_counts_the_facts_of_other_files(folder, word, said):
    await folder.open("rules.dlgp")
    found = await folder.client.text_document_hover_async(types.HoverParams(**folder.at("rules.dlgp", word)))
    assert said in found.contents.value


async def test_completion_spells_names_as_this_file_does(folder):
    folder.write({"new.dlgp": "@prefix my: <http://e.org/>\n?(X) :-  "})
    await folder.open("new.dlgp")
    place = types.CompletionParams(types.TextDocumentIdentifier(folder.uri("new.dlgp")), types.Position(1, 9))
    found = await folder.client.text_document_completion_async(place)
    assert {"my:parent", "my:Cat", "age", "above"} <= {item.label for item in found.items}


async def test_a_typo_is_flagged_and_follows_the_other_files(folder):
    (message,) = await folder.open("queries.dlgp", "?(X) :- abvoe(X, cleo).")
    assert "did you mean above?" in message
    await folder.open("unsaved.dlgp", "abvoe(a, b).")
    assert await folder.messages("queries.dlgp") == []


@pytest.mark.parametrize(("word", "new"), [("parent", "ex:childOf"), ("above", "over")])
async def test_a_rename_leaves_the_answers_as_they_were(folder, word, new):
    await folder.open("rules.dlgp")
    await folder.rename("rules.dlgp", word, new)
    assert not any(word in path.read_text() for path in folder.path.iterdir())
    assert list(dlgp.load(folder.path).query()) == [("bob",)]


@pytest.mark.parametrize(
    ("word", "new", "why"),
    [
        ("age", "years", "the name of the table age.csv"),
        ("old", "ex:Pet", "ex:Pet is taken"),
        ("above", "age", "age already names another predicate"),
        ("above", "likes", "already names another predicate in more.dlgp"),
    ],
)
async def test_a_rename_that_would_change_the_meaning_is_refused(folder, word, new, why):
    folder.write({"more.dlgp": "likes(a, b)."})
    await folder.open("rules.dlgp")
    with pytest.raises(JsonRpcException, match=why):
        await folder.rename("rules.dlgp", word, new)


async def test_a_constant_of_a_table_is_refused_before_a_name_is_asked_for(folder):
    await folder.open("facts.dlgp")
    with pytest.raises(JsonRpcException, match=r"age\.csv holds bob"):
        await folder.client.text_document_prepare_rename_async(
            types.PrepareRenameParams(**folder.at("facts.dlgp", "bob"))
        )
    await folder.rename("facts.dlgp", "cleo", "dan")
    assert "above(X, dan)" in (folder.path / "queries.dlgp").read_text()


async def test_imports_make_a_project_of_their_own(folder):
    main = "@import <lib/base.dlgp>\n@import <lib/data>\n@import <gone.dlgp>\n?(X) :- above(X, Y).\n"
    folder.write({"main.dlgp": main, "lib/base.dlgp": "above(X, Y) :- on(X, Y).\n", "lib/data/on.csv": "a,b\n"})
    assert await folder.open("lib/base.dlgp") == []
    assert await folder.definitions("lib/base.dlgp", "on") == [("on.csv", 0)]
    (message,) = await folder.open("main.dlgp")
    assert "no file gone.dlgp" in message
    assert await folder.definitions("main.dlgp", "lib/base") == [("base.dlgp", 0)]
    await folder.rename("lib/base.dlgp", "above", "over")
    assert "over(X, Y)" in (folder.path / "main.dlgp").read_text()
    assert (folder.path / "rules.dlgp").read_text() == FILES["rules.dlgp"]


async def test_a_folder_takes_in_what_its_files_import(folder):
    folder.write({"main.dlgp": "@import <lib/base.dlgp>\n", "lib/base.dlgp": "above(a, b).\n"})
    await folder.open("rules.dlgp")
    await folder.rename("rules.dlgp", "above", "over")
    assert (folder.path / "lib/base.dlgp").read_text() == "over(a, b).\n"


async def test_a_large_file_is_read_apart(folder):
    folder.write({"large.dlgp": "visits(ann, rome).\n" * (SMALL // 10), "new.dlgp": "? :- visits(X, Y), vists(Y, X)."})
    assert await folder.open("new.dlgp") in ([], [typo := "no fact or rule defines vists\nhint: did you mean visits?"])
    while not folder.client.diagnostics[folder.uri("new.dlgp")]:
        await folder.client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    assert await folder.messages("new.dlgp") == [typo]
    with pytest.raises(JsonRpcException, match=r"large\.dlgp names visits too"):
        await folder.rename("new.dlgp", "visits", "sees")


async def test_hover_and_completion_show_the_columns_of_a_table(folder):
    folder.write({"staff.csv": "id,Full Name,since\n1,Ann,2024-01-31\n2,Bob,2023-06-01\n3,Cleo,2022-01-01\n"})
    folder.write({"new.dlgp": "?(D) :- staff(since = D).\n?(I) :- staff(id = I,  )."})
    await folder.open("new.dlgp")
    for word, said in (("staff", '- `"Full Name"`: `text`'), ("since", "- `since`: `date`")):
        found = await folder.client.text_document_hover_async(types.HoverParams(**folder.at("new.dlgp", word)))
        assert said in found.contents.value
    found = await folder.client.text_document_completion_async(types.CompletionParams(**folder.at("new.dlgp", "  )")))
    assert [(item.label, item.detail) for item in found.items] == [('"Full Name" = ', "text"), ("since = ", "date")]
