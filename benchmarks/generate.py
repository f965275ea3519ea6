"""Write workloads of different shapes: `python -m benchmarks.generate FOLDER [NAME...] [--scale FACTOR]`.

A workload is a folder with `rules.dlgp`, `queries.dlgp` and its facts in `data/`. The same seed gives the same files.
"""

import argparse
import csv
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from random import Random
from typing import NamedTuple

import pyoxigraph

Rows = Iterable[Sequence[object]]


class Workload(NamedTuple):
    rules: str
    queries: str
    tables: dict[str, Rows]
    rdf: tuple[str, Iterable[str]] | None = None
    """The name of an RDF file, and its lines."""


def _edges(rng: Random, nodes: int, count: int) -> Rows:
    return ((f"n{rng.randrange(nodes)}", f"n{rng.randrange(nodes)}") for _ in range(count))


def campus(rng: Random, scale: float) -> Workload:
    """Much data under a class hierarchy with some existential rules."""
    students = int(150_000 * scale)
    teachers, courses, departments = students // 15 + 1, students // 5 + 1, students // 500 + 1
    rules = """
        person(X) :- student(X).  person(X) :- employee(X).  employee(X) :- teacher(X).
        teacher(T), course(C) :- teaches(T, C).  student(S), course(C) :- takes(S, C).
        teacher(T), student(S) :- advises(T, S).  member(X, D) :- worksFor(X, D).  member(X, D) :- enrolled(X, D).
        within(X, Y) :- partOf(X, Y).  within(X, Z) :- within(X, Y), partOf(Y, Z).
        member(X, U) :- member(X, D), within(D, U).
        advises(T, S), teacher(T) :- student(S).  worksFor(X, D), unit(D) :- employee(X).
    """
    queries = """
        [people] ?(X) :- person(X).
        [members] ?(X) :- member(X, faculty0), advises(T, X).
        [taught] ?(S, T, C) :- advises(T, S), teaches(T, C), takes(S, C).
    """
    units = [(f"department{n}", f"faculty{n // 10}") for n in range(departments)]
    tables: dict[str, Rows] = {
        "takes": ((f"student{n // 4}", f"course{rng.randrange(courses)}") for n in range(4 * students)),
        "teaches": ((f"teacher{rng.randrange(teachers)}", f"course{n}") for n in range(courses)),
        "advises": ((f"teacher{rng.randrange(teachers)}", f"student{n}") for n in range(0, students, 2)),
        "enrolled": ((f"student{n}", f"department{rng.randrange(departments)}") for n in range(students)),
        "worksFor": ((f"teacher{n}", f"department{rng.randrange(departments)}") for n in range(0, teachers, 2)),
        "partOf": [*units, *{(faculty, "university"): None for _, faculty in units}],
    }
    return Workload(rules, queries, tables)


def closure(rng: Random, scale: float) -> Workload:
    """Recursion with a huge result."""
    nodes = int(2_500 * scale**0.5)
    rules = "path(X, Y) :- edge(X, Y).  path(X, Z) :- path(X, Y), edge(Y, Z)."
    return Workload(rules, "[paths] ?(X, Y) :- path(X, Y).", {"edge": _edges(rng, nodes, 3 * nodes)})


def long_chain(_: Random, scale: float) -> Workload:
    """Recursion with tens of thousands of rounds, each of which adds one fact."""
    links = ((f"n{n}", f"n{n + 1}") for n in range(int(20_000 * scale)))
    rules = "reached(n0).  reached(Y) :- reached(X), next(X, Y)."
    return Workload(rules, "[reached] ?(X) :- reached(X).", {"next": links})


def cycles(rng: Random, scale: float) -> Workload:
    """Cyclic joins."""
    nodes = int(20_000 * scale)
    rules = """
        triangle(X, Y, Z) :- edge(X, Y), edge(Y, Z), edge(Z, X).
        square(X, Z) :- edge(X, Y), edge(Y, Z), edge(Z, W), edge(W, X).
    """
    queries = "[triangles] ?(X, Y, Z) :- triangle(X, Y, Z).  [squares] ?(X, Z) :- square(X, Z)."
    return Workload(rules, queries, {"edge": _edges(rng, nodes, 10 * nodes)})


def cliques(rng: Random, scale: float) -> Workload:
    """Cliques of four in a small, dense graph: a short job, in which starting counts."""
    nodes = int(1_500 * scale**0.5)
    rules = "clique(A, B, C, D) :- edge(A, B), edge(A, C), edge(A, D), edge(B, C), edge(B, D), edge(C, D)."
    edges = _edges(rng, nodes, int(60_000 * scale))
    return Workload(rules, "[cliques] ?(A, B, C, D) :- clique(A, B, C, D).", {"edge": edges})


def skew(rng: Random, scale: float) -> Workload:
    """Joins on keys with a power-law distribution, where a few hubs hold most of the edges."""
    nodes = int(100_000 * scale)

    def node() -> str:
        return f"n{int(nodes ** rng.random())}"

    rules = """
        triangle(X, Y, Z) :- follows(X, Y), follows(Y, Z), follows(Z, X).
        near(X, T) :- follows(X, Y), follows(Y, Z), flagged(Z, T).
    """
    tables: dict[str, Rows] = {
        "follows": ((node(), node()) for _ in range(2 * nodes)),
        "flagged": ((f"n{rng.randrange(nodes)}", f"tag{n % 5}") for n in range(nodes // 100)),
    }
    return Workload(rules, "[triangles] ?(X, Y, Z) :- triangle(X, Y, Z).  [near] ?(X, T) :- near(X, T).", tables)


def hub(_: Random, scale: float) -> Workload:
    """Triangles in a wheel, where any join of two atoms is quadratic."""
    spokes = range(1, int(100_000 * scale))
    edges = (edge for n in spokes for edge in (("n0", f"n{n}"), (f"n{n}", "n0"), (f"n{n}", f"n{n + 1}")))
    rules = "triangle(X, Y, Z) :- edge(X, Y), edge(Y, Z), edge(Z, X)."
    return Workload(rules, "[triangles] ?(X, Y, Z) :- triangle(X, Y, Z).", {"edge": edges})


def mutual(rng: Random, scale: float) -> Workload:
    """Mutual recursion: Andersen's points-to analysis of a program made of loosely linked functions."""
    size = int(60_000 * scale)

    def pairs(count: int, second: str = "v") -> Rows:
        firsts = (rng.randrange(size) for _ in range(count))
        return ((f"v{n}", f"{second}{n - n % 100 + rng.randrange(100)}") for n in firsts)

    rules = """
        pointsTo(V, O) :- new(V, O).
        pointsTo(V, O) :- assign(V, W), pointsTo(W, O).
        holds(P, O) :- store(V, W), pointsTo(V, P), pointsTo(W, O).
        pointsTo(V, O) :- load(V, W), pointsTo(W, P), holds(P, O).
    """
    tables = {"new": pairs(size // 3, "o"), "assign": pairs(size), "store": pairs(size // 4), "load": pairs(size // 4)}
    return Workload(rules, "[points] ?(V, O) :- pointsTo(V, O).", tables)


def growth(_: Random, scale: float) -> Workload:
    """A small input that grows large: the same generation of a binary tree."""
    parents = ((f"n{n}", f"n{n // 2}") for n in range(2, int(4_096 * scale**0.5)))
    rules = """
        peer(X, Y) :- parent(X, P), parent(Y, P).
        peer(X, Y) :- parent(X, P), peer(P, Q), parent(Y, Q).
    """
    return Workload(rules, "[peers] ?(X, Y) :- peer(X, Y).", {"parent": parents})


def layers(rng: Random, scale: float) -> Workload:
    """Many existential rules in layers, and few facts."""
    width = int(120 * scale)
    rules = [
        f"l{depth + 1}p{rng.randrange(width)}(X, Z), l{depth + 1}p{rng.randrange(width)}(Z, Y) :- l{depth}p{n}(X, Y)."
        for depth in range(8)
        for n in range(width)
    ]
    queries = [f"[q{n}] ?(X) :- l8p{n}(X, Y)." for n in range(10)]
    tables: dict[str, Rows] = {f"l0p{n}": list(_edges(rng, 1000, 10)) for n in range(width)}
    return Workload("\n".join(rules), "\n".join(queries), tables)


def hierarchy(rng: Random, scale: float) -> Workload:
    """Hundreds of rules over data of middling size.

    No class is both read from a file and derived, since Nemo 0.10.1 then misses answers.
    """
    classes, things = 600, int(100_000 * scale)
    bodies = ("link(X, Y), c{}(Y)", "c{}(X)", "c{}(X)", "c{}(X)")
    rules = (f"c{rng.randrange(min(n, classes // 2))}(X) :- {bodies[n % 4].format(n)}." for n in range(1, classes))
    tables = {"link": _edges(rng, things, 2 * things)}
    for n in range(classes // 2, classes):
        tables[f"c{n}"] = [(f"n{rng.randrange(things)}",) for _ in range(things // 100)]
    return Workload("\n".join(rules), "[top] ?(X) :- c0(X).", tables)


def selective(rng: Random, scale: float) -> Workload:
    """One node's descendants, in a graph whose whole closure is large."""
    nodes = int(200_000 * scale)
    edges = ((f"n{rng.randrange(n // 3, n)}", f"n{n}") for n in range(1, nodes))
    rules = "below(X, Y) :- edge(X, Y).  below(X, Z) :- edge(X, Y), below(Y, Z)."
    return Workload(rules, "[below] ?(Y) :- below(n100, Y).", {"edge": edges})


def payroll(rng: Random, scale: float) -> Workload:
    """Negation, a test, arithmetic and two sums, around a recursion."""
    shifts, staff = int(1_500_000 * scale), int(80_000 * scale) + 2
    rules = """
        paid(S, W, H * R) :- shift(S, W, H, R), H > 2, not missed(S).
        earns(W, #sum(V, S)) :- paid(S, W, V).
        under(W, M) :- manager(W, M).  under(W, N) :- under(W, M), manager(M, N).
        payroll(M, #sum(T, W)) :- under(W, M), earns(W, T), T >= 1000.
    """
    tables: dict[str, Rows] = {
        "shift": (
            (f"s{n}", f"w{rng.randrange(staff)}", rng.randrange(1, 13), rng.randrange(12, 60)) for n in range(shifts)
        ),
        "missed": ((f"s{n}",) for n in range(shifts) if rng.random() < 0.1),
        "manager": ((f"w{n}", f"w{rng.randrange(n)}") for n in range(1, staff)),
    }
    return Workload(rules, "[payroll] ?(M, T) :- payroll(M, T).", tables)


def turtle(rng: Random, scale: float) -> Workload:
    """A join over a million triples about books, with types, links, numbers and tagged strings."""
    books = int(200_000 * scale)
    lines = (
        f':b{n} a :{rng.choice(("Novel", "Essay", "Manual"))} ; :title "Book {n}"@en ; :pages {rng.randrange(900)} ;'
        f" :cites :b{rng.randrange(books)} ; :by :author{rng.randrange(books // 10)} ."
        for n in range(books)
    )
    prefix = "@prefix : <http://example.org/> ."
    query = f"{prefix}  [cited] ?(B, T) :- :Essay(B), :cites(B, C), :Novel(C), :title(C, T)."
    return Workload("", query, {}, ("books.ttl", [prefix, *lines]))


def n_triples(rng: Random, scale: float) -> Workload:
    """The same books as N-Triples."""
    workload = turtle(rng, scale)
    assert workload.rdf
    triples = pyoxigraph.parse("\n".join(workload.rdf[1]), pyoxigraph.RdfFormat.TURTLE)
    return workload._replace(rdf=("books.nt", (f"{triple} ." for triple in triples)))


SHAPES: dict[str, Callable[[Random, float], Workload]] = {
    shape.__name__.replace("_", "-"): shape
    for shape in (
        *(campus, closure, long_chain, cycles, cliques, skew, hub, mutual, growth, layers, hierarchy, selective),
        *(payroll, turtle, n_triples),
    )
}


def generate(name: str, folder: Path, scale: float = 1.0) -> Path:
    workload = SHAPES[name](Random(name), scale)
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for file, text in (("rules.dlgp", workload.rules), ("queries.dlgp", workload.queries)):
        lines = text.replace(".  ", ".\n").strip().splitlines()
        (folder / file).write_text("".join(line.strip() + "\n" for line in lines), "utf-8")
    for predicate, rows in workload.tables.items():
        with (folder / "data" / f"{predicate}.csv").open("w", encoding="utf-8", newline="") as table:
            csv.writer(table, lineterminator="\n").writerows(rows)
    if workload.rdf:
        with (folder / "data" / workload.rdf[0]).open("w", encoding="utf-8") as graph:
            graph.writelines(line + "\n" for line in workload.rdf[1])
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(SHAPES)} (default: all)")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the size of the job")
    args = parser.parse_args()
    for name in args.names or SHAPES:
        if name not in SHAPES:
            parser.error(f"no workload is called {name}")
        print(generate(name, args.folder / name, args.scale))


if __name__ == "__main__":
    main()
