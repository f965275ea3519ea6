"""Spark's reading of CSV against Python's."""

import gzip
import random
import re
from contextlib import closing

import pytest

from dlgp import Context, InputError, KnowledgeBase
from dlgp.formats.tables.cells import cell_term
from dlgp.formats.tables.csv_reader import CsvReader
from dlgp.logic.program import Program
from dlgp.runtime.limits import Budget
from dlgp.stores.spark.address import parse_address
from dlgp.stores.spark.connection import SparkConnection, quoted
from dlgp.stores.spark.driver import SparkDriver
from dlgp.stores.spark.scanning import scan, term_sql
from dlgp.stores.spark.store import open_store

USUAL = [
    *("ann", "Ann", "a b", "true", "_x", "_:b", "42", "-4.5", "+.5e3", "1.e3", "1.", "1e", "007", "é", "😀", "a\\b"),
    *("<Ann>", "<ann>", "<true>", "<>", "<http://e.org/a#b>", "<5", '"42"', '""', '"chat"@fr', 'a "b"', "a\tb", " a "),
    *("${env:HOME}", "it's", "a,b", "a;b", "%", "a\u2028", "a\x85b"),
]
PARTS = [*"<>\"'\\@^.+-eE01 _:aA\t{é%", "true", "fr", "^^", "http://e/", "\\n", "\\u0041"]


@pytest.fixture(scope="module")
def connection(spark):
    driver = SparkDriver.acquire(parse_address("spark:"))
    yield SparkConnection(driver, {}, Budget())
    driver.release()


@pytest.mark.parametrize("strings", [False, True])
def test_the_cell_rule(connection, strings):
    rng = random.Random(1)
    bodies = ["".join(rng.choices(PARTS, k=rng.randint(1, 5))) for _ in range(4000)]
    cells = USUAL + [shape.format(body) for body in bodies for shape in ("{}", "<{}>", '"{}"', '"a"{}')]
    listed = f"SELECT explode(split({quoted(chr(10).join(cells))}, '\n')) AS cell"
    terms = dict(connection.query(f"SELECT cell, {term_sql('cell', strings)} FROM ({listed}) c"))
    assert terms.keys() == set(cells)
    assert all(terms[cell] for cell in USUAL)
    assert {cell: term for cell, term in terms.items() if term and term != cell_term(cell, strings)} == {}


def source_of(path, **options):
    return CsvReader(**options).open(str(path), "p", "\t" if ".tsv" in path.name else ",")


def without_null_names(rows):
    nulls = [term for row in rows for term in row if term[0] == "_"]
    assert len(set(nulls)) == len(nulls)
    return sorted(tuple("_" if term[0] == "_" else term for term in row) for row in rows)


def read_by_spark(connection, source):
    found = scan(connection, source.plain_table(), "s")
    return connection.query(found.rows) if found and found.passes(*connection.query(found.check)[0]) else None


@pytest.mark.parametrize(
    ("name", "delimiter", "end", "options"),
    [
        ("p.csv", ",", "\n", {}),
        ("a [b] *%20'${x}.csv", ",", "\r\n", {"header": True}),
        ("p.csv.gz", ";", "\r", {"strings": True, "header": True}),
        ("p.tsv", "\t", "\n", {"quoting": "csv"}),
    ],
)
def test_regular_files(connection, tmp_path, name, delimiter, end, options):
    rng = random.Random(name)

    def field():
        cell = rng.choice([*USUAL, "", ""])
        if delimiter in cell or '"' in cell or rng.random() < 0.3:
            cell = '"' + cell.replace('"', '""') + '"'
        return rng.choice(["", "", " ", "\xa0"]) + cell + rng.choice(["", "", " "])

    lines = [delimiter.join(["x", "y", f"z{n}"]) for n in range(30)]
    lines += [rng.choice([delimiter.join([field(), field(), field()])] * 9 + ["", delimiter]) for _ in range(500)]
    data = ("\ufeff" + end.join(lines)).encode()
    (path := tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    source = source_of(path, **options)
    expected = [row for _, rows in source.batches(None, "s") for row in rows]
    assert without_null_names(read_by_spark(connection, source)) == without_null_names(expected)


@pytest.mark.parametrize(
    "line",
    [b'a,"two\nlines"', b"a,b,c", b"a", b'a,"chat"@fr', b"a,'b'", b"a,caf\xe9", b"a,\x01", b"x,y", b"\xef\xbb\xbfa,b"],
)
def test_irregular_files_are_left_to_python(connection, tmp_path, line):
    (path := tmp_path / "p.csv").write_bytes(b"x,y\n" + b"ann,bob\n" * 40_000 + line + b"\n")
    assert read_by_spark(connection, source_of(path, header=True)) is None


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r\r\n", b"\r"])
def test_a_scan_that_misses_a_line_does_not_pass(connection, tmp_path, end):
    (path := tmp_path / "p.tsv").write_bytes(end.join(b"a%d\tb" % n for n in range(100)))
    found = scan(connection, source_of(path).plain_table(), "s")
    ((regular, lines, size),) = connection.query(found.check)
    assert found.passes(regular, lines, size)
    assert not found.passes(regular, lines - 1, size - len("a0\tb"))


@pytest.mark.parametrize("line", [b'a\t"b"', b'""\t""'])
def test_quotes_far_down_a_tsv_file_are_left_to_python(connection, tmp_path, line):
    (path := tmp_path / "p.tsv").write_bytes(b"ann\tbob\n" * 40_000 + line + b"\n")
    assert read_by_spark(connection, source_of(path)) is None


def test_a_load_scans_what_it_can_and_locates_what_nobody_can_read(spark, tmp_path, monkeypatch):
    rows = "".join(f"a{n},{n}\n" for n in range(3000))
    for name, last in {"p": "", "q": 'a,"two\nlines"\n', "_r": "b,c\n", "s": "a,b,c\n"}.items():
        (tmp_path / f"{name}.csv").write_text(rows + last)
    scanned, spooled, hidden, bad = (source_of(tmp_path / f"{name}.csv") for name in ("p", "q", "_r", "s"))
    monkeypatch.setattr(scanned, "batches", None)
    with closing(open_store("spark:", True)) as store:
        assert store.load([(Program(sources=[scanned]), 1)], Budget()) == 3000
        assert store.load([(Program(sources=[spooled, hidden]), 1)], Budget()) == 2
        with pytest.raises(InputError, match=re.escape("s.csv:3001:")):
            store.load([(Program(sources=[bad]), 1)], Budget())


def test_the_nulls_of_two_scanned_files_stay_apart(spark, tmp_path):
    for name in "pq":
        (tmp_path / f"{name}.csv").write_text("".join(f"a{n},,c\n" for n in range(1500)))
    with KnowledgeBase(store="spark:").load(tmp_path) as kb:
        context = Context(min_confidence=0.5)  # which loads each file when it is first needed
        assert kb.query("?(X) :- p(X, Y, Z).", context=context).count == 1500
        assert not list(kb.query("? :- p(X, Y, Z), q(U, Y, W).", context=context))
