import pytest

from dlgp.owl.reader import read_ontologies
from tests.owl.helpers import EX, TURTLE, lines, write

MAIN = f"Prefix(:=<{EX}>)\nOntology(<{EX}main>\nImport(<{EX}v1/base>)\nSubClassOf(:A :B))"
BASE = TURTLE + f"<{EX}v1/base> a owl:Ontology ; owl:imports :main . :B rdfs:subClassOf :C ."
BOTH = ["B(X) :- A(X)", "C(X) :- B(X)"]


def translated(*paths):
    program, diagnostics = read_ontologies(paths)
    assert diagnostics == []
    return lines(program)


def test_from_another_input(tmp_path):
    (tmp_path / "far").mkdir()
    assert translated(write(tmp_path, MAIN), write(tmp_path / "far", BASE, "other.ttl")) == BOTH


@pytest.mark.parametrize("name", ["base.ttl", "base.owl", "anything.ttl"])
def test_from_the_same_folder(tmp_path, name):
    write(tmp_path, TURTLE + f":x a owl:Ontology ; rdfs:seeAlso <{EX}v1/base> . :X rdfs:subClassOf :Y .", "a.ttl")
    write(tmp_path, BASE, name)
    assert translated(write(tmp_path, MAIN)) == BOTH


def test_by_version(tmp_path):
    write(tmp_path, TURTLE + f":base a owl:Ontology ; owl:versionIRI <{EX}v1/base> . :B rdfs:subClassOf :C .", "b.ttl")
    assert translated(write(tmp_path, MAIN)) == BOTH


@pytest.mark.parametrize(
    "entry",
    [
        f'<uri name="{EX}v1/base" uri="my%20imports/base"/>',
        f'<group xml:base="my%20imports/"><uri name="{EX}v1/base" uri="base"/></group>',
        f'<rewriteURI uriStartString="{EX}v1/" rewritePrefix="my imports/"/>',
    ],
)
def test_from_a_catalog(tmp_path, entry):
    (tmp_path / "my imports").mkdir()
    write(tmp_path / "my imports", BASE, "base")
    write(
        tmp_path, f'<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">{entry}</catalog>', "catalog-v001.xml"
    )
    assert translated(write(tmp_path, MAIN)) == BOTH


def test_a_missing_import_says_how_to_supply_it(tmp_path):
    write(tmp_path, f'<catalog><uri name="{EX}v1/base" uri="{EX}elsewhere"/></catalog>', "catalog-v001.xml")
    write(tmp_path, TURTLE + ":other a owl:Ontology . :X rdfs:subClassOf :Y .", "base.ttl")
    program, (warning,) = read_ontologies([write(tmp_path, MAIN)])
    assert (warning.severity, warning.code, warning.span.line) == ("warning", "missing-import", 3)
    assert "catalog-v001.xml" in warning.hint
    assert lines(program) == BOTH[:1]


def test_typing_an_import_does_not_supply_it(tmp_path):
    path = write(tmp_path, TURTLE + ":main a owl:Ontology ; owl:imports :main, :base . :base a owl:Ontology .")
    assert [found.code for found in read_ontologies([path])[1]] == ["missing-import"]


def test_a_broken_import_is_an_error(tmp_path):
    path = write(tmp_path, BASE + " ]", "base.ttl")
    _, (error,) = read_ontologies([write(tmp_path, MAIN)])
    assert (error.severity, error.span.file) == ("error", path)


def test_blank_nodes_belong_to_their_file(tmp_path):
    first = write(tmp_path, TURTLE + ":A rdfs:subClassOf _:x . _:x owl:complementOf :B .", "first.ttl")
    second = write(tmp_path, TURTLE + ":C a owl:Class . _:x :p :a .", "second.ttl")
    assert translated(first, second) == ["! :- A(X), B(X)", "p(X1, a)"]


def test_declarations_reach_across_files(tmp_path):
    first = write(tmp_path, TURTLE + ":note rdfs:domain :A . :B a owl:Class ; :note 1 .", "first.ttl")
    second = write(tmp_path, TURTLE + ":note a owl:AnnotationProperty .", "second.ttl")
    assert translated(first, second) == ["A(X) :- note(X, Y)"]


def place(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write(folder, text, name)
    return str(folder / next(iter(files)))


NAMELESS = TURTLE + ":B rdfs:subClassOf :C ."


@pytest.mark.parametrize(
    "entry", ['<nextCatalog catalog="lib/next.xml"/>', f'<delegateURI uriStartString="{EX}" catalog="lib/next.xml"/>']
)
def test_from_a_further_catalog(tmp_path, entry):
    further = '<nextCatalog catalog="../catalog-v001.xml"/><uriSuffix uriSuffix="/base" uri="x"/>'
    files = {
        "main.ofn": MAIN,
        "catalog-v001.xml": f'<catalog><nextCatalog catalog="catalog-v001.xml"/>{entry}</catalog>',
        "lib/next.xml": f"<catalog>{further}</catalog>",
        "lib/x": NAMELESS,
    }
    assert translated(place(tmp_path, files)) == BOTH


def test_an_exact_entry_wins_over_a_rewriting(tmp_path):
    entries = f'<rewriteURI uriStartString="{EX}v1/" rewritePrefix="./"/><uri name="{EX}v1/base" uri="x"/>'
    files = {"main.ofn": MAIN, "catalog-v001.xml": f"<catalog>{entries}</catalog>", "base": TURTLE, "x": NAMELESS}
    assert translated(place(tmp_path, files)) == BOTH


@pytest.mark.parametrize(
    "main",
    [
        MAIN.replace(f"{EX}v1/base", "../my%20lib/b.ttl"),
        MAIN.replace(f"{EX}v1/base", "FOLDER/my%20lib/b.ttl"),
        f"Prefix: : <{EX}>\nOntology: Import: <file:../my%20lib/b.ttl> Class: A SubClassOf: B",
        TURTLE + f"@base <{EX}o/main> . <> a owl:Ontology ; owl:imports <../my%20lib/b.ttl> . :A rdfs:subClassOf :B .",
        f'<Ontology ontologyIRI="{EX}o/main"><Import>../my%20lib/b.ttl</Import>'
        f'<SubClassOf><Class IRI="{EX}A"/><Class IRI="{EX}B"/></SubClassOf></Ontology>',
    ],
    ids=range(5),
)
def test_by_its_path(tmp_path, main):
    files = {"o/main.owl": main.replace("FOLDER", tmp_path.as_uri()), "my lib/b.ttl": NAMELESS}
    assert translated(place(tmp_path, files)) == BOTH


@pytest.mark.parametrize("name", ["lib/deep/base.ttl", "lib/anything.ttl"])
def test_from_a_subfolder(tmp_path, name):
    files = {"main.ofn": MAIN, "a/base.ttl": TURTLE + ":X rdfs:subClassOf :Y .", name: BASE}
    assert translated(place(tmp_path, files)) == BOTH


def test_an_import_looks_where_its_importer_did(tmp_path):
    files = {"top.ttl": TURTLE + ":top owl:imports :main .", "a/main.ofn": MAIN, "b/x.ttl": BASE}
    assert translated(place(tmp_path, files)) == BOTH
