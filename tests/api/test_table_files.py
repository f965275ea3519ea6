"""CSV files whose columns are named: what is warned of, what counts as empty, and what proofs cite."""

import subprocess
import sys
import warnings
from datetime import date

import pytest

import dlgp

BIRDS = "id,Body Mass,seen,zip\n1,900,2024-01-02,02134\n\n,,,\n2,NA,\\N,10115\n3,1000,2024-03-04,75001\n"


@pytest.fixture(
    params=[BIRDS, BIRDS.replace("\\N", "NA"), BIRDS.replace("75001", '"750""01"').replace("02134", "x")], ids=range(3)
)
def birds(tmp_path, request):
    (path := tmp_path / "birds.csv").write_text(request.param)
    return path


def warned(call, *arguments):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always", dlgp.DlgpWarning)
        call(*arguments)
    return [one.message.diagnostic for one in found]


def test_a_mark_for_no_value_is_warned_of_or_taken_for_one(birds):
    query = '?(#max(M), #max(D), #count(Z)) :- birds("Body Mass" = M, seen = D, zip = Z).'
    mass, seen = warned(dlgp.load(birds).query, query)
    assert (mass.code, mass.span.column, seen.code) == ("text-column", 41, "text-column")
    assert '--null "NA"' in mass.hint and "among its dates" in seen.message
    kb = dlgp.load(birds, header=True, null=["NA", "\\N"])
    assert not warned(kb.query, query) and kb.query(query).values() == [(1000, date(2024, 3, 4), 2)]
    assert kb.query("?(M) :- birds(_, M, _, _).").values() == [(1000,), (900,)]


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
def test_marks_are_empty_in_bulk(tmp_path, store):
    (path := tmp_path / "t.tsv").write_text("".join(f"{n}\t{'NA' if n % 50 else 'Nb'}\n" for n in range(6000)))
    with dlgp.load(path, null="NA", store=store) as kb:
        assert kb.query("?(N, V) :- t(N, V).").count == 120


def test_a_header_is_warned_of_when_it_is_read_as_a_fact(birds):
    kb = dlgp.KnowledgeBase()
    assert not warned(kb.load, birds) + warned(kb.query, "?(I) :- birds(id = I).") + list(kb.diagnostics)
    assert [one.code for one in warned(kb.query, "?(I) :- birds(I, _, _, _).")] == ["csv-header"]
    assert [one.code for one in warned(dlgp.load(birds).add("b(I) :- birds(id = I).").saturate)] == ["csv-header"]


def test_a_proof_names_the_columns_and_cites_the_line(birds):
    kb = dlgp.load(birds, null="NA")
    found = kb.explain('?(M) :- birds(id = 3, "body mass" = M), not birds(id = 2, "body mass" = _).')
    (row, absent) = (line.split("   ") for line in found.to_text().splitlines()[-2:])
    assert row[0].strip() == 'birds(id = 3, "Body Mass" = 1000)' and row[-1].endswith("birds.csv:6")
    assert absent[0].strip() == 'not birds(id = 2, "Body Mass" = _)'
    assert "<birds(id,Body_Mass)>(3, 1000)." in found.to_dlgp()


def test_the_shell(tmp_path):
    (tmp_path / "birds.csv").write_text(BIRDS)
    (tmp_path / "rules.dlgp").write_text('mass(M) :- birds("Body Mass" = M).')
    typed = ".load rules.dlgp birds.csv --null NA\n?(#sum(M)) :- mass(M).\n.drop birds(3, M, S, Z)\n?(M) :- mass(M).\n"
    line = [sys.executable, "-m", "dlgp", "shell"]
    done = subprocess.run(line, input=typed, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert "1900" in done.stdout and "1000" not in done.stdout
    assert "rows of it were removed" in done.stderr and "header" not in done.stderr


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
def test_a_text_that_starts_like_an_iri_is_a_string(tmp_path, store):
    texts = ["<A: void run()>", "<b>so what</b>", "< 5", "<A: void run()>/1"]
    (path := tmp_path / "t.tsv").write_text("".join(f"{n}\t{texts[n % 4]}\n" for n in range(40)) + "40\t<e:1>\n")
    with dlgp.load(path, store=store) as kb:
        assert {value for (value,) in kb.query("?(T) :- t(_, T).").values()} == {*texts, dlgp.Name("e:1")}
        assert kb.query('?(#strlen(T)) :- t(N, T), t(N, "< 5").').values() == [(3,)]
        assert kb.query('?(#count(N)) :- t(N, #concat("<", " 5")).').values() == [(10,)]
        assert kb.query('?(T) :- t(_, T), T < "<A".').values() == [("< 5",)]


@pytest.mark.parametrize("cells", [("9,5", "1.234,5"), ("31/01/2024", "01/02/2024"), ("Jan 1 2000", "Feb 1 2000")])
def test_a_local_form_is_warned_of_where_it_is_ordered(tmp_path, cells):
    (path := tmp_path / "t.csv").write_text("id;the value;note\n" + "".join(f"1;{cell};a, b\n" for cell in cells))
    kb = dlgp.load(path)
    assert not warned(kb.query, '?(V) :- t("the value" = V).')
    assert kb.query('?(V) :- t("the value" = V, note = "a, b").').values() == sorted(zip(cells))
    (found,) = warned(kb.query, '?(#max(V)) :- t("the value" = V).')
    assert found.code == "text-column" and cells[0] in found.message
