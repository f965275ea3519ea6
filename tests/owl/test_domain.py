"""What an ontology means for the other inputs."""

import pytest

from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.context.settings import Context
from dlgp.inputs.reading import read_inputs
from dlgp.owl.domain import with_implied
from tests import reference
from tests.owl.helpers import EX, TURTLE, functional, lines, write

CASES = {
    "keys bind names from other files": (
        "HasKey(:A () (:v))",
        ":A(:a), :A(:b), :A(N), :v(:a, 1), :v(:b, 1), :v(N, 1), :B(N), :B(:c).",
        {"?(X) :- X = :a.": "a b", "?(X) :- :B(X).": "c"},
    ),
    "literals are not things": (
        "SubClassOf(owl:Thing :A) ReflexiveObjectProperty(:p) SubClassOf(:B ObjectSomeValuesFrom(:q :C))",
        ':name(:a, "Ann"). :mixed(:b, 1). :mixed(:b, :c). :B(:d). :alias(Y) :- :name(X, Y).',
        {"?(X) :- :A(X).": "a b c d", "?(X) :- :p(X, X).": "a b c d", "?(X) :- :q(X, Y), :A(Y).": "d"},
    ),
    "nor is a literal that only a body holds": (
        'SubClassOf(owl:Thing :A) SubClassOf(DataHasValue(:v "x") :B) ClassAssertion(:C :a)',
        "",
        {"?(X) :- :A(X).": "a"},
    ),
    "unnamed values are not things": (
        "SubClassOf(owl:Thing ObjectOneOf(:a)) ClassAssertion(DataMinCardinality(2 :v) :a)",
        "",
        {"?(Y) :- :v(X, Y).": "", "?(X) :- :v(X, Y).": "a"},
    ),
    "nor is a literal that an equality or another top passes on": (
        'SubClassOf(owl:Thing :A) DataPropertyAssertion(:v :a "x")',
        "@top top any(X) :- top(X). alias(Z) :- :v(X, Y), Z = Y.",
        {"?(X) :- :A(X).": "a"},
    ),
    "a query may ask for things": (
        'Declaration(NamedIndividual(:a)) DataPropertyAssertion(:v :b "x") AnnotationAssertion(rdfs:label :A "y")'
        "Declaration(Class(:A))",
        "",
        {"?(X) :- owl:Thing(X).": "a b", "?(X) :- owl:NamedIndividual(X).": "a b"},
    ),
    "difference goes both ways": (
        "DifferentIndividuals(:a :b)",
        "",
        {"?(X) :- owl:differentFrom(:b, X).": "a", "?(X) :- owl:differentFrom(X, Y).": "a b"},
    ),
    "a query may ask for annotations": (
        'SubClassOf(owl:Thing :A) AnnotationAssertion(:note :A "x") AnnotationAssertion(:note :a "y")',
        "",
        {"?(X) :- :note(X, Y).": "A a"},
    ),
    "what annotations hold is no thing": (
        'SubClassOf(owl:Thing :A) SubClassOf(owl:Thing ObjectOneOf(:a)) AnnotationAssertion(:note :A "x")'
        'AnnotationAssertion(:note :B "y")',
        "",
        {"?(X) :- :A(X), :note(Y, Z).": "a", "?(X) :- :A(X).": "a"},
    ),
    "an earlier query names no thing": (
        'SubClassOf(owl:Thing :A) DataPropertyAssertion(:v :a "x")',
        "",
        {"?(X) :- :A(X), X = :z.": "z", "?(X) :- :A(X).": "a"},
    ),
}


def inputs(folder, axioms, statements):
    header = f"@prefix : <{EX}> @prefix owl: <http://www.w3.org/2002/07/owl#> "
    return [write(folder, functional(axioms)), write(folder, header + statements, "data.dlgp")]


def rows(names):
    return {(f"<{EX}{name}>",) for name in names.split()}


@pytest.mark.parametrize("case", CASES)
def test_program_with_what_is_implied(tmp_path, case):
    axioms, facts, expected = CASES[case]
    for query, names in expected.items():
        program = with_implied(read_inputs(inputs(tmp_path, axioms, facts + query))[0])
        assert lines(with_implied(program)) == lines(program)
        model = reference.chase(program)
        assert model.finished and model.consistent
        assert reference.answers(program.queries[0], model.atoms) == rows(names)


@pytest.mark.parametrize("case", CASES)
def test_through_the_api(tmp_path, case):
    axioms, facts, expected = CASES[case]
    ontology, data = inputs(tmp_path, axioms, facts)
    kb = KnowledgeBase().load(ontology).load(data)
    for query, names in expected.items():
        assert set(map(tuple, kb.query(query).to_json()["answers"])) == rows(names)


def test_most_programs_imply_nothing_more(tmp_path):
    program, _ = read_inputs(inputs(tmp_path, "SubClassOf(:A :B)", ':A(a). name(a, "x"). ?(X) :- :B(X).'))
    assert with_implied(program) is program


def test_nothing_is_empty_in_other_files_too(tmp_path):
    program, _ = read_inputs(inputs(tmp_path, "SubClassOf(:A :B)", "owl:Nothing(a)."))
    assert not reference.chase(with_implied(program)).consistent


def test_decomposing_keeps_what_keys_need(tmp_path, cli):
    assertions = 'ClassAssertion(:A :a) DataPropertyAssertion(:v :a "x")'
    (tmp_path / "o.ofn").write_text(functional("HasKey(:A () (:v)) " + assertions))
    (tmp_path / "more.dlgp").write_text(f'@prefix : <{EX}>\n:A(:b). :v(:b, "x"). :B(:b).')
    (tmp_path / "split.dlgp").write_text(cli("decompose", tmp_path / "o.ofn", tmp_path / "more.dlgp").out)
    assert cli("query", tmp_path / "split.dlgp", "-q", "? :- :B(:a).", "--format", "csv").out == "true\n"


def test_a_literal_among_the_answer_terms_is_no_thing(tmp_path):
    kb = KnowledgeBase().load(*inputs(tmp_path, "SubClassOf(owl:Thing :A)", ":B(:a)."))
    assert list(kb.query('?(X, "x") :- :A(X).')) == [(f"<{EX}a>", '"x"')]


@pytest.mark.parametrize(("least", "expected"), [(0, {"a": 1, "b": 0.5, "c": 0.5}), (0.6, {"a": 1})])
@pytest.mark.parametrize("name", [":A", "owl:NamedIndividual"])
def test_an_individual_is_as_trusted_as_its_source(tmp_path, name, least, expected):
    axioms = 'SubClassOf(owl:Thing :A) DataPropertyAssertion(:v :a "x")'
    ontology, data = inputs(tmp_path, axioms, ":v(:b, 1). :mixed(:a, 1). :mixed(:a, :c).")
    context = Context(sources={data: 0.5}, min_confidence=least)
    answers = KnowledgeBase().load(ontology, data).query(f"?(X) :- {name}(X).", context=context)
    found = dict(zip(answers, answers.confidence, strict=True))
    assert found == {(f"<{EX}{one}>",): value for one, value in expected.items()}


def test_the_keys_of_a_doubtful_ontology_count_in_full(tmp_path):
    ontology, data = inputs(
        tmp_path, "HasKey(:A () (:v)) ClassAssertion(:B :c)", ":A(:a), :A(:b), :v(:a, 1), :v(:b, 1)."
    )
    answers = KnowledgeBase().load(ontology, data).query("?(X) :- X = :a.", context=Context(sources={ontology: 0.5}))
    assert (set(answers), answers.confidence) == (rows("a b"), [1, 1])


def test_an_ontology_keeps_its_meaning_once_its_facts_are_stored(tmp_path):
    ontology, data = inputs(tmp_path, "HasKey(:A () (:v)) SubClassOf(owl:Thing :B)", ":A(:a), :v(:a, 1).")
    KnowledgeBase().load(data).persist(url := f"sqlite:{tmp_path / 'facts.db'}")
    with KnowledgeBase(store=url).load(ontology) as kb:
        kb.persist()
        kb.add(":A(:b), :v(:b, 1).")
        assert set(kb.query("?(X) :- X = :a.")) == set(kb.query("?(X) :- :B(X).")) == rows("a b")


def test_difference_among_many(tmp_path):
    names = " ".join(f":i{number}" for number in range(30))
    with KnowledgeBase() as kb:
        kb.load(*inputs(tmp_path, f"DifferentIndividuals({names})", ""))
        assert len(kb.query("?(X, Y) :- owl:differentFrom(X, Y).")) == 30 * 29


def test_a_stored_difference_still_binds(tmp_path, cli):
    url = f"sqlite:{tmp_path / 'store'}"
    assert cli("load", write(tmp_path, functional("DifferentIndividuals(:a :b)"), "data.ofn"), "--store", url).code == 0
    assert cli("query", *inputs(tmp_path, "SubClassOf(:A :B)", ":a = :b. ? :- :B(X)."), "--store", url).code == 4


@pytest.mark.parametrize(("value", "names"), [("1", "a b"), (":c", "a b"), ("_:n", "a")])
def test_a_key_of_unknown_kind_binds_through_constants_only(tmp_path, value, names):
    ontology = write(tmp_path, TURTLE + ":A owl:hasKey (:p) .")
    data = write(tmp_path, f"{TURTLE}:a a :A ; :p {value} . :b a :A ; :p {value} .", "data.ttl")
    assert set(KnowledgeBase().load(ontology, data).query("?(X) :- X = :a.")) == rows(names)


@pytest.mark.parametrize(
    ("axioms", "data", "query", "codes"),
    [
        (":A owl:disjointWith :B .", "", "owl:differentFrom(X, Y)", ["stated-difference"]),
        (":p a owl:FunctionalProperty .", "", "owl:differentFrom(X, Y)", ["stated-difference"]),
        (":a owl:differentFrom :b .", "", "owl:differentFrom(X, Y)", []),
        (":A rdfs:subClassOf :B .", "", "rdfs:domain(X, Y)", ["axiom-query"]),
        (":A a owl:Class .", "", "owl:Restriction(X)", ["axiom-query"]),
        (":A a owl:Class .", "", "owl:Thing(X), owl:NamedIndividual(X)", []),
        (":A a owl:Class ; :note [ :by :a ] .", "", ":note(X, Y)", []),
        (":A a owl:Class ; :note 1 .", "", ":note(X, Y)", []),
        ("[ owl:onProperty :v ; owl:hasValue 1 ] rdfs:subClassOf :A .", ":a :v 1 .", ":A(X)", []),
        (":v rdfs:range xsd:integer .", ':a :v "one"^^xsd:int .', ":v(X, Y)", ["ill-typed-literal"]),
    ],
)
def test_answers_that_may_be_missing_earn_a_warning(tmp_path, axioms, data, query, codes):
    kb = KnowledgeBase().load(write(tmp_path, TURTLE + axioms), write(tmp_path, TURTLE + data, "data.ttl"))
    for _ in range(2):
        kb.query(f"?(X) :- {query}.")
    assert [found.code for found in kb.diagnostics if found.code != "undefined-predicate"] == codes


def test_a_context_sees_annotations(tmp_path):
    (ontology := tmp_path / "a.ttl").write_text(TURTLE + ":A a owl:Class; :flag 1. :a :age 3.")
    (context := tmp_path / "context.dlgp").write_text(f"@prefix : <{EX}>\n! :- :flag(:A, 1), :age(X, Y).")
    kb = KnowledgeBase().load(ontology)
    assert [kb.query("?(X) :- :age(X, Y).", context=given).count for given in (None, Context(context))] == [1, 0]


def test_check_takes_annotations_and_classes_with_no_member_for_normal(tmp_path):
    (ontology := tmp_path / "a.ttl").write_text(
        TURTLE + ':Cat a owl:Class; rdfs:subClassOf :Animal; rdfs:label "cat". :a a :Plant.'
    )
    assert not KnowledgeBase().load(ontology).add("?(X, Y) :- rdfs:label(X, Y).").check().diagnostics


@pytest.mark.parametrize(("name", "hint"), [("rdfs:domain", "--triples"), ("rdfs:subclassOf", "mean rdfs:subClassOf?")])
def test_a_query_for_an_axiom_gets_one_warning(tmp_path, name, hint):
    kb = KnowledgeBase().load(write(tmp_path, TURTLE + ":A rdfs:subClassOf :B .", "ontology.ttl"))
    kb.query(f"SELECT * {{ ?x {name} ?y }}")
    assert [(found.code, hint in found.hint) for found in kb.diagnostics] == [("axiom-query", True)]
