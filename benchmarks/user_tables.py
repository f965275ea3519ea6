"""One customer's orders, from a large table and from a small one: `python -m benchmarks.user_tables [STORE...]`.

The table has ten columns, a primary key and an index on the customer, who has 100 orders at any size. Each figure is
the best of several runs. The servers are the tests' own, on loopback.
"""

import argparse
import tempfile
import time
from importlib import import_module
from pathlib import Path

import dlgp
from benchmarks.processes import DLGP, best_of

STORES = {"sqlite": "sqlite:{path}", "duckdb": "duckdb:{path}", "postgresql": "{postgresql}", "mysql": "{mysql}"}
SMALL, ORDERS = 1_000, 100
ONTOLOGY = """@prefix ex: <http://example.org/>
ex:placedBy(#iri("http://example.org/order/{}", O), #iri("http://example.org/customer/{}", C)) :-
    orders(id = O, customer_id = C).
ex:price(#iri("http://example.org/order/{}", O), P) :- orders(id = O, price = P).
ex:placed(C, O) :- ex:placedBy(O, C).
ex:placedBy(O, C) :- ex:placed(C, O).
ex:Order(O), ex:Customer(C) :- ex:placed(C, O).
ex:placed(C, O) :- ex:Customer(C).
"""
QUERIES = {
    "by position": ("", "?(O, P) :- orders(O, 7, P, _, _, _, _, _, _, _)."),
    "by name": ("", "?(O, P) :- orders(id = O, customer_id = 7, price = P)."),
    "by IRI": (ONTOLOGY, "?(O, P) :- ex:placed(<http://example.org/customer/7>, O), ex:Order(O), ex:price(O, P)."),
}


def orders_table(kind: str, rows: int) -> list[str]:
    """The statements that make it. `rows` is a power of ten."""
    places = range(len(str(rows)) - 1)
    number = " + ".join(f"{10**place} * d{place}.d" for place in places)
    numbers = f"(SELECT {number} AS n FROM {', '.join(f'digits d{place}' for place in places)}) numbers"
    others = "n INTEGER, day DATE, " + ", ".join(f"t{place} VARCHAR(30)" for place in range(5))
    cells = f"n, n % {rows // ORDERS}, n % 1000 + 0.25, n % 7, '2024-01-31', " + ", ".join(["'some more text'"] * 5)
    return [
        "CREATE TABLE digits (d INTEGER)",
        f"INSERT INTO digits VALUES {', '.join(f'({digit})' for digit in range(10))}",
        f"CREATE TABLE orders (id INTEGER PRIMARY KEY, customer_id INTEGER, price DECIMAL(9, 2), {others})",
        f"INSERT INTO orders SELECT {cells} FROM {numbers} ORDER BY n",
        "CREATE INDEX by_customer ON orders (customer_id)",
        "DROP TABLE digits",
        "ANALYZE TABLE orders" if kind == "mysql" else "ANALYZE",
    ]


def call_seconds(url: str, rules: str, query: str) -> float:
    """On a new knowledge base, from its opening to the answers."""
    start = time.perf_counter()
    with dlgp.KnowledgeBase(store=url) as kb:
        kb.add(rules)
        answers = kb.query(query)
        if not answers.complete or len(answers) != ORDERS:
            raise SystemExit(f"{query} gave {answers!r}")
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stores", nargs="*", metavar="STORE", help=f"among {', '.join(STORES)}; default: all")
    parser.add_argument("--rows", type=int, choices=[10**power for power in range(4, 8)], default=10**6)
    parser.add_argument("--runs", type=int, default=5)
    args, servers = parser.parse_args(), import_module("tests.servers")
    sizes = f"{SMALL:,} rows | {args.rows:,} rows | Ratio"
    print(f"| Store | Query | Command, {sizes} | Python, {sizes} |\n{'|---' * 8}|")
    for kind in args.stores or STORES:
        with tempfile.TemporaryDirectory() as folder:
            urls = [servers.new_url(STORES[kind], folder) for _ in range(2)]
            for url, rows in zip(urls, (SMALL, args.rows), strict=True):
                servers.run_sql(url, *orders_table(kind, rows))
            for name, (rules, query) in QUERIES.items():
                Path(folder, "rules.dlgp").write_text(rules + query, encoding="utf-8")
                commands = ([DLGP, "query", "rules.dlgp", "--store", url] for url in urls)
                whole = [run.seconds for run in best_of(args.runs, Path(folder), *commands)]
                calls = [min(call_seconds(url, rules, query) for _ in range(args.runs)) for url in urls]
                pairs = (
                    f"{1000 * few:.0f} ms | {1000 * many:.0f} ms | {many / few:.1f}" for few, many in (whole, calls)
                )
                print(f"| {kind} | {name} | {' | '.join(pairs)} |", flush=True)


if __name__ == "__main__":
    main()
