"""DuckDB scans files by itself, and must read them exactly as Python does."""

import csv
import gzip
import random

import pytest

from dlgp import InputError, KnowledgeBase
from dlgp.engines.duckdb import loading

PLAIN = [
    *("ann", "Ann", "42", "042", "-1.5", "1e3", "1.", "1.e2", "+", "true", "9_1", "a-b", "a b", "é", "😀", "it's"),
    *("<http://e.org/a>", "a,b", "a;b", "#x", "NULL", "null", "NaN", "a:b", "X", "=1", "%", "a\u2028b", "\u2003x"),
]
AWKWARD = [
    *("", " ann", "ann ", "\xa0x", '"ann"', "'ann'", '"x"@en', "<ann>", "<Ann>", "<a b>", "<", "_:x", "_:d1", "_"),
    *('say "hi"', "back\\slash", "two\nlines", "tab\there", '"42"^^<http://www.w3.org/2001/XMLSchema#integer>'),
]


def loaded(store, folder, **options):
    with KnowledgeBase(store=store).load(folder, **options) as kb:
        return sorted((p, ["_" if t[0] == "_" else t for t in terms]) for p, terms in kb.saturate())


@pytest.mark.parametrize("seed", range(24))
def test_random_tables(seed, tmp_path, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(loading, "GROUP_BYTES", rng.choice([1, 1 << 20]))
    monkeypatch.setattr(loading, "LEAST_POOLED", rng.choice([1, 100]))
    for name in "pqr" if seed % 3 else "abcdefghijklmnop":  # enough for several to share a scan
        cells = PLAIN + rng.sample(AWKWARD, rng.choice([0, 0, 1, 3]))
        extension, arity = rng.choice(["csv", "tsv", "csv.gz"]), rng.randint(2, 4)
        with (gzip.open if extension.endswith("gz") else open)(
            tmp_path / f"{name}.{extension}", "wt", encoding=rng.choice(["utf-8", "utf-8-sig"]), newline=""
        ) as file:
            writer = csv.writer(
                file,
                delimiter="\t" if extension == "tsv" else ",",
                lineterminator=rng.choice(["\n", "\r\n"]),
                quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
            )
            writer.writerows([["k"] * arity] * 30)
            writer.writerows([f"r{n}", *rng.choices(cells, k=arity - 1)] for n in range(rng.choice([3, 200])))
    options = {"header": rng.random() < 0.3, "strings": rng.random() < 0.2}
    assert loaded("duckdb:", tmp_path, **options) == loaded("memory:", tmp_path, **options)


@pytest.mark.parametrize("tail", ["a,b,c\n", "a\n", 'a,"b\n', "a,b,\n"])
def test_a_bad_row_far_down_is_read_as_python_reads_it(tmp_path, tail):
    (tmp_path / "p.csv").write_text("".join(f"a{n},b{n}\n" for n in range(20_000)) + tail)

    def outcome(store):
        try:
            return loaded(store, tmp_path)
        except InputError as error:
            return str(error)

    assert outcome("duckdb:") == outcome("memory:")


@pytest.mark.parametrize("tail", [b"caf\xe9,b\n", b'x, "y"\n', b'"x" ,y\n', b"x,y\r\nz,w\r", b"\n,\nx,y", b'x,a"b\n'])
def test_irregular_text_far_down(tmp_path, tail):
    (tmp_path / "p.csv").write_bytes(b"".join(b"a%d,b%d\n" % (n, n) for n in range(20_000)) + tail)
    assert loaded("duckdb:", tmp_path) == loaded("memory:", tmp_path)


def test_a_path_with_quotes_and_wildcards(tmp_path):
    for name, cell in (("it's [a]*", "one"), ("it's a", "other")):
        (tmp_path / name).mkdir()
        (tmp_path / name / "p.csv").write_text(cell)
    assert [terms for _, terms in loaded("duckdb:", tmp_path / "it's [a]*")] == [["one"]]


def test_terms_that_duckdbs_hash_confuses_stay_apart(tmp_path):
    names = [f"Department{d}-University{u}-Student{s}" for d in range(15) for u in range(10) for s in range(200)]
    (tmp_path / "p.csv").write_text("\n".join(names))
    with KnowledgeBase(store="duckdb:").load(tmp_path) as kb:
        assert kb.query("?(X) :- p(X).", count=True).count == len(names)


@pytest.mark.parametrize("seed", range(25))
def test_the_chase_on_files_that_share_a_table(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "LEAST_POOLED", 1)
    rng = random.Random(seed)
    for folder in ("one", "two"):
        (tmp_path / folder).mkdir()
        for name in rng.sample("pqrs", 3):
            rows = (f"c{rng.randrange(12)},c{rng.randrange(12)}\n" for _ in range(rng.randint(1, 8)))
            (tmp_path / folder / f"{name}.csv").write_text("".join(rows))
    shapes = ["{}(X, Z) :- {}(X, Y), {}(Y, Z).", "{}(Y, X) :- {}(X, Y).", "Y = Z :- {}(X, Y), {}(X, Z), s(Y, Z)."]
    rules = "".join(rng.choice(shapes).format(*rng.choices("pqrs", k=3)) for _ in range(3))

    def answers(store):
        with KnowledgeBase(store=store).load(tmp_path / "one", tmp_path / "two").add(rules) as kb:
            return [sorted(kb.query(f"?(X, Y) :- {name}(X, Y).")) for name in "pqrs"]

    assert answers("duckdb:") == answers("memory:")
