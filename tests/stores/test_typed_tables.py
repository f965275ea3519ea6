"""One typed table gives the same answers wherever it lies, whatever is left to its database."""

import csv
import random
from datetime import date, datetime
from decimal import Decimal

import duckdb
import pytest

import dlgp
from dlgp.api import answering
from dlgp.logic.terms import XSD, literal, string
from dlgp.transform import demand, table_atoms, table_reads, value_sets
from tests.servers import new_url, run_sql, shared
from tests.stores.conftest import RELATIONAL

ALIKE = ("tsv", "parquet", "frame", "postgresql, read-only")
"""Their SQL is that of another kind, so they get fewer queries one by one."""
TEXTS = ["de", "DE", "de ", "FR", "42", "02134", "é😀", 'say "hi"', "a\\b", "it's", "a/b c", "1-2"]
COLUMNS = {
    "id": ("INTEGER", range(1, 9)),
    "k": ("BIGINT", [1, 2, 3, 42, -7]),
    "name": ("VARCHAR(20)", TEXTS),
    "price": ("DECIMAL(10, 2)", [Decimal(text) for text in ("1.00", "2.50", "0.10", "-3.25", "42.00", "0.00")]),
    "x": ("DOUBLE PRECISION", [1.0, 0.1, 2.5, -0.001, 1 / 3, 42.0]),
    "day": ("DATE", [date(2024, 1, 31), date(2023, 6, 1), date(2024, 2, 29)]),
    "at": (
        "TIMESTAMP",
        [datetime(2024, 1, 31), datetime(2024, 1, 31, 23, 30, 5), datetime(2023, 6, 1, 8, 0, 0, 500000)],
    ),
    "ok": ("BOOLEAN", [True, False]),
}
RULES = """
@prefix ex: <http://e.org/>
ex:buys(#iri("http://e.org/c/{}", K), #iri("http://e.org/o/{}", I)) :- t[k = K; id = I].
ex:named(#iri("http://e.org/c/{}", I), N) :- u[id = I; name = N].
ex:tag(#iri("http://e.org/t/{}/{}", N, K), I) :- t[name = N; k = K; id = I].
ex:pair(#iri("http://e.org/p/{}-{}", N, K), I) :- u[name = N; k = K; id = I].
ex:costs(#iri("http://e.org/o/{}", I), P) :- t[id = I; price = P].
ex:boughtBy(O, C) :- ex:buys(C, O).
ex:buys(C, O) :- ex:boughtBy(O, C).
ex:buys(C, O) :- ex:vip(C).
ex:Order(O) :- ex:buys(C, O).
next(A, B) :- u[id = A; k = B].
reach(A, B) :- next(A, B).
reach(A, C) :- next(A, B), reach(B, C).
ex:vip(<http://e.org/c/5>). ex:vip(<http://e.org/c/2>). pick(2). pick(3). pick(1.0). pick("de"). pick(de).
"""
COUNTED = "orders(K, #count(I)) :- t[k = K; id = I].\nall(#count(I)) :- t[id = I; k = 99].\n"
PLAIN = [
    "?(O) :- ex:buys(<http://e.org/c/2>, O).",
    "?(O) :- ex:buys(<http://e.org/c/02>, O).",
    "? :- ex:buys(<http://e.org/c/5>, O), ex:Order(O).",
    "?(O, P) :- ex:boughtBy(O, <http://e.org/c/3>), ex:costs(O, P).",
    '?(O, P) :- ex:named(C, "de"), ex:buys(C, O), ex:costs(O, P).',
    "?(N) :- ex:vip(C), ex:named(C, N).",
    "?(T, I) :- ex:tag(T, I).",
    *(f"?(I) :- ex:tag(<http://e.org/t/{name}/{k}>, I)." for name in ("a%2Fb%20c", "é😀", "42") for k in (1, 2)),
    *(f"?(I) :- ex:pair(<http://e.org/p/1-2-{k}>, I)." for k in (1, -7)),
    "?(X, N) :- pick(X), t[k = X; name = N].",
    "?(X, I) :- pick(X), t[name = X; id = I].",
    *(f"?(V) :- t[{column} = V]." for column in COLUMNS),
]
EXTENDED = ["?(B) :- reach(4, B).", "?(N) :- orders(2, N).", "?(K) :- orders(K, N), N > 4.", "?(N) :- all(N), N == 0."]


def term(value):
    match value:
        case str():
            return string(value)
        case bool():
            return str(value).lower()
        case datetime():
            return literal(value.isoformat().replace(".500000", ".5"), XSD + "dateTime")
        case date():
            return literal(str(value), XSD + "date")
    return f"{Decimal(str(value)).normalize():f}"


def some_constant(chance, column):
    """As a rule it is of the column's type, and maybe spelt in another way."""
    value = chance.choice(COLUMNS[column if chance.random() < 0.85 else chance.choice(list(COLUMNS))][1])
    if isinstance(value, datetime) and chance.random() < 0.5:
        return literal(value.replace(hour=value.hour - 2 * (value.hour > 1)).isoformat() + "-02:00", XSD + "dateTime")
    if type(value) in (int, Decimal) and chance.random() < 0.5:
        return chance.choice([f"{value:.2f}", f"{value}e0", str(value + Decimal("0.5"))])
    return term(value)


def random_query(chance):
    one, two, three = (chance.choice(list(COLUMNS)) for _ in range(3))
    twin = chance.choice([one, one, two])
    constant, sign = some_constant(chance, two), chance.choice(["==", "<", "<=", ">", ">=", "!="])
    return chance.choice(
        [
            f"?(I, V) :- t[id = I; {two} = {constant}; {three} = V].",
            f"?(I) :- t[id = I; {two} = V], V {sign} {constant}.",
            f"?(I) :- t[id = I; {two} = V], {constant} {sign} V.",
            f"?(I, J) :- t[id = I; {one} = V], u[id = J; {twin} = V; {two} = {constant}].",
            f"?(W) :- t[{three} = W; {one} = V], u[{twin} = V; {two} = Z], Z {sign} {constant}.",
            f"?(I, V) :- t[id = I; {one} = V; {two} = {constant}], not (u[{twin} = V; {three} = _]).",
        ]
    )


def written(text, *, by_name):
    """`t[a = X; b = 1]` as an atom that names its columns, or over facts `t_a(Row, Value)` that say the same."""
    first, *rest = text.split("[")
    for number, part in enumerate(rest):
        cells, _, after = part.partition("]")
        if by_name:
            first += f"({cells.replace(';', ',')}){after}"
            continue
        atoms = []
        for place, (column, value) in enumerate(cell.split(" = ") for cell in cells.split("; ")):
            atom, own = f"{first[-1]}_{column}(Row{number}, {{}})", f"Cell{number}_{place}"
            is_variable = value[0].isupper() or value == "_"
            atoms.append(atom.format(value) if is_variable else f"{atom.format(own)}, {own} == {value}")
        first = first[:-1] + ", ".join(atoms) + after
    return first


@pytest.fixture(scope="module")
def tables():
    chance = random.Random(17)

    def row():
        return [chance.choice(values) if chance.random() < 0.88 else None for _, values in COLUMNS.values()]

    return {"t": [row() for _ in range(60)], "u": [row() for _ in range(25)]}


@pytest.fixture(scope="module")
def expected(tables):
    """The answers on plain facts, which no database has seen."""
    chance, kb = random.Random(3), dlgp.KnowledgeBase()
    cells = ((name, number, row) for name, rows in tables.items() for number, row in enumerate(rows))
    facts = [
        f"{name}_{column}({number}, {term(value)})."
        for name, number, row in cells
        for column, value in zip(COLUMNS, row, strict=True)
        if value is not None
    ]
    kb.add(written(RULES + COUNTED, by_name=False) + "\n".join(facts))
    queries = [*PLAIN, *EXTENDED, *(random_query(chance) for _ in range(24))]
    found = {query: sorted(kb.query(written(query, by_name=False))) for query in queries}
    assert sum(map(bool, found.values())) > 0.6 * len(found)
    return found


def statements(kind, tables):
    def spelt(value):
        if value is None or isinstance(value, bool | int | Decimal | float):
            return "NULL" if value is None else str(value)
        return "'" + str(value).replace("'", "''").replace("\\", "\\\\" if kind == "mysql" else "\\") + "'"

    declared = ", ".join(f"{column} {type}" for column, (type, _) in COLUMNS.items())
    declared = declared.replace("TIMESTAMP", "DATETIME(6)") if kind == "mysql" else declared
    declared = declared.replace("(20)", "(20) COLLATE NOCASE") if kind in ("sqlite", "duckdb") else declared
    declared = declared.replace(" at ", ' "at" ') if kind == "duckdb" else declared
    for name, rows in tables.items():
        yield f"CREATE TABLE {name} ({declared})" + " CHARACTER SET utf8mb4" * (kind == "mysql")
        yield f"INSERT INTO {name} VALUES " + ", ".join(f"({', '.join(map(spelt, row))})" for row in rows)


def opened(kind, tables, folder):
    if kind.removesuffix(", read-only") in RELATIONAL:
        url = new_url(RELATIONAL[scheme := kind.partition(",")[0]], folder)
        run_sql(url, *statements(scheme, tables))
        return dlgp.KnowledgeBase(store=url if kind == scheme else shared(scheme).read_only_url(url.rpartition("/")[2]))
    kb, database = dlgp.KnowledgeBase(), duckdb.connect()
    database.execute(";".join(statements("duckdb", tables)))
    for name, rows in tables.items():
        path = folder / f"{name}.{kind}"
        if kind == "frame":
            kb.add_facts(name, database.table(name).to_arrow_table())
            continue
        if kind == "parquet":
            database.execute(f"COPY {name} TO '{path}'")
        else:
            with open(path, "w", encoding="utf-8", newline="") as file:
                quoting = csv.QUOTE_NONNUMERIC if kind == "csv" else csv.QUOTE_ALL
                csv.writer(file, delimiter="," if kind == "csv" else "\t", quoting=quoting).writerows([COLUMNS, *rows])
        kb.load(path)
    return kb


def few_keys(patch):
    """So that small tables take the ways of large ones: semi-joins, and sources that are read later."""
    for module in (demand, table_reads, value_sets):
        patch.setattr(module, "MOST_KEYS", 3)
    patch.setattr(demand, "SMALL_FILE", 0)


@pytest.mark.parametrize("kind", ["csv", "tsv", "parquet", "frame", *RELATIONAL, "postgresql, read-only"])
def test_the_same_answers_with_and_without_push_down(kind, tables, expected, tmp_path, monkeypatch):
    with opened(kind, tables, tmp_path) as kb:
        kb.add(written(RULES + COUNTED, by_name=True))
        for place, (query, rows) in list(enumerate(expected.items()))[:: 3 if kind in ALIKE else 1]:
            with monkeypatch.context() as patch:
                if place % 2:
                    few_keys(patch)
                found = kb.query(written(query, by_name=True))
                assert found.complete and sorted(found) == rows, query
        monkeypatch.setattr(
            table_reads, "_demanded", lambda supplies, _, merged, __: (dict(supplies.reads), {}, merged)
        )
        monkeypatch.setattr(table_atoms, "MOST_JOINED", 1)
        together = kb.query_all("\n".join(written(query, by_name=True) for query in expected))
        assert [sorted(found) for found in together] == list(expected.values())


def test_printed_sql_gives_the_same_answers(url, tables, expected):
    run_sql(url, *statements(url.partition(":")[0], tables))
    rules, _, facts = written(RULES, by_name=True).partition("reach(A, C) :- next(A, B), reach(B, C).")
    with dlgp.KnowledgeBase() as kb:
        kb.add("@prefix ex: <http://e.org/>" + facts)
        kb.persist(url)
    with dlgp.KnowledgeBase(store=url) as kb:
        kb.add(rules)
        plain = [
            query
            for query in expected
            if query in PLAIN or "], u[id" in query or query.startswith("?(I, V) :- t[id = I;") > ("not" in query)
        ]
        texts = {query: kb.rewrite(written(query, by_name=True), to="sql").text for query in plain[::2]}
    for query, text in texts.items():
        assert sorted(row if query[1] == "(" else () for row in run_sql(url, text)) == expected[query], query


CELLS = ["ann", "<ann>", "<\\u0061nn>", "Ann", '"Ann"', "'Ann'", "ANN", "ann ", "42", "042", "1.5", "", "2024-01-31"]
CELLS += [f'"42"^^<{XSD}integer>', "<http://e.org/a>", "<http://e.org/\\u0061>", "true"]


@pytest.mark.parametrize("many", [False, True])
def test_atoms_by_position_keep_their_meaning(url, many, monkeypatch):
    chance, scheme = random.Random(5), url.partition(":")[0]
    choices = [[1, 2, 42, None], [*CELLS, None], [Decimal("1.50"), Decimal("42.00"), None], [date(2024, 1, 31), None]]
    rows = [[chance.choice(values) for values in choices] for _ in range(70)]
    inserts = list(statements(scheme, {"p": rows}))[1:]
    run_sql(url, "CREATE TABLE p (a INTEGER, b VARCHAR(80), c DECIMAL(6, 2), d DATE)", *inserts)
    constants = ["ann", '"Ann"', "42", "042", "1.5", "1.50", '"2024-01-31"', "<http://e.org/a>", "true"]
    queries = [f"?(A, C) :- p(A, {constant}, C, _)." for constant in constants]
    queries += [
        "?(B) :- p(42, B, _, _).",
        "?(B) :- p(042, B, _, _).",
        "?(B) :- p(_, B, 1.50, _).",
        "? :- p(_, _, _, _).",
    ]
    queries += [
        '?(A) :- p(A, _, _, "2024-01-31").',
        "?(B) :- p(A, B, _, _), A > 1.5.",
        "?(A) :- p(A, B, _, _), B >= 42.",
    ]
    queries += ["?(D) :- p(A, ann, _, _), p(A, _, _, D).", "?(B) :- p(A, _, 1.50, _), p(_, B, A, _), pick(A)."]
    queries += ["?(B) :- p(A, B, 1.50, _), p(A, B, _, D).", "?(B) :- pick(A), not p(A, ann, _, _), p(A, B, _, _)."]
    queries += ["?(B) :- of(<http://e.org/2>, B).", "?(B) :- p(A, B, _, _), copy(A, 1.50)."]
    if many:
        few_keys(monkeypatch)
    with dlgp.KnowledgeBase(store=url) as kb:
        kb.add('pick(2). pick(42). of(#iri("http://e.org/{}", A), B) :- p(A, B, _, _). copy(A, C) :- p(A, _, C, _).')
        pushed = [sorted(kb.query(query)) for query in queries]
        monkeypatch.setattr(answering, "reads_tables", lambda *_: False)
        assert pushed == [sorted(found) for found in kb.query_all("\n".join(queries))]
    assert sum(map(bool, pushed)) > 0.6 * len(queries)
