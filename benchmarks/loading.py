"""Time `dlgp load` beside each database's own bulk loader: `python -m benchmarks.loading WORKLOAD [--store KIND...]`.

Both run as whole processes on the CSV files in WORKLOAD/data, and end with the same tables and indexes. The bulk
loader keeps cells as they are and looks for no repeats. The servers are the tests' own, on loopback.
"""

import argparse
import csv
import sys
import tempfile
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from benchmarks.processes import DLGP, measure
from dlgp.engines.sql.layout import column_names
from dlgp.stores.relational.connection import index_keys

DUCKDB = "import duckdb, sys; duckdb.connect(sys.argv[1]).execute(open(sys.argv[2]).read()).close()"


class Table(NamedTuple):
    name: str
    arity: int
    path: Path

    def create(self, text: str, more: str = "") -> str:
        columns = ", ".join(f"{column} {text} NOT NULL" for column in column_names(self.arity))
        return f"CREATE TABLE {self.name} ({columns}{more});"


def sqlite(table: Table) -> Iterator[str]:
    yield from (table.create("TEXT"), f".import --csv '{table.path}' {table.name}")
    for number, key in enumerate(index_keys(table.arity, shared=False)):
        yield f"CREATE INDEX {table.name}_i{number} ON {table.name} ({', '.join(key)});"


def duckdb(table: Table) -> Iterator[str]:
    yield from (table.create("VARCHAR"), f"COPY {table.name} FROM '{table.path}' (HEADER false, AUTO_DETECT false);")


def postgresql(table: Table) -> Iterator[str]:
    from dlgp.stores.relational.postgresql import INDEXED_FROM

    yield from (table.create('TEXT COLLATE "C"'), f"\\copy {table.name} FROM '{table.path}' CSV")
    if table.path.read_bytes().count(b"\n") >= INDEXED_FROM:
        yield from (f"CREATE INDEX ON {table.name} ({column});" for column in column_names(table.arity))
        yield f"ANALYZE {table.name};"


def mysql(table: Table) -> Iterator[str]:
    from dlgp.stores.relational.mysql import MySQLConnection, index_key

    indexes = "".join(f", INDEX ({index_key(key)})" for key in index_keys(table.arity, shared=False))
    yield table.create(MySQLConnection.dialect.term_type, indexes)
    fields = "FIELDS TERMINATED BY ',' OPTIONALLY ENCLOSED BY '\"'"
    yield f"LOAD DATA LOCAL INFILE '{table.path}' INTO TABLE {table.name} {fields};"


SCRIPTS: dict[str, Callable[[Table], Iterator[str]]] = {
    script.__name__: script for script in (duckdb, sqlite, postgresql, mysql)
}


def commands(kind: str, script: Path) -> tuple[list[str], str]:
    """The command that runs the script on a new database, and the URL of another."""
    if kind in ("duckdb", "sqlite"):
        own = [sys.executable, "-c", DUCKDB, "own", str(script)]
        return own if kind == "duckdb" else ["sqlite3", "-bail", "own", f".read {script}"], f"{kind}:ours"
    servers = import_module("tests.servers")
    server = servers.shared(kind)
    database, url = server.new_database(), server.url(server.new_database())
    if kind == "postgresql":
        return ["psql", "-v", "ON_ERROR_STOP=1", "-f", str(script), server.url(database)], url
    account = ["-h127.0.0.1", f"-P{server.port}", "-udlgp", f"-p{servers.PASSWORD}"]
    return ["mariadb", "--no-defaults", "--local-infile", *account, database, "-e", script.read_text()], url


def tables(folder: Path) -> Iterator[Table]:
    for number, path in enumerate(sorted(folder.glob("*.csv"))):
        with path.open(encoding="utf-8", newline="") as file:
            if first := next(csv.reader(file), None):
                yield Table(f"t{number}", len(first), path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", type=Path)
    parser.add_argument("--store", action="append", choices=SCRIPTS, help="default: all")
    args = parser.parse_args()
    data = args.workload.resolve() / "data"
    print("| Store | dlgp load, s | Own loader, s | Ratio | dlgp's memory, MB |\n|---|---|---|---|---|")
    for kind in args.store or SCRIPTS:
        with tempfile.TemporaryDirectory() as name:
            script = Path(name, "load.sql")
            lines = [line for table in tables(data) for line in SCRIPTS[kind](table)]
            script.write_text("\n".join(["BEGIN;", *lines, "COMMIT;", ""]))
            command, url = commands(kind, script)
            own, ours = measure(command, Path(name)), measure([DLGP, "load", str(data), "--store", url], Path(name))
        ratio = ours.seconds / own.seconds
        print(f"| {kind} | {ours.seconds:.2f} | {own.seconds:.2f} | {ratio:.2f} | {ours.megabytes} |", flush=True)


if __name__ == "__main__":
    main()
