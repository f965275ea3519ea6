import csv
import gzip
import io
import random

import pytest

from dlgp.formats import text
from dlgp.formats.source_warnings import source_warnings
from dlgp.formats.tables.cells import cell_term, column_terms, term_cell
from dlgp.formats.tables.csv_reader import CsvReader
from dlgp.formats.tables.delimited import CutField, FieldTerms
from dlgp.inputs.reading import read_inputs
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import PlainTable
from dlgp.logic.terms import string
from dlgp.syntax.reader import read_constant
from tests.formats.helpers import LITERALS, NAMES, load, problems, statements, write

CLEAN = ['p(ann, "Ann Lee", 42).', 'p(bob, "Bob", 7).']


def test_the_cell_rule_agrees_with_the_dlgp_reader():
    rng = random.Random(0)
    pieces = [*"aZe019+-._<>:\"'\\@ /é\t", "true", "^^", "http"]
    for _ in range(30_000):
        cell = "".join(rng.choices(pieces, k=rng.randint(1, 5)))
        assert cell_term(cell) == (read_constant(cell) or string(cell)), cell
        assert cell_term(cell, strings=True) == string(cell)


def test_a_column_in_bulk_agrees_with_its_cells():
    rng = random.Random(0)
    kinds = [["Ann", "9_1", "É", "a b"], ["1", "22"], ["a", "<x:y>", "1.5"]]
    odd = ["", " A", "A ", "A\xa0", 'A"', "A\\", "<a>", "'a'", "a", "7", "A", "A\x01", "\u0663", "\tA", "1.e"]
    converted = 0
    for _ in range(3000):
        cells = rng.choices(rng.choice(kinds), k=3) + rng.choices(odd, k=rng.randint(0, 1))
        rng.shuffle(cells)
        strings = rng.random() < 0.3
        if terms := column_terms(cells, strings):
            converted += 1
            assert terms == [cell_term(cell.strip(), strings) for cell in cells]
    assert converted > 1000


def test_a_quoted_column_in_bulk_agrees_with_its_fields():
    def terms(convert, fields):
        try:
            return convert(fields)
        except CutField:
            return None

    rng = random.Random(0)
    odd = ['"', '""', '"A', 'A"', '"A""', '"A""B"', '" A"', ' "A"', "A", "", '"a"', '"7"', '"<x:y>"']
    for _ in range(2000):
        stem = rng.choice(["N", "n", "1"])
        fields = [f'"{stem}{number}"' for number in range(40)]
        for _ in range(rng.randint(0, 3)):
            fields[rng.choice([0, 1, 2, 38, 39])] = rng.choice(odd)
        one_by_one = terms(lambda column: [FieldTerms(False)[field] for field in column], fields)
        assert terms(FieldTerms(False).of_column, fields) == one_by_one, fields


@pytest.mark.parametrize("term", NAMES + LITERALS)
def test_a_written_cell_reads_back_and_is_no_formula(term):
    cell = term_cell(term)
    assert cell_term(cell) == term
    assert cell[0] not in "=+-@\t\r " or cell == "-1"


@pytest.mark.parametrize("seed", range(40))
def test_any_file_that_the_csv_module_writes_is_read_as_written(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(text, "BLOCK_BYTES", rng.choice([16, 500, 1 << 16]))
    odd = rng.sample(["", "a,b", 'say "hi" twice', "two\nlines", '"q"', "a;b\tc", '"', "é"], k=rng.randint(0, 4))
    monkeypatch.setattr(FieldTerms, "SMALL", rng.choice([0, 100, 10_000]))
    arity, delimiter = rng.randint(1, 4), rng.choice(",\t")
    rows = [
        [rng.choice([f"N{rng.randrange(999)}"] * 30 + odd) for _ in range(arity)] for _ in range(rng.choice([5, 3000]))
    ]
    csv.writer(content := io.StringIO(), delimiter=delimiter, quoting=rng.choice([0, 0, 1])).writerows(rows)
    program, diagnostics = load(write(tmp_path, "p.csv" if delimiter == "," else "p.tsv", content.getvalue()))
    expected = [tuple(cell and cell_term(cell) for cell in row) for row in rows if any(row)]
    quickly = [tuple(term * (term[0] != "_") for term in row) for _, found in program.batches() for row in found]
    slowly = [
        tuple(term * (term[0] != "X") for term in fact.atoms[0].terms) for fact in program.sources[0].statements()
    ]
    assert (quickly, slowly, diagnostics) == (expected, expected, [])


@pytest.mark.parametrize(
    "content",
    [
        "ann,Ann Lee,42\nbob,Bob,7",
        '"ann","Ann Lee","42"\r\n"bob","Bob","7"\r\n',
        'ann, "Ann Lee" , 42\nbob\xa0,\tBob, 7 \n',
        "ann;Ann Lee;42\nbob;Bob;7\n",
        '"ann";"Ann Lee";42\n"bob";"Bob";7\n',
        "ann\tAnn Lee\t42\nbob\tBob\t7\n",
        "sep=|\nann|Ann Lee|42\nbob|Bob|7\n",
        "\n,,\nann,Ann Lee,42\n\n , ,\nbob,Bob,7\n\n",
        "ann\tAnn Lee\t42\r\nbob\tBob\t7\r\n".encode("utf-16"),
        gzip.compress(b"\xef\xbb\xbfann,Ann Lee,42\rbob,Bob,7\r"),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert statements(write(tmp_path, "p.CSV", content)) == CLEAN


@pytest.mark.parametrize("title", ["Staff list\n", "Staff,,\n,,\n", "Staff list\nMay 2026\n\n"])
def test_a_title_above_the_header(tmp_path, title):
    path = write(tmp_path, "p.csv", title + "id,name,age\nann,Ann Lee,42\nbob,Bob,7\n")
    assert statements(path, header=True, warns=["csv-title"]) == CLEAN


@pytest.mark.parametrize(
    ("content", "facts"),
    [
        ('a,\n"",b\n', ["p(a, N1).", "p(N1, b)."]),
        ('" a ","""b"""\n', ['p(" a ", "b").']),
        ('"chat"@fr,"a,b" c,5\'10"\n', ['p("chat"@fr, "\\"a,b\\" c", "5\'10\\"").']),
        ("<http://e/a;b>\n<http://e/c;d>\n", ["p(<http://e/a;b>).", "p(<http://e/c;d>)."]),
        ('"a;b"\n"c;d"\n', ['p("a;b").', 'p("c;d").']),
        ("a,x;y\nb,z\n", ['p(a, "x;y").', "p(b, z)."]),
        ("ann,a\0b\n", ['p(ann, "a\\u0000b").']),
    ],
)
def test_cells(tmp_path, content, facts):
    assert statements(write(tmp_path, "p.csv", content)) == facts


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,b\n\nc\n", [("csv-ragged-row", 3)]),
        ("a,b\n" * 50 + 'a,"b\n' + 'c,""\n' * 200_000, [("csv-unclosed-quote", 51)]),
        ("\n" * 1_000_000 + "a\n", [("too-large", 1)]),
        ("a\nb,c\n", [("csv-ragged-row", 2)]),
        ("a,b\nc,d,e\nf\n", [("csv-ragged-row", 2)]),
        ('"x\ny",b\n' + "a,b\n" * 30_000 + "c,d,e\n", [("csv-ragged-row", 30_003)]),
        ('a,b\nc,"d\ne,f\n', [("csv-unclosed-quote", 2)]),
        ('a,"b\nc,"d"\n', [("csv-unclosed-quote", 1)]),
        ("a,b;c\nd,e;f\n", [("csv-delimiter", 1)]),
        ("a,b,\nc,d,\n", [("csv-empty-column", 1)]),
        ("who,years\nann,42\n", [("csv-header", 1)]),
        ("parent,child\nann,bob\n", [("csv-header", 1)]),
        ("Driver,Car\nann,mini\nbob,golf\n", [("csv-header", 1)]),
        ("ann;1,5\nbob;2,25\n", [("csv-number", 1)]),
        ('ann,12\nbob,"1,234.5"\n', [("csv-number", 2)]),
        ("ann,1\nbob,2\nTotal,3\n", [("csv-total", 3)]),
        ("ann,2024-01-31,1.2.3\nbob,2024-02-01,4\n", []),
        ("ann,bob\ncid,dan\n", []),
        ("ann,teacher\nbob,student\n", []),
        ("ann,42\nbob,7\n", []),
    ],
    ids=range(20),
)
def test_problems_are_located(tmp_path, content, expected):
    assert problems(write(tmp_path, "p.csv", content)) == expected


@pytest.mark.parametrize("second", ["name,age", ",years"])
def test_a_second_row_of_headers(tmp_path, second):
    assert problems(write(tmp_path, "p.csv", f"a,b\n{second}\nann,1\nbob,2\n"), header=True) == [("csv-header", 2)]


def test_columns_with_no_name_and_no_values_are_dropped(tmp_path):
    content = "id,name,age,,\nann,Ann Lee,42,,\nbob,Bob,7,,\n"
    assert statements(write(tmp_path, "p.csv", content), header=True) == CLEAN
    path = write(tmp_path, "p.csv", content + "a,b,1,,\n" * 30 + "a,b,1,,late\n")
    assert problems(path, header=True) == [("csv-ragged-row", 34)]


def test_only_the_start_is_read_until_rows_are_wanted(tmp_path):
    path = write(tmp_path, "p.csv", b"id,name\n" + b"a,b\n" * 100_000 + b"c,caf\xe9\n")
    program, diagnostics = read_inputs([path])
    (source,) = program.sources
    assert [found.code for found in diagnostics] == ["csv-header"]
    assert 90_000 < source.estimate() < 110_000
    assert not list(source.batches({Predicate("q", 2)}, ""))
    assert list(source.batches(None, ""))[-1][1][-1] == ("c", '"café"')
    assert [found.code for found in source_warnings(program)] == ["csv-header", "legacy-encoding"]


@pytest.mark.parametrize("fault", ["checksum", "expansion"])
def test_a_bad_archive_is_kept_from_the_database(tmp_path, monkeypatch, cli, fault):
    monkeypatch.setattr(text, "FREE_EXPANSION_BYTES", 1 << 20)
    packed = gzip.compress(b"a,b\n" * (100_000 if fault == "checksum" else 500_000))
    path = write(tmp_path, "p.csv.gz", packed[:-8] + b"oops" + packed[-4:] if fault == "checksum" else packed)
    done = cli("query", path, "--store", "duckdb:", "-q", "?(X) :- p(X, Y).", "--format", "json")
    assert [found["code"] for found in done.json["diagnostics"]] == [
        "bad-archive" if fault == "checksum" else "too-large"
    ]


@pytest.mark.parametrize(("content", "warns"), [("a;b\nc;d\n", True), ("a,b\nc,d\n", True), ("a,b\nc\n", False)])
def test_a_tsv_file_with_another_delimiter(tmp_path, content, warns):
    assert problems(write(tmp_path, "p.tsv", content)) == [("csv-delimiter", 1)] * warns


@pytest.mark.parametrize("cell", ["Jean\xa0Dupont", "\u0645\u06cc\u200c\u0631\u0648\u0645"])
def test_ordinary_text_is_written_bare(cell):
    assert term_cell(string(cell)) == cell


def test_what_a_database_may_scan(tmp_path):
    path = write(tmp_path, "p.csv.gz", gzip.compress(b'"x";"y"\na;b\n'))
    (source,) = load(path, header=True, strings=True)[0].sources
    assert source.plain_table() == PlainTable(str(path), Predicate("p", 2), ";", 1, True, True)
    assert load(write(tmp_path, "q.csv", "a,b\n".encode("utf-16")))[0].sources[0].plain_table() is None


@pytest.mark.parametrize("most", [1, 2, 3, 4, 9])
def test_the_first_facts_are_those_of_a_whole_reading(tmp_path, most):
    (path := tmp_path / "p.csv").write_text('a,b\nc,"two\nlines"\n\nd,\n,e\n')
    source = CsvReader().open(str(path), "p", ",")
    ((predicate, rows),) = source.batches(None, "s")
    assert len(rows) == 4
    assert source.first_facts(predicate, most, "s") == rows[:most]
