"""Whatever bytes a table holds, a scan by DuckDB gives what Python's reader gives, or leaves the file to it."""

import gzip
import random
from contextlib import closing

import pytest

from dlgp import InputError, KnowledgeBase
from dlgp.engines.duckdb.connection import TemporaryConnection
from dlgp.engines.duckdb.dictionary import Dictionary
from dlgp.engines.duckdb.loading import Loader
from dlgp.formats import text
from dlgp.formats.tables.csv_reader import CsvReader
from dlgp.formats.tables.csv_source import CsvSource
from dlgp.formats.tables.scan_audit import cells_add_up
from dlgp.logic.program import Program
from dlgp.runtime.limits import Budget
from dlgp.stores.relational import duckdb as files
from dlgp.stores.relational.files import StoreFile

BOM = "\ufeff".encode()
CELLS = [b"a", b"Bo", b"12", b"a b", "é".encode(), b'"c"', b'"D e"', b"<a:b>", b"#"]
NOISE = [
    *(b'"', b'""', b'" "', b' "x"', b'"x" ', b'"b" "c"', b'"x"y', b'"x,y"', b'"\n"', b" ", b"\\", b"'", b"\\N"),
    *(b"\n", b"\r", b"\r\n", b"\r\r\n", b"\n\r", b"\n\n", b"\n" + BOM, BOM, b",", b",,", b"\t", b";", b"|"),
    *(b"\0", b"\x1a", b"\x0b", b"\x0c", b"\xe9", b"\xc2\xa0", b"\xc2\x85", b"\xed\xa0\x80", b"\xc0\x80"),
]
ENDS = [b"\n"] * 4 + [b"\r\n"] * 3 + [b"\r", b"\r\r\n"]


def random_table(rng, folder):
    """A good table, with a few bytes put in or taken out."""
    delimiter, end, arity = rng.choice([b",", b",", b"\t", b"|"]), rng.choice(ENDS), rng.randint(1, 3)
    cells = rng.sample(CELLS, 3)
    data = end.join(delimiter.join(rng.choices(cells, k=arity)) for _ in range(rng.choice([2, 5, 60])))
    data = rng.choice([b"", b"", b"", BOM, end, b'A "title' + end]) + data + rng.choice([end, end, b"", end * 2])
    for _ in range(rng.choice([0, 1, 1, 1, 2])):
        edges = [at + after for at, byte in enumerate(data) if byte in delimiter + end for after in (0, 1)]
        at = rng.choice([0, len(data), rng.randrange(len(data) + 1), *rng.sample(edges, min(4, len(edges)))])
        data = data[:at] + rng.choice([*NOISE, rng.randbytes(1), b""]) + data[at + rng.choice([0, 0, 1]) :]
    (path := folder / "p").write_bytes(gzip.compress(data) if rng.random() < 0.1 else data)
    reader = CsvReader(header=rng.random() < 0.3, quoting=rng.choice(["auto", "auto", "csv", "none"]))
    return data, reader.open(str(path), "p", "\t" if delimiter == b"\t" else ",")


def tables(seed, folder):
    rng = random.Random(seed)
    for _ in range(60):
        try:
            yield random_table(rng, folder)
        except InputError:
            continue


def by_python(source):
    return sorted(row for _, rows in source.batches(None, "s") for row in rows)


class LeftToPython(Exception):
    pass


def refuse(*_):
    raise LeftToPython


@pytest.mark.parametrize("seed", range(4))
def test_the_temporary_database(seed, tmp_path, monkeypatch):
    scanned = 0
    with closing(TemporaryConnection(Budget())) as connection:
        dictionary = Dictionary(connection, "n")
        for data, source in tables(seed, tmp_path):
            if not source.predicates():
                continue
            with monkeypatch.context() as patch:
                patch.setattr(source, "batches", refuse)
                try:
                    selects = Loader(connection, dictionary).program(Program(sources=[source]), None, "s")
                    rows = [row for _, sql in selects for row in dictionary.decode(connection.query(sql))]
                except (LeftToPython, InputError):
                    continue
            assert sorted(rows) == by_python(source), data
            scanned += 1
    assert scanned > 5


@pytest.mark.parametrize("seed", range(4, 10))
def test_a_store(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "SCANNED_ROWS", 0)
    monkeypatch.setattr(text, "BLOCK_BYTES", 64 if seed % 2 else text.BLOCK_BYTES)
    instance, scanned = files.DuckDBInstance(StoreFile("duckdb:", True)), 0
    instance.attach()
    with closing(files.DuckDBConnection(instance)) as connection:
        for data, source in tables(seed, tmp_path):
            try:
                sql = connection.scan(source)
            except InputError:
                continue
            if sql:
                assert sorted(connection.query(sql)) == by_python(source), data
                scanned += 1
    instance.release()
    assert scanned > 5


ROWS = b"".join(b"a%d,b\n" % n for n in range(3000))


@pytest.mark.parametrize("store", ["duckdb:", "duckdb:{}/s.duckdb"])
@pytest.mark.parametrize(
    ("data", "count"),
    [
        (b"x,y\r\r\n" + ROWS.replace(b"\n", b"\r\r\n"), 3000),
        (b'x,"y" 5"\n' + ROWS, 3000),
        (b"x,y\n" + ROWS + BOM + b"a0,b\n", 3000),
        (b"x,y\n" + ROWS + b'z,"b" "c"\nz,b c\n', 3002),
        (b"x,y\n" + ROWS + b"z," + b"c" * 4_600_000, 3001),
    ],
    ids=["doubled CR", "stray quote", "mark", "two quoted parts", "long last row"],
)
def test_what_duckdb_misreads(tmp_path, store, data, count):
    (path := tmp_path / "p.csv").write_bytes(data)
    with KnowledgeBase(store=store if store == "duckdb:" else None).load(path, header=True) as kb:
        if store == "duckdb:":
            assert kb.query("?(X, Y) :- p(X, Y).", count=True).count == count
        else:
            assert kb.persist(store.format(tmp_path)) == count


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
@pytest.mark.parametrize("cell", [b"b", b'"B, c"'])
@pytest.mark.parametrize("start", [b"", BOM + b"x,y\n"])
def test_ordinary_files_are_scanned_and_a_lost_row_shows(tmp_path, monkeypatch, start, cell, end):
    (path := tmp_path / "p.csv").write_bytes((start + (b"a," + cell + b"\n") * 30_000).replace(b"\n", end))
    table = CsvReader(header=bool(start)).open(str(path), "p", ",").plain_table()
    size = 1 + len(cell.strip(b'"'))
    assert [cells_add_up(table, rows, rows * size) for rows in (0, 29_999, 30_000, 30_001)] == [0, 0, 1, 0]
    monkeypatch.setattr(CsvSource, "batches", refuse)
    with KnowledgeBase(store="duckdb:").load(path, header=bool(start)) as kb:
        assert kb.query("?(X, Y) :- p(X, Y).", count=True).count == 1
