"""Data ranges, and literals that match by value."""

import os
import re

import pytest

from dlgp import Context, InconsistentError, KnowledgeBase
from dlgp.formats.rdf import scan
from dlgp.logic.terms import XSD, literal
from dlgp.logic.values import value_of
from dlgp.owl.data_ranges import DataRanges
from dlgp.owl.datatypes import PLAIN_SPELLING, identity, usual_spellings
from tests.case_files import case_name, cases, check_case
from tests.owl.helpers import EX, TURTLE, functional, manchester, write
from tests.owl.test_exactness import compare

SEEDS = range(int(os.environ.get("DLGP_OWL_SEEDS", "100")))
OURS = [path for path in cases("ontologies") if not path.parent.name.startswith(("sparql-", "schema-"))]


@pytest.mark.parametrize("options", [(), ("--store", "duckdb:"), ("--store", "sqlite:")])
@pytest.mark.parametrize("path", OURS, ids=case_name)
def test_cases(cli, monkeypatch, path, options):
    check_case(cli, monkeypatch, path, *options)


@pytest.mark.parametrize(
    ("data_range", "inside", "outside"),
    [
        ("xsd:byte", ["127", "1.0", '"-3"^^xsd:long', '"4/2"^^owl:rational'], ["128", "1.5", '"1"', "1e0"]),
        ("xsd:decimal", ["1", '"1/4"^^owl:rational'], ['"1/3"^^owl:rational', '"1"^^xsd:float']),
        ("xsd:double[> 5]", ["5.5e0", '"INF"^^xsd:double'], ["5e0", "6", '"NaN"^^xsd:double']),
        ("xsd:float[<= 0.1]", ['"0.1"^^xsd:float'], ['"0.11"^^xsd:float']),
        ("xsd:string[minLength 2, maxLength 3]", ['"éé"', '" ab "^^xsd:token'], ['"a"', '"abcd"', '"ab"@en']),
        (r'xsd:string[pattern "\\d+|^a$"]', ['"12"', '"٣"', '"^a$"'], ['"a"', '"12a"']),
        ('rdf:PlainLiteral[langRange "en"]', ['"a"@en-GB'], ['"a"', '"a"@eng']),
        ("xsd:NCName", ['"a-b"'], ['"a:b"', '"1a"']),
        ("xsd:decimal[totalDigits 3, fractionDigits 1]", ["12.50"], ["1.25", "1234"]),
        (
            'xsd:dateTime[>= "2024-01-01T00:00:00Z"^^xsd:dateTime]',
            ['"2023-12-31T23:00:00-01:00"^^xsd:dateTime', '"2024-01-02T00:00:00"^^xsd:dateTime'],
            ['"2024-01-01T01:00:00"^^xsd:dateTime', '"2025-01-01"^^xsd:date'],
        ),
        ("(xsd:integer and not {1, 2})", ["3"], ["01", "2.5"]),
        ("Teen", ["13", '"19"^^xsd:int'], ["20"]),
    ],
)
def test_members(tmp_path, data_range, inside, outside):
    frames = "Datatype: Teen EquivalentTo: xsd:integer[>= 13, < 20]\n"
    facts = "".join(f"\nIndividual: i{place} Facts: v {term}" for place, term in enumerate(inside + outside))
    kb = KnowledgeBase().load(write(tmp_path, manchester(f"{frames}Class: A EquivalentTo: v some {data_range}{facts}")))
    assert set(kb.query("?(X) :- :A(X).")) == {(f"<{EX}i{place}>",) for place in range(len(inside))}
    assert not kb.diagnostics
    for term in inside + outside:
        text = manchester(f"{frames}DataProperty: v Range: {data_range}\nIndividual: a Facts: v {term}")
        kb = KnowledgeBase().load(write(tmp_path, text))
        if term in inside:
            assert kb.query("?(X) :- :v(X, Y).").count == 1
        else:
            with pytest.raises(InconsistentError):
                kb.query("?(X) :- :v(X, Y).")


def test_the_short_cuts_agree_with_the_values():
    texts = ["0", "-0", "1", "01", "-1", "99", "127", "128", "-129", "1.0", "1.5", "1.50", "-0.0", "1e3", "true", "x"]
    texts += [
        f"2023-{day}{rest}" for day in ("02-28", "02-29", "04-31") for rest in ("", "Z", "T24:00:00", "T00:00:00")
    ]
    names = ["string", "boolean", "decimal", "integer", "byte", "unsignedByte", "negativeInteger", "positiveInteger"]
    names += ["double", "float", "date", "dateTime", "dateTimeStamp", "gYear", "anyURI", "token"]
    terms = {literal(text, XSD + name) for text in texts for name in names}
    for name in names:
        usual = [term for term in terms if re.fullmatch(usual_spellings(f"<{XSD}{name}>"), term)]
        assert all(map(DataRanges({})[f"<{XSD}{name}>"].contains, usual)), name
    plain = [identity(value_of(term)) for term in terms if re.fullmatch(PLAIN_SPELLING, term)]
    assert 20 < len(plain) == len(set(plain))


MIXED = """Class: Adult EquivalentTo: age some xsd:integer[>= 18]
Class: Senior SubClassOf: age some xsd:int[>= 65]
DataProperty: age Range: xsd:nonNegativeInteger
Individual: a Facts: age "42"^^xsd:int
Individual: b Facts: age 42
Individual: c Facts: age 7
Individual: d Types: Senior
"""
ANSWERS = {"?(X) :- :Adult(X).": "abd", "?(X) :- :age(X, 42.0).": "ab", "?(X) :- :age(X, V), :age(:b, V).": "ab"}


@pytest.mark.parametrize("strategy", ["auto", "chase", "rewrite", "compiled", "combined", "guarded"])
def test_every_strategy(tmp_path, strategy):
    kb = KnowledgeBase().load(write(tmp_path, manchester(MIXED)))
    for query, names in ANSWERS.items():
        found = kb.query(query, strategy=strategy)
        assert (list(found), found.exact, found.complete) == ([(f"<{EX}{name}>",) for name in names], True, True)
    assert kb.query("?(X, Y) :- :age(X, Y).", strategy=strategy).count == 3


def test_the_other_calls(tmp_path, cli):
    path = write(tmp_path, manchester(MIXED))
    (context := tmp_path / "context.dlgp").write_text(f"! :- <{EX}Senior>(X).")
    assert KnowledgeBase().load(path).query("?(X) :- :age(X, 42).", context=Context(context)).count == 2
    assert KnowledgeBase().load(path).classify().parents[f"<{EX}Senior>"] == (f"<{EX}Adult>",)
    for command in ("analyse",), ("rewrite", "-q", "?(X) :- :Adult(X)."), ("explain", "-q", "? :- :age(:a, 42)."):
        assert cli(command[0], path, *command[1:]).code == 0
    assert cli("convert", path, "--strict", "-o", plain := str(tmp_path / "plain.dlgp")).code == 0
    assert KnowledgeBase().load(plain).query("?(X) :- :Adult(X).").count == 3
    assert (
        "XMLSchema#nonNegativeInteger" not in cli("saturate", write(tmp_path, manchester(MIXED.split("\n", 2)[2]))).out
    )


def test_facts_added_later_are_checked(tmp_path):
    kb = KnowledgeBase().load(write(tmp_path, manchester(MIXED)))
    assert kb.add(":age(X, Y) :- years(X, Y). years(e, 018).").query("?(X) :- :Adult(X).").count == 4
    with pytest.raises(InconsistentError):
        kb.add("years(f, -1).").query("?(X) :- :Adult(X).")


@pytest.mark.parametrize(("value", "code"), [(f'"5"^^<{XSD}integer>', 0), (f'"5"^^<{XSD}byte>', 0), ('"five"', 4)])
def test_a_file_read_in_bulk(tmp_path, cli, monkeypatch, value, code):
    monkeypatch.setattr(scan, "SCANNED_CHARACTERS", 0)
    data = write(tmp_path, f'<{EX}a> <{EX}v> "1"^^<{XSD}integer> .\n<{EX}b> <{EX}v> {value} .\n', "data.nt")
    ontology = write(tmp_path, TURTLE + ":v rdfs:range xsd:integer .")
    run = cli("query", ontology, data, "-q", "?(X) :- :v(X, 5).", "--format", "json")
    assert (run.code, [found["count"] for found in run.json["queries"]]) == (code, [] if code else [1])


@pytest.mark.parametrize("axiom", ["DisjointDataProperties(:v :w)", "NegativeDataPropertyAssertion(:v :a 1)"])
def test_conflicts_by_value(tmp_path, axiom):
    """HermiT compares spellings in these."""
    facts = 'DataPropertyAssertion(:v :a "01"^^xsd:int) DataPropertyAssertion(:w :a 1)'
    with pytest.raises(InconsistentError):
        KnowledgeBase().load(write(tmp_path, functional(f"{axiom} {facts}"))).query("?(X) :- :v(X, Y).")


def test_an_unnamed_value_with_few_choices_is_not_exact(tmp_path):
    axioms = """ClassAssertion(DataSomeValuesFrom(:v xsd:boolean) :a) ClassAssertion(:C :a)
        SubClassOf(DataHasValue(:v "true"^^xsd:boolean) :B) SubClassOf(DataHasValue(:v "false"^^xsd:boolean) :B)"""
    kb = KnowledgeBase().load(write(tmp_path, functional(axioms)))
    assert [kb.query(f"?(X) :- :{name}(X).").exact for name in "BC"] == [False, True]


DATA_AXIOMS = [
    *["SubClassOf(DataSomeValuesFrom($U $D) $C)"] * 5,
    *["SubClassOf($C DataSomeValuesFrom($U $D))"] * 3,
    *["SubClassOf($C DataAllValuesFrom($U $D))", "SubClassOf(DataHasValue($U $W) $C)"] * 2,
    "DataPropertyRange($U $D)",
    "SubClassOf($C DataHasValue($U $W))",
    "SubClassOf($C DataMinCardinality(2 $U $D))",
    "SubClassOf($C DataMaxCardinality(1 $U $D))",
    "SubClassOf($C ObjectComplementOf(DataSomeValuesFrom($U $D)))",
    "SubClassOf($C ObjectComplementOf(DataAllValuesFrom($U $D)))",
    "SubClassOf(DataAllValuesFrom($U $D) $C)",
    "SubDataPropertyOf(:v :w)",
    "FunctionalDataProperty($U)",
    "HasKey(owl:Thing () ($U))",
]
DATA = [
    *["ClassAssertion($C $I)", "DataPropertyAssertion($U $I $W)"] * 4,
    "ClassAssertion(ObjectComplementOf(DataHasValue($U $W)) $I)",
]


def test_agreement_with_hermit(tmp_path):
    flags = [exact for _, exact in compare(tmp_path, ((DATA_AXIOMS, 7), (DATA, 6)), SEEDS)]
    print(f"{sum(flags)} of {len(flags)} exact")
    assert sum(flags) > 0.7 * len(flags) > len(SEEDS)


def test_a_proof_says_what_each_range_is(tmp_path, cli):
    frames = """DataProperty: age
    Class: Adult EquivalentTo: age some xsd:integer[>= 18]
    Class: Answer EquivalentTo: age value 42
    Individual: ann Facts: age "42"^^xsd:int"""
    out = cli("explain", write(tmp_path, manchester(frames)), "-q", "? :- :Adult(X), :Answer(X).").out
    assert re.search(r'aux:integer_minInclusive_18\("42"\^\^xsd:int\) +true of the value', out)
    assert "byValue:age(:ann, 42)" in out
    assert "urn:" not in out
