import json
import subprocess

import pytest

import dlgp
from dlgp import InconsistentError, InputError, KnowledgeBase, Limits
from dlgp.cli.main import main

HEADER = "Prefix(:=<http://e.org/>)\nOntology(<http://e.org/o>\n"
OWL, RDFS = "http://www.w3.org/2002/07/owl#", "http://www.w3.org/2000/01/rdf-schema#"
PREFIXES = f"@prefix owl: <{OWL}> @prefix rdfs: <{RDFS}> "
PETS = """
Declaration(Class(:Unused)) SubClassOf(:Cat :Pet) SubClassOf(:Pet :Animal) EquivalentClasses(:Animal :Beast)
SubClassOf(:Catfish ObjectIntersectionOf(:Cat :Fish)) DisjointClasses(:Cat :Fish)
SubObjectPropertyOf(:owns :has) InverseObjectProperties(:has :of) InverseObjectProperties(:of :holds)
ClassAssertion(:Cat :tom) AnnotationAssertion(rdfs:label :Cat "cat"@en) AnnotationAssertion(rdfs:label :Cat "chat"@fr)
AnnotationAssertion(rdfs:label :tom "Tom")
"""
ENDLESS = "r(X, Y, Z), a(Z) :- a(X), a(Y). r(X, W, Z) :- r(X, U, Y), r(Y, W, Z). b(X) :- r(X, Y, X). c(X) :- a(X)."


@pytest.fixture
def ontology(tmp_path):
    def write(axioms):
        (path := tmp_path / "o.ofn").write_text(f"{HEADER}{axioms}\n)\n")
        return str(path)

    return write


def short(value):
    return json.loads(json.dumps(value).replace("<http://e.org/", "").replace(f"<{OWL}", "").replace(">", ""))


def classified(text):
    hierarchy = KnowledgeBase().add(text).classify()
    assert hierarchy.complete
    return {name: list(parents) for name, parents in hierarchy.parents.items() if parents}, list(
        hierarchy.unsatisfiable
    )


def rows(kb, query, **options):
    return short(sorted(kb.query(PREFIXES + query, **options)))


def test_json(ontology, capsys):
    assert main(["classify", ontology(PETS), "--format", "json"]) == 0
    assert short(json.loads(capsys.readouterr().out)) == {
        "status": "complete",
        "diagnostics": [],
        "parents": {"Animal": [], "Beast": [], "Cat": ["Pet"], "Fish": [], "Pet": ["Animal", "Beast"], "Unused": []},
        "equivalent": [["Animal", "Beast"]],
        "unsatisfiable": ["Catfish"],
        "complete": True,
        "exact": True,
    }


@pytest.mark.parametrize(
    ("text", "parents", "unsatisfiable"),
    [
        pytest.param("X = k :- a(X). X = k :- b(X). X = k :- c(X). X = k :- d(X).", {}, [], id="one nominal"),
        pytest.param("X = k :- a(X). b(k). c(l). @una", {"a": ["b"]}, [], id="a nominal under @una"),
        pytest.param("X = k :- a(X). X = k :- b(X). ! :- a(X), b(X).", {}, [], id="satisfiable, but not together"),
        pytest.param("id(X, 1) :- a(X). id(X, 1) :- b(X). X = Y :- id(X, N), id(Y, N).", {}, [], id="a key"),
        pytest.param("c(X) :- a(X), b(Y).", {}, [], id="a body in two parts"),
        pytest.param("c(X) :- a(X), b(Y). b(k).", {"a": ["c"]}, [], id="whose other part is a fact"),
        pytest.param("v(X, 1), v(X, 2) :- a(X). Y = Z :- v(X, Y), v(X, Z). c(X) :- b(X).", {"b": ["c"]}, ["a"]),
        pytest.param("r(X, Y), a(Y) :- b(X). ! :- a(X). d(X) :- c(X).", {"c": ["d"]}, ["a", "b"]),
        pytest.param("t(X, Y, Z) :- a(X). b(X) :- t(X, Y, Z).", {"a": ["b"]}, [], id="through three places"),
        pytest.param("@top all b(X) :- a(X).", {"a": ["b"], "b": ["all"]}, []),
    ],
)
def test_plain_rules(text, parents, unsatisfiable):
    assert classified(text) == (parents, unsatisfiable)


def test_a_key_binds_no_unnamed_member(ontology):
    path = ontology(
        'HasKey(:A () (:v)) SubClassOf(:A DataHasValue(:v "1")) ClassAssertion(:A :k) ClassAssertion(:B :k)'
    )
    assert short(dlgp.load(path).classify().parents) == {"A": [], "B": []}


def test_what_holds_of_everything(ontology):
    path = ontology('SubClassOf(owl:Thing :A) Declaration(Class(:B)) DataPropertyAssertion(:v :k "1")')
    hierarchy = dlgp.load(path).classify()
    assert short([hierarchy.parents, hierarchy.equivalent]) == [{"A": [], "B": ["A"]}, [["A", "Thing"]]]


@pytest.mark.parametrize("text", ["a(k). ! :- a(X).", "a(k). v(k, 1). v(k, 2). Y = Z :- v(X, Y), v(X, Z)."])
def test_inconsistent_inputs_have_no_hierarchy(text):
    with pytest.raises(InconsistentError):
        KnowledgeBase().add(text).classify()


def test_a_limit_leaves_classes_undecided():
    hierarchy = KnowledgeBase().add(ENDLESS).classify(limits=Limits(max_facts=0, max_rewritings=0))
    assert not hierarchy.complete and hierarchy.undecided == ("a",) and hierarchy.parents["a"] == ("c",)
    assert "a  (undecided)" in hierarchy.to_text() and hierarchy.to_turtle().startswith("# Incomplete")


def test_an_axiom_that_is_left_out(ontology):
    with pytest.warns(dlgp.DlgpWarning):
        hierarchy = dlgp.load(ontology("SubClassOf(:A ObjectUnionOf(:B :C))")).classify()
    assert not hierarchy.exact and "translated part" in str(hierarchy)


def test_a_tree_draws_each_branch_once():
    kb = KnowledgeBase().add("a(X), b(X) :- c(X). c(X) :- d(X). e(X) :- d(X). d(X) :- e(X).")
    assert str(kb.classify()) == "a\n└─ c\n   └─ d = e\nb\n└─ c  (repeated)\n5 classes, none unsatisfiable"


def test_a_deep_tree_stays_narrow():
    lines = str(KnowledgeBase().add(" ".join(f"c{n}(X) :- c{n + 1}(X)." for n in range(200))).classify()).split("\n")
    assert max(map(len, lines)) < 160 and lines[-2].endswith("c200")


def test_turtle_has_the_same_hierarchy(ontology, tmp_path):
    hierarchy = dlgp.load(ontology(PETS)).classify()
    (tmp_path / "h.ttl").write_text(hierarchy.to_turtle())
    assert dlgp.load(tmp_path / "h.ttl").classify().to_json() == hierarchy.to_json()


def test_dot(ontology):
    dot = dlgp.load(ontology(PETS)).classify().to_dot(labels={"<http://e.org/Cat>": 'a "cat" \\'})
    assert dot.count("->") == 2 and r"""'a \"cat\" \\'""" in dot


def test_schema_queries(ontology):
    kb = dlgp.load(ontology(PETS))
    assert rows(kb, "?(X) :- rdfs:subClassOf(:Pet, X).") == [["Animal"], ["Beast"], ["Pet"], ["Thing"]]
    assert rows(kb, "?(X) :- rdfs:subClassOf(X, owl:Nothing).") == [["Catfish"], ["Nothing"]]
    assert rows(kb, "?(X) :- owl:equivalentClass(:Beast, X).") == [["Animal"], ["Beast"]]
    assert rows(kb, "?(X) :- rdfs:subPropertyOf(:owns, X).") == [["has"], ["holds"], ["owns"]]
    assert len(rows(kb, "?(X) :- owl:Class(X).")) == 9
    assert rows(kb, "?(X) :- owl:Thing(X).") == [["tom"]]
    assert not kb.diagnostics
    kb.add(":Fish(X) :- :Unused(X).")
    assert rows(kb, "? :- rdfs:subClassOf(:Unused, :Fish).") == [[]]


def test_an_incomplete_hierarchy_makes_its_queries_incomplete(ontology):
    kb = dlgp.load(ontology("SubClassOf(:A :B)")).add(ENDLESS)
    queries = PREFIXES + "? :- rdfs:subClassOf(a, c). ?(X) :- owl:Class(X)."
    limits = Limits(max_facts=0, max_rewritings=0)
    assert [found.complete for found in kb.query_all(queries, limits=limits)] == [False, True]
    assert [(found.complete, found.count) for found in kb.query_all(queries)] == [(True, 1), (True, 7)]


@pytest.mark.parametrize("header", ["", "@una "])
def test_explanations(header):
    kb = KnowledgeBase().add(
        header + "b(X) :- a(X). c(X) :- b(X). d(X) :- a(X). ! :- c(X), e(X). a(X), e(X) :- f(X). e(x)."
    )
    below = kb.explain_class("a", below="c")
    assert str(below).startswith("a is below c:") and "d(" not in str(below) and below.complete
    assert len(below.to_json()["subsumption"]["explanation"]["statements"]) == 3
    assert KnowledgeBase().add(below.to_dlgp()).query()
    empty = kb.explain_class("f")
    assert str(empty).startswith("f is unsatisfiable:") and not empty.inconsistent
    assert str(kb.explain_class("f", below="d")).startswith("f is below d, since it is unsatisfiable:")
    assert str(kb.explain_class("c", below="a")) == "It does not follow that c is below a."
    assert kb.explain_class("a").to_json()["subsumption"]["holds"] is False
    assert kb.add("f(k).").explain_class("a").inconsistent


def test_explaining_a_schema_query(ontology):
    kb = dlgp.load(ontology(PETS))
    assert str(kb.explain(PREFIXES + "? :- rdfs:subClassOf(:Cat, :Beast).")).startswith(":Cat is below :Beast:")
    assert str(kb.explain(PREFIXES + "? :- rdfs:subPropertyOf(:owns, :holds).")).startswith(":owns is below :holds:")
    assert "entailed" in str(kb.explain(PREFIXES + "?(X) :- rdfs:subClassOf(:Cat, X)."))
    assert str(kb.add(PREFIXES + "? :- rdfs:subClassOf(:Cat, :Pet).").explain()).startswith(":Cat is below :Pet:")


def test_names_of_classes(ontology):
    kb = dlgp.load(ontology(PETS))
    for name in ":Cat", "Cat", "cat", "http://e.org/Cat", "<http://e.org/Cat>":
        assert str(kb.explain_class(name, below="owl:Thing")).startswith(":Cat is below owl:Thing")
    with pytest.raises(InputError, match="no class :Cats") as error:
        kb.explain_class(":Cats")
    assert error.value.diagnostics[0].hint == "did you mean :Cat?"


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        (["classify", "--show-labels"], "└─ 'cat'"),
        (["classify", "--label-language", "fr-CA"], "└─ 'chat'"),
        (["query", "-q", "?(X) :- :Pet(X).", "--show-labels"], "\n'Tom'\n"),
        (["query", "-q", "?(X) :- :Pet(X).", "--show-labels", "--format", "json"], "http://e.org/tom"),
        (["explain", "--class", "Catfish", "--show-labels"], "'cat'(x)"),
    ],
)
def test_labels(ontology, capsys, command, shown):
    assert main([*command, ontology(PETS)]) == 0
    assert shown in capsys.readouterr().out


def test_names_that_share_a_label_stay_apart():
    text = KnowledgeBase().add("a(X) :- b(X).").classify().to_text(labels={"a": "same\x1b", "b": "same\n"})
    assert text.startswith("'same '[a]\n└─ 'same '[b]")


def test_the_shell(ontology, tmp_path):
    script = f".set labels on\n.classify\n.classify {tmp_path}/h.json\n.explain --class Cat --below Beast\n"
    run = subprocess.run(["dlgp", "shell", ontology(PETS)], input=script, capture_output=True, text=True, check=True)
    assert "└─ 'cat'" in run.stdout and "'cat' is below :Beast:" in run.stdout
    assert json.loads((tmp_path / "h.json").read_text())["unsatisfiable"] == ["<http://e.org/Catfish>"]
