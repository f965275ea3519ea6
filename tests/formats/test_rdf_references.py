import json

import pytest

from dlgp.formats.rdf.document import RdfDocument
from tests.formats.helpers import load, problems, write


@pytest.mark.parametrize(
    ("text", "triple"),
    [
        ("@prefix : <#> . :a :p :b .", ("<#a>", "<#p>", "<#b>")),
        ("PREFIX # why\n e: <> e:a e:P '1'^^e:t .", ("a", "<P>", '"1"^^<t>')),
        ("@prefix e: <a/> . e:é e:p e:b%20c .", ("<a/é>", "<a/p>", "<a/b%20c>")),
        ("@base <http://e/f> . @prefix : <#> . :a :p <b> .", ("<http://e/f#a>", "<http://e/f#p>", "<http://e/b>")),
        ("@prefix : <#> . BASE <http://e/> :a :p <b> .", ("<#a>", "<#p>", "<http://e/b>")),
        ("# @base <x:>\n@prefix : <#> . :a :p '@prefix : <#>' .", ("<#a>", "<#p>", '"@prefix : <#>"')),
    ],
)
def test_a_namespace_may_be_relative(tmp_path, text, triple):
    document = RdfDocument(write(tmp_path, "f.ttl", text + "\n"))
    assert list(document.triples()) == [triple]
    assert not any("dlgp" in namespace for namespace in document.prefixes.values())


def test_a_context_may_be_in_local_files(tmp_path):
    (folder := tmp_path / "my terms").mkdir()
    write(folder, "one.json", json.dumps({"@context": ["two.json", {"@base": "http://no/", "q": "http://f/q"}]}))
    write(folder, "two.json", json.dumps({"@context": {"@vocab": "http://e/"}}))
    inner = {"@context": "my%20terms/two.json", "@id": "x:b", "r": "my%20terms/two.json"}
    document = {"@context": ["my%20terms/one.json", {"s": "http://g/s"}], "@id": "x:a", "q": 1, "s": inner}
    assert set(RdfDocument(write(tmp_path, "f.jsonld", json.dumps(document))).triples()) == {
        ("<x:a>", "<http://f/q>", "1"),
        ("<x:a>", "<http://g/s>", "<x:b>"),
        ("<x:b>", "<http://e/r>", '"my%20terms/two.json"'),
    }


@pytest.mark.parametrize(("context", "line"), [('{"@context": "c.json"}', 1), ("{}", 1), ('{\n"@context": }', 2)])
def test_a_bad_context_is_an_error(tmp_path, context, line):
    write(tmp_path, "c.json", context)
    assert problems(write(tmp_path, "f.jsonld", '{"@context": "c.json"}')) == [("bad-context", line)]


def test_a_context_needs_a_relative_address(tmp_path):
    path = write(tmp_path, "c.json", '{"@context": {}}')
    for address in (str(path), path.as_uri()):
        assert problems(write(tmp_path, "f.jsonld", json.dumps({"@context": address}))) == [("remote-context", 1)]


def test_files_that_share_a_name_with_no_base_earn_a_warning(tmp_path):
    ann, bob = (write(tmp_path, f"{name}.ttl", f"<#me> <name> '{name}' .") for name in ("ann", "bob"))
    based = write(tmp_path, "based.ttl", "@base <http://e/> . <#me> <name> 'cy' .")
    ontology = write(tmp_path, "o.ttl", "<#me> a <http://www.w3.org/2002/07/owl#Class> .")
    assert load(ann, based)[1] == []
    for other in (bob, ontology):
        (warning,) = load(ann, other)[1]
        assert (warning.code, warning.span.file) == ("shared-relative-name", str(other)) and "<#me>" in warning.message
