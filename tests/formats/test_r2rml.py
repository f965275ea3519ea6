"""R2RML mappings, on real databases."""

from contextlib import nullcontext

import pytest

import dlgp
from dlgp.inputs.reading import read_stated
from dlgp.logic.terms import XSD
from dlgp.stores.relational.hosting import StoreHost
from dlgp.syntax.extended_writer import ExtendedWriter
from dlgp.syntax.writer import Writer
from tests.servers import new_url, run_sql

HEADER = """@prefix rr: <http://www.w3.org/ns/r2rml#> . @prefix : <http://e.org/> . @base <http://b.org/> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> . @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix owl: <http://www.w3.org/2002/07/owl#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"""
SQLITE, DUCKDB, POSTGRESQL, MYSQL = "sqlite:{path}", "duckdb:{path}", "{postgresql}", "{mysql}"
TABLE = 'rr:logicalTable [ rr:tableName "t" ]'
SUBJECT = 'rr:subjectMap [ rr:template "http://e.org/{id}" ]'


def pair(predicate, object_map):
    return f"rr:predicateObjectMap [ rr:predicate {predicate} ; rr:objectMap [ {object_map} ] ]"


def triples_map(*parts, name="m"):
    return f"<#{name}> " + " ;\n".join(parts) + " .\n"


def value_map(object_map):
    return triples_map(TABLE, SUBJECT, pair(":p", object_map))


@pytest.fixture
def write(tmp_path):
    def write(text, name="mapping.ttl"):
        (tmp_path / name).write_text(HEADER + text, "utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def database(tmp_path):
    def database(*statements, kind=SQLITE):
        run_sql(url := new_url(kind, tmp_path), *statements)
        return url

    return database


def ask(kb, query):
    answers = kb.query(query)
    assert answers.complete
    return {" ".join(map(str, row)) for row in answers}


def answers(url, query, *files):
    with dlgp.load(*files, store=url) as kb:
        return ask(kb, query)


def typed(text, name):
    return f'"{text}"^^<{XSD}{name}>'


@pytest.mark.parametrize("kind", [SQLITE, DUCKDB, POSTGRESQL, MYSQL])
def test_natural_literals(kind, write, database):
    binary = {POSTGRESQL: ("BYTEA", r"'\x89ab61'"), DUCKDB: ("BLOB", r"'\x89\xABa'")}.get(kind, ("BLOB", "X'89AB61'"))
    cells = [
        ("INTEGER", "-7", "-7"),
        ("DECIMAL(8, 2)", "20", typed("20", "decimal")),
        ("DECIMAL(8, 2)", "0.5", "0.5"),
        ("DOUBLE PRECISION", "30", "3.0E1"),
        ("BOOLEAN", "TRUE", "true"),
        ("DATE", "'2020-02-29'", typed("2020-02-29", "date")),
        ("TIMESTAMP", "'2020-02-29 10:00:01'", typed("2020-02-29T10:00:01", "dateTime")),
        ("TIME", "'09:30:00'", typed("09:30:00", "time")),
        ("VARCHAR(9)", "''", '""'),
        ("VARCHAR(9)", "'1'", '"1"'),
        ("CHAR(3)", "'a'", '"a  "' if kind == POSTGRESQL else '"a"'),
        (*binary, typed("89AB61", "hexBinary")),
    ]
    url = database(
        f"CREATE TABLE t (id INTEGER, {', '.join(f'c{n} {cell[0]} NULL' for n, cell in enumerate(cells))})",
        f"INSERT INTO t VALUES (1, {', '.join(cell[1] for cell in cells)}), (2{', NULL' * len(cells)})",
        kind=kind,
    )
    pairs = [pair(":p", f'rr:column "C{n}"') for n in range(len(cells))]
    expected = {f"<http://e.org/1> {cell[2]}" for cell in cells}
    for table in TABLE, 'rr:logicalTable [ rr:sqlQuery "SELECT * FROM t;" ]':
        with dlgp.load(write(triples_map(table, SUBJECT, *pairs)), store=url) as kb:
            assert ask(kb, "?(S, O) :- :p(S, O).") == expected
            for _, _, term in cells if table == TABLE else ():
                assert ask(kb, f"?(S) :- :p(S, {term}).") == {"<http://e.org/1>"}
            kb.add("X = Y :- same(X, Y).")  # now the facts are read whole
            assert ask(kb, "?(S, O) :- :p(S, O).") == expected


@pytest.mark.parametrize(
    ("object_map", "cell", "term"),
    [
        ('rr:template "http://e.org/{v}/{id}"', "a b/é'%", "<http://e.org/a%20b%2Fé%27%25/1>"),
        ('rr:template "x/{v}"', "http://a", "<http://b.org/x/http%3A%2F%2Fa>"),
        ('rr:template "{v}://x"', "ftp", "<ftp://x>"),
        (r'rr:template "\\{{v}\\} \\\\" ; rr:termType rr:Literal', "a b", r'"{a b} \\"'),
        ('rr:template "{id}" ; rr:termType rr:Literal', "", '"1"'),
        ('rr:column "v" ; rr:termType rr:IRI', "mailto:a@b", "<mailto:a@b>"),
        ('rr:column "v" ; rr:termType rr:IRI', "a/../b", "<http://b.org/a/../b>"),
        ('rr:column "v" ; rr:language "en-gb"', "tea", '"tea"@en-GB'),
        ('rr:column "v" ; rr:datatype xsd:short', "12", typed("12", "short")),
        ('rr:column "v" ; rr:datatype :own', "12", '"12"^^<http://e.org/own>'),
        ('rr:column "id" ; rr:datatype xsd:string', "", '"1"'),
        ('rr:column "f" ; rr:datatype xsd:decimal', "", "250.5"),
        (r'rr:column "\"odd \"\"; --\""', "", '"odd"'),
        ('rr:constant "a"@en', "", '"a"@en'),
    ],
)
def test_term_maps(object_map, cell, term, write, database, tmp_path):
    quoted = cell.replace("'", "''")
    create = 'CREATE TABLE t (id INTEGER, v TEXT, f REAL, "odd ""; --" TEXT)'
    url = database(create, f"INSERT INTO t VALUES (1, '{quoted}', 250.5, 'odd')")
    mapping = write(value_map(object_map))
    stated = read_stated([mapping]).stated
    (rules := tmp_path / "rules.dlgp").write_text("\n".join(ExtendedWriter(Writer({})).program(stated)), "utf-8")
    for file in mapping, rules:
        assert answers(url, "?(O) :- <http://e.org/p>(S, O).", file) == {term}
    assert answers(url, f"?(S) :- :p(S, {term}).", mapping) == {"<http://e.org/1>"}


@pytest.mark.parametrize("rules", ["", "X = Y :- same(X, Y)."])
@pytest.mark.parametrize("more", ["rr:termType rr:IRI", "rr:datatype xsd:integer"])
def test_a_value_that_gives_no_term_is_an_error(more, rules, write, database):
    url = database("CREATE TABLE t (id INTEGER, v TEXT)", "INSERT INTO t VALUES (1, 'a b')")
    with dlgp.load(write(value_map(f'rr:column "v" ; {more}')), store=url) as kb:
        kb.add(rules)
        with pytest.raises(dlgp.InputError) as raised:
            kb.query("?(O) :- :p(S, O).")
    assert [(one.code, one.span.line) for one in raised.value.diagnostics] == [("data-error", 6)]


PEOPLE = (
    "CREATE TABLE t (id INTEGER, boss INTEGER, town TEXT, kind TEXT, verb TEXT)",
    "INSERT INTO t VALUES (1, 2, 'x', 'A', 'p'), (2, NULL, 'x', 'B', 'q')",
    "INSERT INTO t VALUES (3, 2, 'y', 'A', NULL), (4, 9, 'y', NULL, 'p')",
)
JOIN = 'rr:parentTriplesMap <#m> ; rr:joinCondition [ rr:child "boss" ; rr:parent "id" ]'


def short(rows):
    return {row.replace("<http://e.org/", "").replace(">", "") for row in rows}


def test_joins(write, database, tmp_path):
    both = JOIN + ', [ rr:child "town" ; rr:parent "town" ]'
    mapping = write(triples_map(TABLE, SUBJECT, pair(":p", JOIN), pair(":q", both), pair(":r", JOIN.split(";")[0])))
    (table := tmp_path / "T.csv").write_text("id,boss,town\n1,2,x\n2,,x\n3,2,y\n4,9,y\n")
    for kb in dlgp.load(mapping, store=database(*PEOPLE)), dlgp.load(mapping, table):
        with kb:
            for rules in "", "X = Y :- same(X, Y).":
                kb.add(rules)
                assert short(ask(kb, "?(S, O) :- :p(S, O).")) == {"1 2", "3 2"}
                assert short(ask(kb, "?(S, O) :- :q(S, O).")) == {"1 2"}
                assert short(ask(kb, "?(S, O) :- :r(S, O).")) == {"1 1", "2 2", "3 3", "4 4"}


def test_constants_hold_only_if_there_is_a_row(write, database):
    mapping = write(triples_map(TABLE, "rr:subject :a", pair(":p", "rr:constant :b")))
    assert short(answers(database(*PEOPLE), "?(S, O) :- :p(S, O).", mapping)) == {"a b"}
    assert not answers(database(PEOPLE[0]), "?(S, O) :- :p(S, O).", mapping)


VARIED = triples_map(
    TABLE,
    SUBJECT,
    pair("rdf:type", 'rr:template "http://e.org/{kind}"'),
    pair(":in", 'rr:column "town" ; rr:termType rr:BlankNode'),
    pair(":boss", JOIN),
    pair(":code", 'rr:column "town"'),
    'rr:predicateObjectMap [ rr:predicateMap [ rr:template "http://e.org/{verb}" ] ; rr:object :o ]',
) + triples_map(
    TABLE,
    'rr:subjectMap [ rr:template "{town}" ; rr:termType rr:BlankNode ]',
    pair(":name", 'rr:column "town"'),
    name="n",
)
AS_RDF = """:1 a :A ; :in _:x ; :boss :2 ; :code "x" ; :p :o . :2 a :B ; :in _:x ; :code "x" ; :q :o .
:3 a :A ; :in _:y ; :boss :2 ; :code "y" . :4 :in _:y ; :code "y" ; :p :o . _:x :name "x" . _:y :name "y" ."""
SOME_BOSS = "[ a owl:Restriction ; owl:onProperty :boss ; owl:someValuesFrom :A ]"


@pytest.mark.parametrize(
    "axioms",
    [
        f":A rdfs:subClassOf :C, {SOME_BOSS} . :boss rdfs:range :C .",
        f":A rdfs:subClassOf :C, {SOME_BOSS} . {SOME_BOSS} rdfs:subClassOf :C . :in rdfs:domain :A .",
        "owl:Thing rdfs:subClassOf :C .",
        ':code a owl:DatatypeProperty . [ a owl:Restriction ; owl:onProperty :code ; owl:hasValue "y"^^xsd:token ]'
        " rdfs:subClassOf :C .",
        ":code a owl:DatatypeProperty . :in rdfs:domain :D . :D owl:hasKey (:code) . :B rdfs:subClassOf :C .",
        ":in a owl:InverseFunctionalProperty . :B rdfs:subClassOf :C .",
    ],
)
def test_an_ontology_finds_what_it_would_in_rdf(axioms, write, database):
    ontology, queries = write(axioms, "ontology.ttl"), ["?(X) :- :C(X).", "?(X) :- :p(X, :o), :A(X).", "? :- :C(:1)."]
    queries += ["?(X, N) :- :in(X, T), :name(T, N).", "?(X) :- :boss(X, Y), :C(Y).", "?(X) :- owl:Thing(X)."]
    with (
        dlgp.load(ontology, write(VARIED), store=database(*PEOPLE)) as mapped,
        dlgp.load(ontology, write(AS_RDF, "data.ttl")) as plain,
    ):
        assert ask(plain, queries[0])
        for query in queries:
            assert ask(mapped, query) == ask(plain, query), query


def test_sparql_sees_the_same_graph(write, database):
    query = "SELECT ?s ?p ?o WHERE { ?s ?p ?o FILTER (!isBlank(?s) && !isBlank(?o)) }"
    blank = "SELECT (COUNT(DISTINCT ?t) AS ?n) WHERE { ?s <http://e.org/in> ?t }"
    url = database(*PEOPLE, "CREATE TABLE pairs (a TEXT, b TEXT)", "INSERT INTO pairs VALUES ('a', 'b')")
    with dlgp.load(write(VARIED), store=url) as mapped, dlgp.load(write(AS_RDF, "data.ttl")) as plain:
        assert ask(mapped, query) == ask(plain, query)
        assert ask(mapped, blank) == {"2"}
        assert ask(mapped, "?(A) :- pairs(A, B), :A(:1).") == {"a"}


def test_work_kept_for_one_query_does_not_starve_the_next(write, database):
    with dlgp.load(write(VARIED + value_map('rr:column "town"').replace("#m", "#k")), store=database(*PEOPLE)) as kb:
        for query in ":code(X, Y)", ":p(X, Y), #isliteral(Y)", ":in(X, _)", ":name(_, Y), :code(X, Y)":
            assert short(ask(kb, f"?(X) :- {query}.")) == {"1", "2", "3", "4"}
        assert ask(kb, "?(Y) :- :name(X, Y).") == {'"x"', '"y"'}


def test_same_as_is_equality(write, database):
    mapping = write(triples_map(TABLE, SUBJECT, pair("owl:sameAs", JOIN), pair(":p", 'rr:column "kind"')))
    assert answers(database(*PEOPLE), "?(K) :- :p(:1, K).", mapping) == {'"A"', '"B"'}


@pytest.mark.parametrize("kind", [SQLITE, POSTGRESQL])
def test_a_changed_table_is_read_again(kind, write, database):
    with dlgp.load(write(VARIED), store=(url := database(*PEOPLE, kind=kind))) as kb:
        query = "?(N) :- :B(X), :in(X, T), :name(T, N)."
        assert ask(kb, query) == {'"x"'}
        run_sql(url, "INSERT INTO t VALUES (5, 1, 'z', 'B', NULL), (6, 1, 'z', 'New', NULL)")
        assert ask(kb, query) == {'"x"', '"z"'}
        assert short(ask(kb, "?(X) :- :New(X).")) == {"6"}


def test_an_iri_becomes_a_key(write, database):
    """Reading any other row of the view is an overflow."""
    url = database(
        "CREATE TABLE o (id INTEGER PRIMARY KEY, boss INTEGER, n INTEGER)",
        "CREATE INDEX i ON o (boss)",
        "INSERT INTO o VALUES (1, 7, 5), (2, 8, -9223372036854775807 - 1), (7, 0, 0), (8, 0, 0)",
        "CREATE VIEW t AS SELECT id, boss, abs(n) AS n FROM o",
    )
    mapping = write(triples_map(TABLE, SUBJECT, pair(":boss", JOIN), pair(":n", 'rr:column "n"')))
    ontology = write(":leads owl:inverseOf :boss .", "ontology.ttl")
    assert answers(url, "?(N) :- :leads(:7, X), :n(X, N).", ontology, mapping) == {"5"}
    sparql = "PREFIX : <http://e.org/> SELECT ?n { :7 :leads ?x OPTIONAL { :7 :leads ?x . ?x :n ?n } FILTER (?n > 0) }"
    assert answers(url, sparql, ontology, mapping) == {"5"}
    with pytest.raises(dlgp.InputError, match="overflow"):
        answers(url, "?(N) :- :leads(Y, X), :n(X, N).", ontology, mapping)


def test_postgresql_minds_the_case_of_a_column(write, database):
    url = database('CREATE TABLE t ("ID" INTEGER, "Name" TEXT)', "INSERT INTO t VALUES (1, 'a')", kind=POSTGRESQL)
    assert answers(url, "?(O) :- :p(S, O).", write(value_map(r'rr:column "\"Name\""'))) == {'"a"'}
    with pytest.raises(dlgp.InputError, match=r"mapping.ttl:6:.* no column name"):
        answers(url, "?(O) :- :p(S, O).", write(value_map('rr:column "Name"')))


def test_a_query_cannot_write(write, database):
    url = database(*PEOPLE)
    table = 'rr:logicalTable [ rr:sqlQuery "SELECT id FROM t; DELETE FROM t" ]'
    with pytest.raises(dlgp.InputError, match=r"mapping.ttl:4:"):
        answers(url, "?(O) :- :p(S, O).", write(triples_map(table, SUBJECT, pair(":p", 'rr:column "id"'))))
    assert run_sql(url, "SELECT count(*) FROM t") == [(4,)]


@pytest.mark.parametrize(
    ("text", "code", "line", "words"),
    [
        (triples_map(TABLE), "bad-mapping", 4, "no rr:subjectMap"),
        (triples_map(SUBJECT), "bad-mapping", 4, "no rr:logicalTable"),
        (triples_map(TABLE, SUBJECT, "rr:subject :a"), "bad-mapping", 6, "only one"),
        (triples_map(TABLE, 'rr:subject "a"'), "bad-mapping", 5, "must be an IRI"),
        (triples_map(TABLE.replace('"t"', '"t; DROP TABLE t"'), SUBJECT), "bad-mapping", 4, "not the name of a table"),
        (triples_map(TABLE, SUBJECT.replace("]", "; rr:termType rr:Literal ]")), "bad-mapping", 5, "term type"),
        (value_map(""), "bad-mapping", 6, "no rr:constant or"),
        (value_map('rr:colum "v"'), "bad-mapping", 6, "no property rr:colum"),
        (value_map("rr:column :v"), "bad-mapping", 6, "must be a string"),
        (value_map('rr:template "a{v"'), "bad-mapping", 6, "stray brace"),
        (value_map('rr:template "a{}"'), "bad-mapping", 6, "empty"),
        (value_map('rr:template "{v} {w}"'), "bad-mapping", 6, "no IRI may hold"),
        (value_map('rr:column "v" ; rr:language "german"'), "bad-mapping", 6, "language tag"),
        (value_map('rr:column "v" ; rr:language "de" ; rr:datatype :d'), "bad-mapping", 6, "only one"),
        (value_map('rr:column "v" ; rr:language "de" ; rr:termType rr:IRI'), "bad-mapping", 6, "only a literal"),
        (value_map("rr:parentTriplesMap <#n>"), "bad-mapping", 6, "not a triples map"),
        (
            value_map("rr:parentTriplesMap <#n>") + triples_map(TABLE.replace('"t"', '"u"'), SUBJECT, name="n"),
            *("bad-mapping", 6, "needs an rr:joinCondition"),
        ),
        (triples_map(TABLE, SUBJECT.replace("]", "; rr:graph :g ]")), "named-graphs", 5, "merged"),
        (triples_map(TABLE, SUBJECT, pair("rdfs:subClassOf", JOIN)), "mapped-axiom", 6, "plain facts"),
        (triples_map(TABLE, SUBJECT) + ":A rdfs:subClassOf :B .", "not-mapping", 6, "left out"),
        (triples_map("<http://semweb.mmlab.be/ns/rml#logicalSource> []", SUBJECT), "not-r2rml", 1, "RML"),
    ],
)
def test_diagnostics(text, code, line, words, write):
    (found,) = read_stated([write(text)]).diagnostics
    assert (found.code, found.span.line, found.severity == "error") == (code, line, code == "bad-mapping")
    assert words in found.message


def test_a_file_that_only_declares_the_prefix_is_data(write):
    stated, diagnostics, *_ = read_stated([write(":a :p :b .")])
    assert stated.is_pure and not diagnostics and len(stated.pure.fact_predicates()) == 1


@pytest.mark.parametrize("kind", [SQLITE, POSTGRESQL])
@pytest.mark.parametrize(
    ("sql_type", "cell", "datatype", "is_read", "fits"),
    [
        ("VARCHAR(9)", "'a'", "string", False, True),
        ("VARCHAR(9)", "'a'", "integer", True, False),
        ("INTEGER", "-1", "int", False, True),
        ("INTEGER", "-1", "nonNegativeInteger", True, False),
        ("BIGINT", "5000000000", "int", True, False),
        ("DECIMAL(8, 2)", "1.5", "decimal", False, True),
        ("DECIMAL(8, 2)", "2", "integer", True, True),
        ("DATE", "'2024-01-02'", "date", False, True),
    ],
)
def test_a_range_reads_no_row_if_the_type_of_the_column_settles_it(
    write, database, monkeypatch, kind, sql_type, cell, datatype, is_read, fits
):
    url = database(f"CREATE TABLE t (id INTEGER, v {sql_type})", f"INSERT INTO t VALUES (1, {cell})", kind=kind)
    ontology = write(f":p a owl:DatatypeProperty ; rdfs:range xsd:{datatype} .", "ontology.ttl")
    read, rows = [], StoreHost.rows
    monkeypatch.setattr(StoreHost, "rows", lambda *given: read.extend(found := list(rows(*given))) or iter(found))
    with dlgp.load(ontology, write(value_map('rr:column "v"')), store=url) as kb:
        with nullcontext() if fits else pytest.raises(dlgp.InconsistentError):
            assert not kb.query("?(V) :- <http://e.org/p>(<http://e.org/2>, V).")
        assert any(read) == is_read


@pytest.mark.parametrize(("sql_type", "datatype"), [("INT", "int"), ("DECIMAL", "decimal"), ("DATE", "date")])
def test_a_range_finds_the_text_that_sqlite_lets_into_any_column(write, database, sql_type, datatype):
    url = database(f"CREATE TABLE t (id INTEGER, v {sql_type})", "INSERT INTO t VALUES (1, 'soon')")
    ontology = write(f":p a owl:DatatypeProperty ; rdfs:range xsd:{datatype} .", "ontology.ttl")
    with dlgp.load(ontology, write(value_map('rr:column "v"')), store=url) as kb, pytest.raises(dlgp.InconsistentError):
        kb.query("?(V) :- <http://e.org/p>(<http://e.org/2>, V).")
