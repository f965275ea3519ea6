"""Quotes in TSV, and `|` as a delimiter."""

import csv
import io
import random

import pytest

from dlgp import InputError, KnowledgeBase
from dlgp.formats import text
from dlgp.formats.source_warnings import source_warnings
from dlgp.formats.tables.cells import cell_term
from dlgp.formats.tables.delimited import tsv_field
from dlgp.inputs.reading import ReadOptions, read_inputs
from dlgp.logic.terms import string


def read(path, **options):
    program, _ = read_inputs([path], ReadOptions(**options))
    rows = [row for source in program.sources for _, rows in source.batches(None, "") for row in rows]
    return rows, [found.code for found in source_warnings(program)]


@pytest.mark.parametrize("above", [0, 20_000])
@pytest.mark.parametrize(
    ("content", "cells", "warns"),
    [
        ('1\t"Best of\n2\tnut\n', ['"Best of', "nut"], False),
        ('1\t"Best of\n2\tnut\n3\t12"\n', ['"Best of', "nut", '12"'], True),
        ('1\t"two\nlines"\n2\tnut\n', ["two\nlines", "nut"], False),
        ('1\t"a\tb"\n2\tc\n', ["a\tb", "c"], False),
        ('1\t"Ann"\n2\t"a b"\n3\t"chat"@fr\n', ["Ann", "a b", '"chat"@fr'], False),
        ('1\t"ann"\n', ['"ann"'], True),
        ('1\t"ann"\n2\t"say ""hi"""\n', ["ann", 'say "hi"'], True),
        ('1\t"say ""hi"""\n2\t"Best of\n3\t12"\n', ['"say ""hi"""', '"Best of', '12"'], True),
    ],
)
def test_the_whole_file_decides(tmp_path, above, content, cells, warns):
    (path := tmp_path / "p.tsv").write_text("0\tx\n" * above + content)
    rows, warnings = read(path)
    assert [row[1] for row in rows[above:]] == [cell_term(cell) for cell in cells]
    assert warnings == ["tsv-quotes"] * warns


@pytest.mark.parametrize(("content", "line"), [('1\t"a\nb"\n2\tc\n3\n', 4), ('1\t"a\n2\tb\n3\n', 3)])
def test_if_neither_reading_fits_the_later_error_shows(tmp_path, content, line):
    (path := tmp_path / "p.tsv").write_text(content)
    with pytest.raises(InputError, match=f"p.tsv:{line}:"):
        read(path)


@pytest.mark.parametrize("quoting", [csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
def test_a_file_with_a_first_row_in_quotes(tmp_path, quoting):
    with open(path := tmp_path / "p.tsv", "w", newline="") as file:
        csv.writer(file, delimiter="\t", quoting=quoting).writerows([("name", "age"), ("ann", 31)])
    assert read(path, header=True) == ([("ann", "31")], ["tsv-quotes"])


@pytest.mark.parametrize("start", ["", "```tsv\n"])
def test_a_markdown_fence_is_named(tmp_path, start):
    (path := tmp_path / "p.tsv").write_text(f"{start}a\tb\nc\td\n```\n")
    with pytest.raises(InputError) as raised:
        read(path)
    assert "Markdown" in raised.value.diagnostics[0].hint


def test_a_header_over_two_lines(tmp_path):
    (path := tmp_path / "p.tsv").write_text('"first\nname"\tage\tcity\nann\t1\trome\n')
    assert read(path, header=True) == ([("ann", "1", "rome")], [])


@pytest.mark.parametrize("seed", range(4))
def test_against_both_readings_in_full(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(text, "BLOCK_BYTES", 16)
    rng, path = random.Random(seed), tmp_path / "p.tsv"
    fields = ["a"] * 6 + ['"a"', '"A"', '"A\\n"', '"a', 'a"', '"', '""', '"a\tb"', '"a\nb"', ' "A"', '"a"@fr', '"A"b']

    def outcome(**options):
        try:
            return read(path, **options)[0]
        except InputError:
            return None

    for _ in range(150):
        path.write_text("0\tx\ty\n" + "".join(f"{n}\t{rng.choice(fields)}\t{rng.choice(fields)}\n" for n in range(3)))
        strings = rng.random() < 0.3
        plain, quoted = (outcome(quoting=quoting, strings=strings) for quoting in ("none", "csv"))
        assert outcome(strings=strings) == (plain or quoted), path.read_text()
        if plain and quoted:
            assert ("tsv-quotes" in read(path, strings=strings)[1]) == (plain != quoted), path.read_text()


def test_a_written_field_reads_the_same_either_way_and_starts_no_formula(tmp_path):
    rng, path = random.Random(1), tmp_path / "p.tsv"
    texts = ["".join(rng.choices("aA1\"'\\\t\n ,;|=%{<>", k=rng.randint(0, 4))) for _ in range(2000)]
    terms = [string(one) + suffix for one in texts for suffix in ("", "@fr", "^^<http://e.org/t>")] + ["<a:b,c>", "-1"]
    path.write_text(written := "".join(f"0\t{tsv_field(term)}\n" for term in terms))
    for quoting in ("auto", "csv", "none"):
        assert read(path, quoting=quoting) == ([("0", term) for term in terms], [])
    assert not any(row[1].startswith("=") for row in csv.reader(io.StringIO(written), delimiter="\t"))


@pytest.mark.parametrize(("quoting", "term"), [("csv", "ann"), ("none", '"ann"')])
def test_the_option(tmp_path, cli, quoting, term):
    (path := tmp_path / "p.tsv").write_text('1\t"ann"\n')
    assert [terms for _, terms in KnowledgeBase().load(path, quoting=quoting).saturate()] == [("1", term)]
    done = cli("convert", path, "--quoting", quoting, "--strict")
    assert (done.code, f"p(1, {term})." in done.out) == (0, True)
    with pytest.raises(ValueError, match="quoting must be one of"):
        KnowledgeBase().load(path, quoting="yes")


@pytest.mark.parametrize(
    ("content", "first", "warns"),
    [
        ("1|ann\n2|bob\n", ("1", "ann"), False),
        ('1|"a|b"\n2|Lee, Bo\n', ("1", '"a|b"'), False),
        ("1,Action|Drama\n2,Comedy\n", ("1", '"Action|Drama"'), False),
        ("1,2|3\n4,5|6\n", ("1", '"2|3"'), True),
        ("a|b\nc|d\ne\n", ('"a|b"',), True),
        ('"a|b"\n"c|d"\n', ('"a|b"',), False),
        ("1;a|b\n2;c|d\n", ("1", '"a|b"'), False),
    ],
)
def test_bars(tmp_path, content, first, warns):
    (path := tmp_path / "p.csv").write_text(content)
    rows, warnings = read(path)
    assert (rows[0], warnings) == (first, ["csv-delimiter"] * warns)
