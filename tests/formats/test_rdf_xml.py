import pytest

from dlgp.formats import text
from dlgp.formats.rdf.document import RdfDocument
from dlgp.runtime.diagnostics import InputError
from tests.formats.helpers import RDF, write

OPENING = (
    '<!DOCTYPE rdf:RDF [<!ENTITY sub "sub/">]>'
    f'<rdf:RDF xmlns:rdf="{RDF}" xmlns:e="http://e/" xml:base="http://e/doc">\n'
)
PADDING = '<rdf:Description rdf:about="pad"/>' * 5
CASES = {
    '<e:C xml:base="&sub;" rdf:about="a"><e:p xml:base="../x/" rdf:resource="b"/><e:q rdf:resource="c"/></e:C>': (
        "<sub/a> a <C> ; <p> <x/b> ; <q> <sub/c> ."
    ),
    '<e:C xml:base="" rdf:ID="a"/>': "<#a> a <C> .",
    "<e:C about = 'a' type='D'><e:p resource='b'/></e:C>": "<a> a <C>, <D> ; <p> <b> .",
    f'<Description xmlns="{RDF}" xmlns:rdf="http://e/" ID="a" rdf:p="1"/>': '<#a> <p> "1" .',
    '<e:C rdf:about="a" e:p="x\n\ty&#10;>"/>': '<a> a <C> ; <p> "x  y\\n>" .',
    f'<e:C rdf:about="a" xml:lang="en"><e:p rdf:datatype="{RDF}langString">x</e:p></e:C>': '<a> a <C> ; <p> "x"@en .',
    f'<e:C rdf:about="a"><e:p rdf:datatype="{RDF}PlainLiteral" xml:lang="en">x</e:p></e:C>': '<a> a <C>; <p> "x"@en .',
    '<e:C rdf:about="a"><e:p rdf:datatype="D" xml:lang="en">x</e:p></e:C>': '<a> a <C> ; <p> "x"^^<D> .',
    '<e:C rdf:about="a"><e:p rdf:parseType="Literal"/></e:C>': f'<a> a <C> ; <p> ""^^<{RDF}XMLLiteral> .',
    '<e:C rdf:about="a"><e:p parseType="x">&sub;&lt;<b z="1"\na=\'"\' about=""><e:i><e:j/></e:i></b></e:p></e:C>': (
        """<a> a <C> ; <p> 'sub/&lt;<b a="&quot;" about="" z="1"><e:i xmlns:e="http://e/"><e:j></e:j></e:i></b>'"""
        f"^^<{RDF}XMLLiteral> ."
    ),
}


def document(folder, body):
    return RdfDocument(write(folder, "f.rdf", f"{OPENING}{PADDING}{body}{PADDING}</rdf:RDF>"), "rdfxml")


@pytest.fixture(params=[7, 150, 1 << 16], autouse=True)
def block_size(request, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", request.param)


@pytest.mark.parametrize("body", CASES, ids=range(len(CASES)))
def test_as_in_turtle(tmp_path, body):
    turtle = RdfDocument(write(tmp_path, "f.ttl", "@base <http://e/doc> . " + CASES[body]), "turtle")
    xml = document(tmp_path, body)
    assert (set(xml.triples()), xml.warnings) == (set(turtle.triples()), [])


def test_identifiers_that_are_no_names_are_read_with_one_warning(tmp_path):
    xml = document(tmp_path, '<!--\n--><e:C rdf:ID="1.0"><e:p rdf:nodeID="7 f"/></e:C>\n<e:D rdf:nodeID="7 f"/>')
    for _ in range(2):
        first, second, third = xml.triples()
    assert first[0] == second[0] == "<http://e/doc#1.0>" and second[2] == third[0]
    assert [(found.code, found.span.line) for found in xml.warnings] == [("bad-xml-name", 3)]


def test_a_property_keeps_its_triple_without_its_bad_identifier(tmp_path):
    xml = document(tmp_path, '<e:C><e:p rdf:parseType="Resource"><e:q rdf:ID="1">x</e:q></e:p></e:C>')
    assert [triple[2] for triple in xml.triples() if triple[1] == "<http://e/q>"] == ['"x"']
    assert [found.code for found in xml.warnings] == ["dropped-id"]


@pytest.mark.parametrize(
    "fault", ['<e:C about="a" rdf:about="b"/>', '<e:C><e:p rdf:parseType="Literal" rdf:resource="b"/></e:C>', "<x:C/>"]
)
def test_an_error_after_rewritten_tags_keeps_its_line(tmp_path, fault):
    xml = document(tmp_path, f'<e:C\nabout="a" e:q="\n"><e:p rdf:parseType="Literal"><b\n/></e:p></e:C>\n{fault}')
    with pytest.raises(InputError) as caught:
        list(xml.triples())
    assert caught.value.diagnostics[0].span.line == 6
