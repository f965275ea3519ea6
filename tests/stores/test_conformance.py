"""One suite for every store, layout and evaluator. To add one, add a row to `STORES`."""

import io
import random
from contextlib import closing
from typing import NamedTuple

import pytest

from dlgp import Context, InconsistentError, InputError, KnowledgeBase, Limits
from dlgp.api.parts import ProgramPart
from dlgp.engines.store_protocol import Database, weighted_predicate
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.logic.terms import iri, literal, string
from dlgp.runtime.limits import Budget
from dlgp.stores.urls import open_store
from dlgp.syntax.extended_reader import read_extended
from dlgp.syntax.reader import read
from dlgp.syntax.writer import Writer
from tests.case_files import cases, check_case, expectation
from tests.differential import BOUNDED, agree, text_of
from tests.reasoning.test_strategies import SHAPES, trials
from tests.servers import new_url


class Target(NamedTuple):
    url: str
    """A template for `tests.servers.new_url`."""
    evaluator: str = "native"
    stride: int = 1
    """It runs one in this many of the shared cases and random programs. Rows start at different ones."""


STORES = {
    "sqlite": Target("sqlite:{path}"),
    "sqlite-single": Target("sqlite:{path}?layout=single", stride=2),
    "sqlite-backtrack": Target("sqlite:{path}", "backtrack", stride=3),
    "duckdb": Target("duckdb:{path}", stride=4),
    "duckdb-single": Target("duckdb:{path}?layout=single", stride=8),
    "postgresql": Target("{postgresql}", stride=3),
    "postgresql-single": Target("{postgresql}?layout=single", stride=8),
    "mysql": Target("{mysql}", stride=3),
    "mysql-single": Target("{mysql}?layout=single", stride=8),
    "sqlite-csp": Target("sqlite:{path}", "csp", stride=6),
    "oxigraph": Target("oxigraph:{path}", stride=4),
    "ladybug": Target("ladybug:{path}", stride=12),
    "ladybug-atoms": Target("ladybug:{path}?layout=atoms", stride=12),
}

LONG = "http://example.org/" + "".join(random.Random(0).choices("abcdefghijklmnopqrstuvwxyzé", k=12_000))
AWKWARD = [
    *("select", "null", "ann", iri("Ann"), iri("ANN"), iri(LONG + "a"), iri(LONG + "b"), iri("a b'c"), "true"),
    *("42", "042", "+42", "42.0", "4.2e1", literal("42", "http://example.org/type"), literal("chat", language="fr")),
    *map(string, ["42", "ann", "Ann", "ann ", "", " ", "é", "e", "e\u0301", "ß", "ss", "😀", "😁", "\0", "\t\n\r"]),
    *map(string, ["'; DROP TABLE p_1; --", '"', "\\", "\\N", "\\.", "%s", "{}", "$1", "?", "_:n", "NULL", "\u2028"]),
]
NAMES = ["select", "order", "person", iri("Person"), iri("PERSON"), iri("a'b\"c"), iri(LONG), iri("😀"), "dlgp_meta"]
P, Q = Predicate("p", 2), Predicate("q", 1)


class Site(NamedTuple):
    """A target, and a folder for its stores."""

    target: Target
    offset: int
    folder: object

    def new(self, text=None):
        url = new_url(self.target.url, self.folder)
        if text is not None:
            KnowledgeBase().add(text).persist(url)
        return url

    def open(self, url):
        return KnowledgeBase(store=url, evaluator=self.target.evaluator)

    def share(self, items):
        return list(items)[self.offset % self.target.stride :: self.target.stride]


@pytest.fixture(params=STORES)
def site(request, tmp_path):
    return Site(STORES[request.param], list(STORES).index(request.param), tmp_path)


def facts(source):
    return sorted((predicate, row) for predicate, rows in source.batches(None, "") for row in rows)


def split(text):
    """The lines of a written program that a store keeps, and the others."""
    lines = text.splitlines()
    kept = [line for line in lines if ":-" not in line]
    return "\n".join(kept), "\n".join(line for line in lines if line not in kept)


def test_the_shared_cases(site, cli, monkeypatch):
    url = site.new("")
    for path in site.share(cases("chase", "rewriting", "combined")):
        check_case(cli, monkeypatch, path, "--store", url, "--evaluator", site.target.evaluator)


def test_the_shared_cases_with_their_facts_stored(site):
    plain = [path for path in cases("chase", "rewriting") if expectation(path).keys() <= {"answers", "exit"}]
    for path in site.share(path for path in plain if expectation(path).get("exit", 0) in (0, 4))[::2]:
        text, expected = path.read_text("utf-8"), expectation(path)
        with site.open(site.new(text)) as kb:
            program = read(text, "case")[0]
            kb._state.add(
                ProgramPart(
                    ExtendedProgram(
                        Program(rules=program.rules, constraints=program.constraints, queries=program.queries)
                    )
                )
            )
            try:
                results = {answers.label: sorted(map(list, answers)) for answers in kb.query_all()}
            except InconsistentError:
                results = None
        assert (results is None) == (expected.get("exit") == 4), path
        assert all(results[label] == sorted(rows) for label, rows in expected.get("answers", {}).items()), path


def check_extended_case(site, path):
    text, expected = path.read_text("utf-8"), expectation(path)
    stated = read_extended(text, "case")[0]
    stored = Program(facts=stated.pure.facts, tops=stated.pure.tops, una=stated.pure.una)
    stated.pure.facts = []
    with site.open(site.new("\n".join(Writer().program(stored)))) as kb:
        kb._state.add(ProgramPart(stated))
        try:
            results = kb.query_all()
        except InconsistentError:
            assert expected.get("exit") == 4, path
            return
        found = {answers.label: sorted(map(list, answers)) for answers in results}
    assert expected.get("exit", 0) == 0 and all(answers.complete for answers in results), path
    assert all(found[label] == sorted(rows) for label, rows in expected["answers"].items()), path


def self_contained_extended_cases():
    paths = [path for path in cases("extended") if path.parent.name != "lib" and "@import" not in path.read_text()]
    return [path for path in paths if "args" not in expectation(path) and expectation(path).get("exit", 0) in (0, 4)]


def test_the_extended_cases_with_their_facts_stored(site):
    for path in site.share(self_contained_extended_cases()):
        check_extended_case(site, path)


@pytest.mark.parametrize("shape", SHAPES)
def test_random_programs(site, shape):
    few = Limits(max_rounds=3, max_rewritings=30, timeout=20)
    complete = []
    for number, trial in enumerate(site.share(trials(shape, 24))):
        stored, rest = split(text_of(trial.program))
        with site.open(site.new(stored)) as kb:
            kb.add(rest)
            other = ["rewrite", "compiled", "combined", "guarded", "bounded"][number % 5]
            for strategy, limits in ("chase", BOUNDED), (other, few):
                complete.append(agree(trial, lambda s=strategy, at=limits: kb.query_all(strategy=s, limits=at)))
    assert any(complete)


def test_awkward_terms(site):
    pairs = list(zip(AWKWARD, AWKWARD[1:] + AWKWARD[:1], strict=True))
    url = site.new("".join(f"p({left}, {right}).\n" for left, right in pairs))
    for evaluator in {"backtrack", "csp"} - {site.target.evaluator}:
        with KnowledgeBase(store=url, evaluator=evaluator) as kb:
            assert set(kb.query("?(X, Y) :- p(X, Y), p(Y, Z).")) == set(pairs)
    with site.open(url) as kb:
        kb.add("r(X, Z) :- p(X, Y), p(Y, Z). s(X, N) :- p(X, Y). X = Y :- s(Z, X), r(Z, Y).")
        assert set(kb.query("?(X, Y) :- p(X, Y).")) == set(pairs)
        assert set(kb.query("?(X, Y) :- s(X, Y).")) == set(zip(AWKWARD, AWKWARD[2:] + AWKWARD[:2], strict=True))
        for left, right in pairs:
            assert list(kb.query(f"?(Y, {left}) :- p({left}, Y).")) == [(right, left)]


def test_awkward_predicates(site):
    atoms = [(name, (str(number),) * arity) for number, name in enumerate(NAMES) for arity in (1, 2, 20)]
    with site.open(site.new("".join(f"{name}({', '.join(row)}).\n" for name, row in atoms))) as kb:
        for name, row in atoms:
            listed = ", ".join(f"X{at}" for at in range(len(row)))
            assert list(kb.query(f"?({listed}) :- {name}({listed}).")) == [row]


def test_long_joins_and_unions(site):
    with site.open(site.new("".join(f"e({n}, {n + 1}). a{n % 3}({n}).\n" for n in range(100)))) as kb:
        chain = ", ".join(f"e(X{n}, X{n + 1})" for n in range(90))
        assert set(kb.query(f"?(X0) :- {chain}.")) == {(str(n),) for n in range(11)}
        kb.add("".join(f"b(X) :- a{n % 3}(X), e(X, {n}).\n" for n in range(1, 200, 2)) + "b(X) :- a0(X), e(X, 1).")
        assert list(kb.query("?(X) :- b(X).", strategy="rewrite")) == [("0",)]


def test_recursion_over_a_stored_predicate_leaves_the_store_alone(site):
    last = 15 if site.target.evaluator == "csp" else 70  # the solver lists every match
    url = site.new("".join(f"e({n}, {n + 1}).\n" for n in range(last)) + "e(0, N), m(N).")
    with closing(open_store(url)) as store:
        before = facts(store.program())
    with site.open(url) as kb:
        kb.add(f"e(X, Z) :- e(X, Y), e(Y, Z). X = {last} :- m(X).")
        assert kb.query("?(X, Y) :- e(X, Y).", count=True).count == last * (last + 1) // 2
        assert list(kb.query("?(X) :- m(X).")) == [(str(last),)]
    with closing(open_store(url)) as store:
        assert facts(store.program()) == before


def test_tables_large_enough_for_indexes_and_samples(site):
    rng = random.Random(1)
    stored = "".join(f"{name}(c{rng.randrange(60)}, c{rng.randrange(60)}).\n" for name in "ef" * 70)
    rules = """
        t(X, Y) :- e(X, Y). t(X, Z) :- t(X, Y), e(Y, Z). f(X, N), m(N, Y) :- e(X, Y).
        boss(X, N) :- f(X, Y). boss(Y, N), top(N) :- f(X, Y). N = M :- boss(X, N), boss(X, M).
        ?(X, Y) :- t(X, Y), f(Y, X). ?(X, Y) :- f(X, N), m(N, Y), t(Y, Z). ?(X) :- boss(X, N), top(N), e(X, Y).
    """
    expected = [set(answers) for answers in KnowledgeBase(store="memory:").add(stored + rules).query_all()]
    with site.open(site.new(stored)) as kb:
        assert [set(answers) for answers in kb.add(rules).query_all(strategy="chase")] == expected
    assert all(expected)


def test_the_core_of_stored_facts(site):
    with site.open(site.new("p(a, b). p(a, X). p(Y, c).")) as kb:
        assert len(kb.saturate(chase="core")) == 2


def test_the_narrow_protocol(site):
    url = site.new()
    with closing(open_store(url, write=True)) as store:
        assert isinstance(store, Database)
        assert store.add(P, [("a", "b"), ("a", "_:n"), ("c", "b"), ("a", "b")]) == 3
        assert store.add(P, [("a", "b"), ("d", '"b"')]) == 1
        assert store.add(Q, [("a",)]) == 1
        store.remove(P, [("c", "b"), ("x", "y")])
        store.remove(Q, [("a",)])
    with closing(open_store(url)) as store:
        assert sorted(store.match(P, {})) == [("a", "_:n"), ("a", "b"), ("d", '"b"')]
        assert list(store.match(P, {1: "b"})) == [("a", "b")]
        assert not list(store.match(Predicate("p", 1), {}))
        assert store.contains(P, ("a", "_:n")) and not store.contains(P, ("c", "b"))
        assert list(store.predicates()) == [P]
        assert sorted(store.terms()) == ['"b"', "_:n", "a", "b", "d"]
        assert store.bytes_on_disk() > 0


def test_loading_twice_adds_only_new_nulls(site):
    text, url = "p(a, b). p(a, b). p(a, X), q(X).", site.new()
    assert [KnowledgeBase().add(text).persist(url) for _ in range(2)] == [3, 2]
    KnowledgeBase().add("p(c, X), r(X).").persist(url)
    with site.open(url) as kb:
        assert list(kb.query("?(X) :- p(X, Y), q(Y).")) == [("a",)]
        assert not list(kb.query("? :- q(Y), r(Y)."))
    with closing(open_store(url)) as store:
        assert len({row for predicate, row in facts(store.program()) if predicate == Q}) == 2


def test_directives_and_equalities_are_kept(site):
    url = site.new("@prefix ex: <http://example.org/>\n@top thing\nex:p(ex:a). ex:a = ex:b.")
    with site.open(url) as kb:
        assert sorted(kb.query("?(X) :- ex:p(X), thing(X).")) == [
            ("<http://example.org/a>",),
            ("<http://example.org/b>",),
        ]
    KnowledgeBase().add("@una\n").persist(url)
    with site.open(url) as kb, pytest.raises(InconsistentError):
        kb.query("?(X) :- ex:p(X).")


def test_a_fact_keeps_its_highest_confidence(site):
    url = site.new()
    with closing(open_store(url, write=True)) as store:
        parts = [(read(text, "part")[0], weight) for text, weight in [("q(a). q(b).", 0.3), ("q(b). q(c).", 0.7)]]
        assert store.load(parts, Budget()) == 3
        assert store.load([(read("q(c). q(d).", "part")[0], 0.1), (read("q(d).", "part")[0], 1.0)], Budget()) == 1
    expected = [("b", "0.700000000"), ("c", "0.700000000"), ("d", "1.000000000")]
    with closing(open_store(url)) as store:
        source = store.program().sources[0].weighted(0.7)
        assert facts(source) == [(weighted_predicate(Q), row) for row in expected]
        with closing(store.engine(Budget())) as engine:
            engine.load(Program(sources=[source]), None)
            assert sorted(row for rows in engine.rows(weighted_predicate(Q)) for row in rows) == expected
    with site.open(url) as kb:
        assert [warning.message for warning in kb.save(io.StringIO())] == ["the store's confidences are not written"]


def test_an_equality_keeps_its_highest_confidence(site):
    url = site.new("q(a).")
    for text, confidence in ("a = b. a = c.", 0.3), ("c = a.", 0.7), ("a = c.", 0.5):
        with closing(open_store(url, write=True)) as store:
            store.load([(read(text, "part")[0], confidence)], Budget())
    with site.open(url) as kb:
        for least, expected in (0, [1, 0.3, 0.7]), (0.5, [1, 0.7]):
            assert kb.query("?(X) :- q(X).", context=Context(min_confidence=least)).confidence == expected


@pytest.mark.parametrize("chase", ["restricted", "semi-oblivious"])
def test_saturating_into_the_store_keeps_its_nulls(site, chase, cli, tmp_path):
    url = site.new("p(a, X), q(X).")
    (rules := tmp_path / "rules.dlgp").write_text("r(X, Y) :- q(X). s(Y) :- r(X, Y). q(N), t(N).")
    arguments = "saturate", rules, "--store", url, "--evaluator", site.target.evaluator, "--chase", chase
    assert [cli(*arguments, "--format", "json").json["added"] for _ in range(2)] == [6, 0]
    with site.open(url) as kb:
        assert list(kb.query("?(X) :- p(X, Y), r(Y, Z), s(Z).")) == [("a",)]
        assert not list(kb.query("? :- p(X, Y), t(Y)."))


def test_a_bad_last_line_leaves_the_store_as_it_was(site, tmp_path):
    url = site.new("p(a, b).")
    (tmp_path / "p.csv").write_text("".join(f"x{n},y\n" for n in range(5_000)))
    (tmp_path / "r.csv").write_text("".join(f"x{n},{'y' * 99}\n" for n in range(3_000)) + "x,y,z\n")
    kb = KnowledgeBase().add("@prefix ex: <http://example.org/> q(a).").load(tmp_path / "p.csv", tmp_path / "r.csv")
    with pytest.raises(InputError, match=r"r\.csv:3001"):
        kb.persist(url)
    with closing(open_store(url)) as store:
        assert (facts(store.program()), store.program().prefixes) == ([(P, ("a", "b"))], {})


def test_a_dump_reads_back(site, cli):
    text = "@top thing p(a, X), q(X). p(b, 42). a = c. " + "".join(f"t({term}, 1, {term}).\n" for term in AWKWARD)
    kb = KnowledgeBase().add(cli("convert", "--store", site.new(text)).out)
    assert list(kb.query("?(X, Z) :- p(X, Y), q(Y), p(b, Z), thing(Y).")) == [("a", "42"), ("c", "42")]
    assert set(kb.query("?(X) :- t(X, 1, X).")) == set(zip(AWKWARD))
