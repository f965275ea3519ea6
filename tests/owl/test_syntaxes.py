"""Every syntax gives the same program, and bad input gives a located message."""

import gzip
import random
from pathlib import Path

import pyhornedowl
import pytest

from dlgp.formats.rdf.vocabulary import OWL, RDF, RDFS, is_schema_triple
from dlgp.logic.formulas import Atom, Predicate
from dlgp.logic.homomorphism import homomorphism
from dlgp.owl import assertions
from dlgp.owl.model import MAX_DEPTH
from dlgp.owl.reader import read_ontologies
from tests.owl.helpers import EX, TURTLE, functional, lines, manchester, read, write
from tests.owl.horn_ontologies import Generator

OWL_XML = f'<Ontology xmlns="{OWL}" xml:base="{EX}" ontologyIRI="{EX}">\n<Prefix name="" IRI="{EX}"/>\n{{}}</Ontology>'


def shapes(program):
    """Each statement as atoms, with the names of helpers and the direction of symmetric atoms left out."""

    def marked(side, atoms):
        for predicate, terms in atoms:
            name = "aux" if "urn:dlgp" in predicate.name else predicate.name
            for row in (terms, terms[::-1]) if name == "=" or "differentFrom" in name else (terms,):
                yield Atom(Predicate(side + name, len(row)), row)

    facts = [*program.facts, *(fact for source in program.sources for fact in source.statements())]
    found = [list(marked("fact", fact.atoms)) for fact in facts]
    found += [[*marked("head", rule.head), *marked("body", rule.body)] for rule in program.rules]
    return found + [list(marked("constraint", constraint.body)) for constraint in program.constraints]


@pytest.mark.parametrize("syntax", ["owx", "omn", "rdf"])
def test_another_library_writes_what_we_read(tmp_path, syntax):
    for seed in range(60):
        text = Generator(random.Random(seed)).ontology("http://example.org/o")
        text = f"Prefix(owl:=<{OWL}>) Prefix(rdfs:=<{RDFS}>) Prefix(xsd:=<http://www.w3.org/2001/XMLSchema#>) {text}"
        # RDF has no triple for an assertion of an inverse, and that library writes a wrong one.
        text = text.replace("\nObjectPropertyAssertion(ObjectInverseOf", "\n#")
        written = pyhornedowl.open_ontology_from_string(text, "ofn").save_to_string(syntax)
        (program, diagnostics), (expected, _) = read(tmp_path, written), read(tmp_path, text)
        assert diagnostics == [], written
        for left, right in (shapes(program), shapes(expected)), (shapes(expected), shapes(program)):
            for atoms in left:
                assert any(len(other) == len(atoms) and homomorphism(atoms, other) is not None for other in right), seed


SAME = {
    manchester(
        "Class: Annotations: n 1 A SubClassOf: B that p some Self, inverse (p) min 1 EquivalentTo: C or Nothing"
    ): (
        "SubClassOf(:A ObjectIntersectionOf(:B ObjectHasSelf(:p))) EquivalentClasses(:A :C)"
        "SubClassOf(:A ObjectMinCardinality(1 ObjectInverseOf(:p)))"
    ),
    manchester('Individual: a Facts: v 1.5f, v -2, v true, v "x\\"y"@en-gb, not p b Types: Annotations: n 1 A'): (
        'DataPropertyAssertion(:v :a "1.5"^^xsd:float) DataPropertyAssertion(:v :a "-2"^^xsd:integer)'
        'DataPropertyAssertion(:v :a "true"^^xsd:boolean) DataPropertyAssertion(:v :a "x\\"y"@en-GB)'
        "NegativeObjectPropertyAssertion(:p :a :b) ClassAssertion(:A :a)"
    ),
    manchester("Class: A SubClassOf: v some integer[>= 1, <5]\nClass: B HasKey: p v\nObjectProperty: p"): (
        "SubClassOf(:A DataSomeValuesFrom(:v xsd:integer)) HasKey(:B (:p) (:v))"
    ),
    manchester("Class: A Individuals: _:x, a"): "ClassAssertion(:A _:x) ClassAssertion(:A :a)",
    manchester('Individual: a Facts: v "1"^^integer'): 'DataPropertyAssertion(:v :a "1"^^xsd:integer)',
    manchester("Rule: A(?x), p(?x, ?y) -> (q some B)(?y), SameAs(?x, a)"): (
        "DLSafeRule(Body(ClassAtom(:A Variable(:x)) ObjectPropertyAtom(:p Variable(:x) Variable(:y)))"
        "Head(ClassAtom(ObjectSomeValuesFrom(:q :B) Variable(:y)) SameIndividualAtom(Variable(:x) :a)))"
    ),
    OWL_XML.format(
        f'<DataPropertyAssertion><DataProperty abbreviatedIRI=":v"/><NamedIndividual IRI="a"/>'
        f'<Literal datatypeIRI="{RDF}PlainLiteral">x &amp; y</Literal></DataPropertyAssertion>'
    ): 'DataPropertyAssertion(:v :a "x & y")',
    manchester("Class: A HasKey: p q r v SubClassOf: p some B, inverse q some B, v value 1 Individual: a Facts: r b"): (
        "HasKey(:A (:p :q :r) (:v)) SubClassOf(:A ObjectSomeValuesFrom(:p :B)) ObjectPropertyAssertion(:r :a :b)"
        'SubClassOf(:A ObjectSomeValuesFrom(ObjectInverseOf(:q) :B)) SubClassOf(:A DataHasValue(:v "1"^^xsd:integer))'
    ),
    manchester("Rule: v(?x, ?y), greaterThan(?y, 1) -> A(?x) Rule: equal(?x, ?y) -> B(?x) ObjectProperty: equal"): (
        "DLSafeRule(Body(DataPropertyAtom(:v Variable(:x) Variable(:y))"
        ' BuiltInAtom(<http://www.w3.org/2003/11/swrlb#greaterThan> Variable(:y) "1"^^xsd:integer))'
        " Head(ClassAtom(:A Variable(:x))))"
        "SubClassOf(ObjectSomeValuesFrom(:equal owl:Thing) :B)"
    ),
    TURTLE + ":A owl:intersectionOf (:B :C) ; owl:oneOf (:a) .": (
        "EquivalentClasses(:A ObjectIntersectionOf(:B :C) ObjectOneOf(:a))"
    ),
    TURTLE + ":A owl:intersectionOf (:B :C) .": "EquivalentClasses(:A ObjectIntersectionOf(:B :C))",
    TURTLE + ":p rdfs:domain :A ; rdfs:range rdfs:Resource . :a :p [ a :B ] .": (
        "ObjectPropertyDomain(:p :A) ClassAssertion(:B _:x) ObjectPropertyAssertion(:p :a _:x)"
    ),
    TURTLE + ":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality 1 ; owl:allValuesFrom :B ] .": (
        "SubClassOf(:A ObjectMinCardinality(1 :p)) SubClassOf(:A ObjectAllValuesFrom(:p :B))"
    ),
    TURTLE + ":A owl:hasKey (:p :v) . :a :p :b ; :v 1 .": (
        'HasKey(:A (:p) (:v)) ObjectPropertyAssertion(:p :a :b) DataPropertyAssertion(:v :a "1"^^xsd:integer)'
    ),
    TURTLE
    + """:A rdfs:subClassOf :B ; :creator "me" . :n a owl:AnnotationProperty ; rdfs:domain :A .
    [ a owl:Axiom ; owl:annotatedSource :A ; owl:annotatedProperty rdfs:subClassOf ; owl:annotatedTarget :B ;
      rdfs:comment "why" ] .""": "SubClassOf(:A :B) AnnotationPropertyDomain(:n :A)",
    TURTLE + "[] owl:sourceIndividual :a ; owl:assertionProperty :v ; owl:targetValue 1 .": (
        'NegativeDataPropertyAssertion(:v :a "1"^^xsd:integer)'
    ),
}


@pytest.mark.parametrize("text", SAME, ids=range(len(SAME)))
def test_as_people_write_it(tmp_path, text):
    program, diagnostics = read(tmp_path, text)
    expected, warnings = read(tmp_path, functional(SAME[text]))
    assert lines(program) == lines(expected) != []
    assert [found.code for found in diagnostics] == [found.code for found in warnings]


@pytest.mark.parametrize("syntax", ["ofn", "owx", "omn", "rdf", "ttl"])
def test_prefixes_are_kept(syntax):
    (path,) = (Path(__file__).parents[1] / "cases" / "owl" / "kinds").glob(f"syntax-*/ontology.{syntax}")
    assert read_ontologies([str(path)])[0].prefixes["rdfs"] == RDFS


@pytest.mark.parametrize(("base", "codes"), [("", ["missing-base"]), ('xml:base="http://e/o"', [])])
def test_rdf_xml_that_relied_on_its_address(tmp_path, base, codes):
    root = f'<rdf:RDF xmlns:rdf="{RDF}" xmlns:owl="{OWL}" xmlns="http://e/o#" {base}>'
    _, diagnostics = read(tmp_path, root + '<owl:Class rdf:ID="A"/><A rdf:ID="a"/></rdf:RDF>')
    assert [found.code for found in diagnostics] == codes


@pytest.mark.parametrize(
    ("base", "written", "signature", "name"),
    [
        ("http://e/o", "#A", "", "http://e/o#A"),
        ("http://e/o", "/A", "", "http://e/o/A"),
        ("http://e/o#", "A", "", "http://e/o#A"),
        ("http://e/o", "-core#A", "<!-- Generated by the OWL API (version 4.5.29) -->", "http://e/o-core#A"),
        ("http://e/o", "core#A", "", "http://e/core#A"),
        ("http://e/o/", "../A", "", "http://e/A"),
    ],
)
def test_owl_xml_names_continue_the_base_as_protege_writes_them(tmp_path, base, written, signature, name):
    axiom = f'<SubClassOf><Class IRI="urn:B"/><Class IRI="{written}"/></SubClassOf>'
    program, _ = read(tmp_path, f'<Ontology xmlns="{OWL}" xml:base="{base}">{axiom}</Ontology>\n{signature}\n')
    assert program.rules[0].head[0].predicate.name == f"<{name}>"


def test_a_facet_outside_a_datatype_is_data(tmp_path):
    program, _ = read(tmp_path, TURTLE + ":A a owl:Class . :a xsd:length 4, 5 ; :p :b .")
    assert lines(program) == ["length(a, 4)", "length(a, 5)", "p(a, b)"]


@pytest.mark.parametrize(("parts", "codes"), [("", []), ("; owl:unionOf (:A :B)", ["untranslated-axiom"])])
def test_an_unused_blank_node_that_equates_two_classes_is_reported(tmp_path, parts, codes):
    _, diagnostics = read(tmp_path, f"{TURTLE}[] owl:intersectionOf (:A :B) {parts} .")
    assert [found.code for found in diagnostics] == codes


def test_a_list_in_data_stays_data(tmp_path):
    program, _ = read(tmp_path, TURTLE + ":A owl:disjointUnionOf (:B :C) . :a :p (:b) .")
    assert [line for line in lines(program) if ":-" not in line] == ["p(a, X1), first(X1, b), rest(X1, nil)"]


@pytest.mark.parametrize(
    "triples",
    [
        ":A rdfs:subClassOf [ owl:someValuesFrom :B ] .",
        ":A rdfs:subClassOf [ owl:onProperty :p, :q ; owl:someValuesFrom :B ] .",
        ":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality -1 ] .",
        ":A rdfs:subClassOf _:x . _:x owl:complementOf _:x .",
        ":A owl:unionOf _:x . _:x rdf:first :B ; rdf:rest _:x .",
        ':A rdfs:subClassOf "B" .',
        ":A owl:subClassOf :B .",
        ":A a owl:Klass .",
        ":p rdfs:subPropertyOf owl:sameAs .",
        ":p owl:propertyChainAxiom () .",
        ":A owl:members (:a :b) .",
        ":A rdfs:subclassOf :B .",
        ":p rdf:domain :A .",
        ":A owl:onProperty :p ; owl:onClass :B .",
        ":n owl:assertionProperty :p ; owl:targetIndividual :b .",
        ":r swrl:body () .",
        ":n a owl:AllDifferent ; owl:members (:a :b) ; owl:distinctMembers (:c :d) .",
        ':n a owl:AnnotationProperty ; rdfs:subPropertyOf "v" .',
        ":n a owl:Axiom ; owl:annotatedSource :A .",
    ],
)
def test_malformed_triples_are_reported(tmp_path, triples):
    program, (warning,) = read(tmp_path, f"{TURTLE}{triples}\n:C rdfs:subClassOf :D .")
    assert (warning.code, warning.span.line) == ("untranslated-axiom", 4)
    assert lines(program) == ["D(X) :- C(X)"]
    assert program.rules[0].span.line == 5


@pytest.mark.parametrize(
    "triple",
    [
        ":A rdfs:subClassOf :B",
        ":A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :B ]",
        ":p owl:propertyChainAxiom (:q :r)",
        ":p rdf:type owl:TransitiveProperty",
        ":a rdf:type :A",
        ":a :p :b",
        ":a :v 1",
        ":a owl:sameAs :b",
    ],
)
def test_an_annotated_axiom_needs_its_main_triple(tmp_path, triple):
    source, verb, target = triple.split(" ", 2)
    text = f"""{TURTLE}:A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :C ] . :a :p :c .
    [] a owl:Axiom ; owl:annotatedSource {source} ; owl:annotatedProperty {verb} ; owl:annotatedTarget {target} ."""
    _, (warning,) = read(tmp_path, text)
    assert warning.code == "untranslated-axiom" and f"left out: {source} {verb} " in warning.message
    assert not read(tmp_path, f"{text} {triple} .")[1]


DEEP = 5000


@pytest.mark.parametrize(
    ("text", "line", "clue"),
    [
        (functional("SubClassOf(:A :B)\nSubClassOf(:A)"), 4, "number or kind"),
        (functional("SubClassOf(:A x:B)"), 3, "prefix x:"),
        ("SubClassOf(<urn:A> <urn:B>)", 1, "`Ontology`"),
        (manchester("Class: 'my class'"), 3, "a label"),
        (manchester("Individual: a Facts: v \u201cx\u201d"), 3, "a name"),
        (OWL_XML.format('<X><Literal xml:lang="e n">x</Literal></X>'), 3, "language tag"),
        (OWL_XML.format('<ObjectMinCardinality cardinality=""/>'), 3, "not a number"),
        (functional("SubClasOf(:A :B)"), 3, "SubClasOf"),
        (functional('DataPropertyAssertion(:v :a "x)'), 3, "never closed"),
        (functional("ObjectUnionOf(:A :B)"), 3, "axiom"),
        (functional("SubClassOf(:A :B"), 5, "end of the file"),
        (functional("SubClassOf(:A " + "ObjectComplementOf(" * DEEP), 3, "nested"),
        (manchester("Class: A\n SubClassOf: B and\nClass: C"), 5, "a name"),
        (manchester("Class: A\n Subclassof: B"), 4, "a frame"),
        (manchester("Class: A SubClassOf: " + "(" * DEEP), 3, "nested"),
        (manchester("Class: A SubClassOf: " + "not " * DEEP), 3, "nested"),
        (manchester("Class: A " + "Annotations: " * DEEP), 3, "nested"),
        (OWL_XML.format('<SubClassOf><Class IRI="A"/></SubClassOf>'), 3, "number or kind"),
        (OWL_XML.format("<SubClassOf><Class/></SubClassOf>"), 3, "attribute IRI"),
        (OWL_XML.format("<SubClassOf>"), 3, "XML"),
        ('<!DOCTYPE Ontology [<!ENTITY e SYSTEM "other.txt">]>' + OWL_XML.format("&e;"), 1, "external"),
        (TURTLE + ":A rdfs:subClassOf " + "[ owl:complementOf " * DEEP + ":B" + "]" * DEEP + ".", 1, "nested"),
        (
            TURTLE
            + ":A rdfs:subClassOf _:n0 . _:n60 owl:complementOf :B ."
            + "".join(f"_:n{index} owl:unionOf (_:n{index + 1} _:n{index + 1}) ." for index in range(60)),
            1,
            "shared blank nodes",
        ),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_bad_input(tmp_path, text, line, clue):
    _, (error,) = read(tmp_path, text)
    assert (error.severity, error.span.line) == ("error", line)
    assert clue in error.message


def test_the_deepest_manchester_expression_fits_the_stack(tmp_path):
    depth = MAX_DEPTH - 2
    _, diagnostics = read(
        tmp_path, manchester("Class: A EquivalentTo: " + "(B or not D and " * depth + "C" + ")" * depth)
    )
    assert [found.code for found in diagnostics] == ["untranslated-axiom"]


@pytest.mark.parametrize("text", [*SAME, functional(" ".join(SAME.values()))], ids=range(len(SAME) + 1))
def test_damaged_files_never_raise(tmp_path, text):
    chance = random.Random(text)
    words = text.split(" ")
    for _ in range(40):
        damaged = list(words)
        damaged[chance.randrange(len(words))] = chance.choice([*words, ""])
        _, diagnostics = read(tmp_path, " ".join(damaged))
        assert all(found.span.line >= 1 for found in diagnostics)


def test_gzip_and_utf16(tmp_path):
    path = tmp_path / "ontology.owl.gz"
    path.write_bytes(gzip.compress(manchester("Class: Élève SubClassOf: B").encode("utf-16")))
    assert lines(read_ontologies([str(path)])[0]) == ["B(X) :- Élève(X)"]


def test_a_large_abox_is_the_same_when_spilled(tmp_path, monkeypatch):
    data = "".join(f':a{index} a :A ; :p _:b{index % 7} ; rdfs:label "{index}" .\n' for index in range(50))
    path = write(tmp_path, TURTLE + ':A rdfs:subClassOf :B ; rdfs:label "A" .' + data)
    expected = {(predicate, row) for predicate, rows in read_ontologies([path])[0].batches() for row in rows}
    monkeypatch.setattr(assertions, "ROWS_IN_MEMORY", 8)
    program, _ = read_ontologies([path])
    assert program.facts == []
    for _ in range(2):
        assert {(predicate, row) for predicate, rows in program.batches() for row in rows} == expected
    assert len(expected) == program.sources[0].estimate() == 150


def test_schema_triples():
    assert is_schema_triple(RDFS + "subClassOf", None)
    assert is_schema_triple(RDF + "type", OWL + "Ontology")
    assert not is_schema_triple(RDF + "type", OWL + "NamedIndividual")
    assert not is_schema_triple(RDFS + "label", None)
    assert not is_schema_triple(OWL + "versionInfo", None)


@pytest.mark.parametrize(
    ("text", "rule", "codes"),
    [
        (functional("SubClassOf(:A :po#B)\n" * 200), f"{EX}po#B", ["hash-in-name"]),
        (manchester("Class: A SubClassOf: :po#B"), f"{EX}po#B", ["hash-in-name"]),
        (functional("SubClassOf(:A :B#a comment\n)"), f"{EX}B", []),
        (manchester("Class: A SubClassOf: :B# comment"), f"{EX}B", []),
    ],
    ids=range(4),
)
def test_a_hash_in_a_prefixed_name(tmp_path, text, rule, codes):
    program, diagnostics = read(tmp_path, text)
    assert (program.rules[0].head[0].predicate.name, [found.code for found in diagnostics]) == (f"<{rule}>", codes)


def test_an_axiom_that_is_not_closed_is_no_deep_nesting(tmp_path):
    _, (error,) = read(tmp_path, functional("SubClassOf(:A :B\n" * 200))
    assert (error.span.line, error.message) == (3, "this `SubClassOf(` is not closed before the next axiom")
