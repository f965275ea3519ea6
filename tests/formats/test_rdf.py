import pytest

from dlgp.formats import text
from dlgp.formats.rdf import source as rdf_source
from dlgp.formats.rdf.document import RdfDocument
from dlgp.syntax.writer import Writer
from tests.formats.helpers import OWL, RDF, load, parse, problems, shape, statements, write

FACTS = '@prefix e: <http://e/>\ne:C(e:a). e:p(e:a, X), e:q(X, "é"@fr).'
TURTLE = '@prefix e: <http://e/> .\ne:a a e:C ;\n  e:p [ e:q "é"@FR ] .\n'
LINES = f'<http://e/a> <{RDF}type> <http://e/C> .\n<http://e/a> <http://e/p> _:x .\n_:x <http://e/q> "é"@fr .\n'
OPENING = f'<rdf:RDF xmlns:rdf="{RDF}" xmlns:e="http://e/">'
XML = (
    OPENING
    + '<e:C rdf:about="http://e/a"><e:p rdf:parseType="Resource"><e:q xml:lang="fr">é</e:q></e:p></e:C></rdf:RDF>'
)
JSON = (
    '{"@context": {"e": "http://e/"}, "@id": "e:a", "@type": "e:C", "e:p": {"e:q": {"@value": "é", "@language": "fr"}}}'
)
FILES = [
    ("f.ttl", TURTLE),
    ("f.ttl", TURTLE.replace(" ", "\xa0")),
    ("f.ttl", TURTLE.encode("utf-16")),
    ("f.rdf", TURTLE),
    ("f.trig", TURTLE),
    ("f.nt", LINES),
    ("f.nq", LINES),
    ("f.rdf", XML),
    ("f.xml", XML.replace("é", "<![CDATA[]]><!-- <![CDATA[ -->&#233;<![CDATA[]]>")),
    ("f.rdf", ('\n<?xml version="1.0"?>\n' + XML).encode("utf-16")),
    ("f.rdf", ('<?xml version="1.0" encoding="ISO-8859-1"?>' + XML).encode("latin-1")),
    ("f.rdf", "<!DOCTYPE rdf:RDF [<!ENTITY h 'http:'><!ENTITY e '&h;//e/'>]>" + XML.replace("http://e/", "&e;")),
    ("f.jsonld", JSON),
]


@pytest.mark.parametrize(("name", "content"), FILES, ids=range(len(FILES)))
def test_every_syntax_gives_the_same_facts(tmp_path, name, content):
    program, diagnostics = load(write(tmp_path, name, content))
    assert (shape(program), diagnostics) == (shape(parse(FACTS)), [])
    assert program.prefixes.get("e") == (None if name in ("f.nt", "f.nq") else "http://e/")


@pytest.mark.parametrize("size", range(5, 12))
def test_blocks_may_end_anywhere(tmp_path, monkeypatch, size):
    monkeypatch.setattr(text, "BLOCK_BYTES", size)
    turtle = write(tmp_path, "f.ttl", '<a>\xa0<p> """x\xa0\n\xa0#"y""" , "\xa0" . # """\n<b>\xa0<p> 1 .')
    assert [triple[2] for triple in RdfDocument(turtle).triples()] == ['"x\xa0\\n\xa0#\\"y"', '"\xa0"', "1"]
    xml = write(tmp_path, "f.rdf", XML.replace("é", "a<![CDATA[<b>]]><!-- c -->d<?e f?>"))
    assert '"a<b>d"@fr' in [triple[2] for triple in RdfDocument(xml, "rdfxml").triples()]


def test_relative_iris_meet_bare_names(tmp_path):
    path = write(tmp_path, "f.ttl", "<ann> <knows> <Bob> . @base <http://e/x/> . <a> <p> <../b> .")
    assert statements(path) == ["knows(ann, <Bob>).", "<http://e/x/p>(<http://e/x/a>, <http://e/b>)."]


def test_triples_keeps_one_predicate_and_no_axiom(tmp_path):
    path = write(tmp_path, "f.owl", f"<a> a <{OWL}Class> .")
    assert statements(path, triples=True) == [f"triple(a, <{RDF}type>, <{OWL}Class>)."]
    assert problems(write(tmp_path, "f.ofn", "Ontology()"), triples=True) == [("no-triples", 1)]


def test_same_as_is_equality(tmp_path):
    assert statements(write(tmp_path, "f.nt", f"<a> <{OWL}sameAs> <b> .")) == ["a = b."]


def test_what_is_left_out_earns_a_warning(tmp_path):
    path = write(tmp_path, "f.trig", "<g> { <a> <p> <b> } <h> { <a> <p> <c>, <<( <a> <p> <b> )>> }")
    assert statements(path, warns=["named-graphs", "triple-terms"]) == ["p(a, b).", "p(a, c)."]


def test_a_large_file_is_read_again_with_the_same_nulls(tmp_path, monkeypatch):
    monkeypatch.setattr(rdf_source, "KEPT_ROWS", 1)
    program, _ = load(write(tmp_path, "f.ttl", "[] <p> [ <q> _:a ], _:a ."), write(tmp_path, "g.ttl", "_:a <p> 1 ."))
    batches = list(program.batches())
    assert batches == list(program.batches())
    assert len({term for _, rows in batches for row in rows for term in row if term[0] == "_"}) == 4
    assert [source.count() for source in program.sources] == [1, 1]


@pytest.mark.parametrize("kept", [1, 100])
@pytest.mark.parametrize(
    ("name", "content", "lines"),
    [
        ("f.ttl", "# why\n<a> a <c> ;\n\n  <p> 1 ,\n 'x' .\n[] <q> <b> .", {"c(a)": 2, "p(a, 1)": 4, "q(X1, b)": 6}),
        ("f.nt", f"<a> <p> <b> .\n\n<a> <{OWL}sameAs> <b> .\n<b> <p> <a> .", {"a = b": 3, "p(b, a)": 4}),
        ("f.ttl", f"<c> a <{OWL}Class> .\n<a> <p> <b> .\n<a> a <c> .", {"p(a, b)": 2, "c(a)": 3}),
        (
            "f.rdf",
            OPENING + '\n<e:C rdf:about="a">\n<!--\n\n-->\n<e:p>x<!--\n-->y</e:p>\n</e:C></rdf:RDF>',
            {"<http://e/C>(a)": 2, '<http://e/p>(a, "xy")': 7},
        ),
    ],
    ids=range(4),
)
def test_a_fact_has_the_line_where_its_triple_ends(tmp_path, monkeypatch, kept, name, content, lines):
    monkeypatch.setattr(rdf_source, "KEPT_ROWS", kept)
    program, _ = load(write(tmp_path, name, content))
    facts = program.facts + [fact for source in program.sources for fact in source.statements()]
    assert {Writer().atom(fact.atoms[0]): fact.span.line for fact in facts}.items() >= lines.items()


def test_facts_outlive_their_file(tmp_path):
    program, _ = load(path := write(tmp_path, "f.ttl", "\n<a> <p> <b> ."))
    path.unlink()
    assert list(program.sources[0].statements()) == parse("p(a, b).").facts


def test_brackets_in_strings_are_no_nesting(tmp_path):
    assert problems(write(tmp_path, "f.ttl", '<a> <p> "(((" .\n' * 10_000)) == []


LAUGHS = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(12))
BAD = [
    ("f.ttl", "<a> <p> <b> .\n<a> e:p <b> .", "rdf-syntax", 2),
    ("f.ttl", "<a> <p> <b> .\n<a> <p <b> <c> .", "rdf-syntax", 2),
    ("f.ttl", "<a> <p> " + "<<( <a> <p> " * 100_000, "too-deep", 1),
    ("f.ttl", "<a> <p> " + "(" * 100_000, "too-deep", 1),
    ("f.ttl", "<a> <p> " + "(" * 10_000 + ")" * 10_000 + " .", "too-deep", 1),
    ("f.ttl", "<a> <p> " + f"({' ' * 40}\n" * 10_000, "too-deep", 1),
    ("f.rdf", "", "empty-file", 1),
    ("f.nt", "<a> <urn:dlgp:atom:arity> <b> .", "broken-atom-node", 1),
    ("f.rdf", "\n" + XML.replace('"fr"', '"f r"'), "rdf-syntax", 2),
    ("f.jsonld", '{"a":' * 100_000, "too-deep", 1),
    ("f.jsonld", '{"@context": "context.jsonld"}', "remote-context", 1),
    ("f.rdf", OPENING + "\n<e:C>\n</e:D>", "xml-syntax", 3),
    ("f.rdf", OPENING + "\n<e:C/>", "xml-syntax", 2),
    ("f.rdf", OPENING + "<!--\n-->\n<x:C/>\n</rdf:RDF>", "rdf-syntax", 3),
    ("f.rdf", OPENING + "<e:C><e:p>" * 100_000, "too-deep", 1),
    ("f.rdf", '<!DOCTYPE r [\n<!ENTITY x SYSTEM "secret.txt">]>' + XML.replace("é", "&x;"), "xml-entity", 2),
    ("f.rdf", '<!DOCTYPE r SYSTEM "other.dtd">' + XML.replace("é", "&x;"), "xml-entity", 1),
    ("f.rdf", f'<!DOCTYPE r [<!ENTITY e0 "ha">{LAUGHS}]>' + XML.replace("é", "&e12;"), "xml-entity", 1),
    ("f.rdf", '<!DOCTYPE r [<!ENTITY x "&x;">]>' + XML, "xml-entity", 1),
]


@pytest.mark.parametrize(("name", "content", "code", "line"), BAD, ids=range(len(BAD)))
def test_bad_files_get_a_located_error(tmp_path, name, content, code, line):
    assert problems(write(tmp_path, name, content)) == [(code, line)]


def test_one_large_entity_used_many_times_is_refused(tmp_path):
    content = f'<!DOCTYPE r [<!ENTITY x "{"a" * 9000}">]>' + XML.replace("é", "&x;" * 100_000)
    assert problems(write(tmp_path, "f.rdf", content)) in ([("xml-entity", 1)], [("xml-syntax", 1)])


def test_typographic_quotes_get_a_hint(tmp_path):
    (error,) = load(write(tmp_path, "f.ttl", "<a> <p> \u201cb\u201d ."))[1]
    assert "typographic" in error.hint
