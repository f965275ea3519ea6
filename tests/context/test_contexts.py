"""What users meet: errors, output, refusals, limits, and what is kept between calls."""

import subprocess
import sys
from pathlib import Path

import pytest

import dlgp
from dlgp.context import answering, levels
from dlgp.context.tables import Intermediates
from dlgp.engines.memory.engine import MemoryEngine
from dlgp.runtime.stops import Stop

BOTH = pytest.mark.parametrize("method", ["rewrite", "subqueries"])
ENGINES = pytest.mark.parametrize("store", ["memory:", "duckdb:"])


@pytest.fixture(autouse=True)
def scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def write(**files):
    for name, text in files.items():
        Path(f"{name}.dlgp").write_text(text, "utf-8")


def ask(query, checks="", *, rules="", store="memory:", limits=None, sources=None, **options):
    """`sources` maps a confidence to facts."""
    files = {f"s{number}": text for number, text in enumerate(sources.values())}
    write(context=checks, rules=rules, **files)
    trust = {f"{name}.dlgp": value for name, value in zip(files, sources, strict=True)}
    with dlgp.load("rules.dlgp", *trust, store=store) as kb:
        return kb.query(query, context=dlgp.Context("context.dlgp", sources=trust, **options), limits=limits)


def graded(answers):
    return {",".join(row): value for row, value in zip(answers, answers.confidence, strict=True)}


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("p(a).", "cannot hold facts"),
        ("?(X) :- p(X).", "cannot hold queries"),
        ("q(X) :- p(X), r(X).", "one body atom"),
        ("q(a) :- .", "one body atom"),
        ("q(X), r(X) :- p(X).", "one head atom"),
        ("q(X), X = Y :- r(X, Y).", "only equalities"),
        ("X = Z :- p(X).", "not in its body"),
        ("! :- a = b.", "not set off by any fact"),
    ],
)
def test_other_statements_get_a_located_error(cli, statement, message):
    write(facts="p(a).", context=f"! :- p(X), s(X).\n{statement}")
    run = cli("query", "facts.dlgp", "--context", "context.dlgp", "-q", "?(X) :- p(X).")
    assert run.code == 1
    assert run.err.startswith("context.dlgp:2:1: error:")
    assert message in run.err and "keys" in run.err


@pytest.mark.parametrize(
    "arguments",
    [
        ["query", "--source", "facts.dlgp"],
        ["query", "--source", "facts.dlgp=1.5"],
        ["query", "--source", "facts.dlgp=nan"],
        ["query", "facts.dlgp", "--min-confidence", "-1"],
        ["saturate", "facts.dlgp", "--context", "facts.dlgp"],
        ["explain", "facts.dlgp", "--min-confidence", "0.5"],
        ["rewrite", "facts.dlgp", "--context", "facts.dlgp"],
    ],
)
def test_wrong_usage(arguments):
    write(facts="p(a).")
    assert subprocess.run(["dlgp", *arguments], capture_output=True).returncode == 2


def test_a_plain_run_does_not_import_contexts():
    write(facts="p(a). ?(X) :- p(X).")
    code = "import sys; from dlgp.cli.main import main; main(['query', 'facts.dlgp']); print(*sys.modules)"
    assert "dlgp.context" not in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout


@pytest.mark.parametrize("stored", [False, True])
def test_ways_to_name_a_source(cli, stored):
    Path("data").mkdir()
    Path("data/p.csv").write_text("a\n")
    Path("data/more.dlgp").write_text("p(b).")
    Path("x=y.ttl").write_text("<c> a <p> .")

    def confidence(*arguments):
        if stored:
            Path("facts.db").unlink(missing_ok=True)
            assert cli("load", *arguments, "--store", "sqlite:facts.db").code == 0
            arguments = "--store", "sqlite:facts.db", "--min-confidence", "0"
        return cli("query", *arguments, "-q", "?(X) :- p(X).", "--format", "json").json["queries"][0]["confidence"]

    assert confidence("--source", "data=0.5") == [0.5, 0.5]
    assert confidence("data", "--source", "./data/=0.5") == [0.5, 0.5]
    assert confidence("data", "--source", "data/p.csv=0.5") == [0.5, 1]
    assert confidence("--source", "data=0.7", "--source", "data/p.csv=0") == [0, 0.7]
    assert confidence("--source", "data=0.7", "--source", "data=0.2") == [0.7, 0.7]
    assert confidence("--source", "x=y.ttl=0.25") == [0.25]


def test_sources_that_give_nothing():
    write(facts="p(a).", rules="q(X) :- p(X).")
    kb = dlgp.load("facts.dlgp", "rules.dlgp")
    with pytest.raises(dlgp.InputError, match="not loaded"):
        kb.query("?(X) :- q(X).", context=dlgp.Context(sources={"fact.dlgp": 0.5}))
    assert kb.query("?(X) :- q(X).", context=dlgp.Context(sources={Path("rules.dlgp"): 0.5})).confidence == [1]
    assert "idle-source" in [found.code for found in kb.diagnostics]


def test_confidence_given_on_loading():
    write(one="p(a).", two="p(b).")
    kb = dlgp.KnowledgeBase().load("one.dlgp", confidence=0.4).load("two.dlgp", confidence=0.6).add("p(c).")
    assert kb.query("?(X) :- p(X).").confidence == [0.4, 0.6, 1]
    assert kb.query("?(X) :- p(X).", context=dlgp.Context(sources={"one.dlgp": 0.9})).confidence == [0.9, 0.6, 1]
    answers = kb.load("one.dlgp").query("?(X) :- p(X).")
    assert answers.to_pandas()["confidence"].tolist() == [1, 0.6, 1]


@BOTH
@ENGINES
def test_corners_of_validity(method, store):
    def valid(checks, facts):
        return set(graded(ask("?(X) :- r(X, Y).", checks, sources={1: facts}, validate=method, store=store)))

    key = "Y = Z :- r(X, Y), r(X, Z)."
    assert valid(key, "r(a, N). r(a, u). r(b, u). r(b, v). r(c, N). r(c, M).") == {"a", "c"}
    assert valid(key, "r(a, u). r(a, v). u = v. r(b, u). r(b, w).") == {"a"}
    assert valid("! :- r(X, Y), r(Y, X).", "r(a, a). r(b, c).") == {"b"}
    assert valid("s(Y, Z) :- r(X, Y).", "r(a, N), s(N, M). r(b, N). s(N, u).") == {"a"}
    assert valid("r(Y, Z) :- r(X, Y).", "r(a, b). r(b, a). r(c, a). r(d, e). r(e, f).") == {"a", "b", "c"}


@BOTH
@ENGINES
def test_long_chains_of_witnesses(method, store):
    def path(name):
        return " ".join(f"next({name}{at}, {name}{at + 1})." for at in range(3000))

    sources = {0.9: path("a") + path("b"), 0.4: "next(a3000, a3000)."}
    answers = ask(
        "?(X) :- start(X), next(X, Y).",
        "next(Y, Z) :- next(X, Y).",
        rules="start(a0). start(b0).",
        sources=sources,
        validate=method,
        store=store,
    )
    assert graded(answers) == {"a0": 0.4}


@ENGINES
def test_a_key_with_one_huge_group(store):
    sources = {1: " ".join(f"r(a, v{at})." for at in range(20_000)) + " r(b, v0)."}
    assert graded(ask("?(X) :- r(X, Y).", "Y = Z :- r(X, Y), r(X, Z).", sources=sources, store=store)) == {"b": 1}


def test_hundreds_of_levels():
    sources = {round(1 - at / 400, 4): f"e(n{at}, n{at + 1})." for at in range(300)}
    answers = ask("?(Y) :- reach(Y).", rules="reach(n0). reach(Y) :- reach(X), e(X, Y).", sources=sources)
    assert graded(answers) == {"n0": 1} | {f"n{at + 1}": value for at, value in enumerate(sources)}


def test_a_contradictory_query_reads_no_data(cli):
    Path("p.csv").write_text("a,b\n" * 40_000 + "broken\n")
    write(context="q(X, Z) :- p(X, Y). ! :- q(X, Y), s(X). Y = Z :- p(X, Y), p(X, Z).", facts="s(a).")
    common = "query", "p.csv", "facts.dlgp", "--context", "context.dlgp", "--format", "json", "-q"
    assert cli(*common, "?(X) :- p(X, Y).").code == 1
    for query in "?(X) :- p(X, Y), s(X).", "?(X) :- p(X, a), p(X, b).":
        run = cli(*common, query)
        assert (run.code, run.json["queries"][0]["answers"], run.json["queries"][0]["strategy"]) == (0, [], "refused")
        assert "contradicts-context" in [found["code"] for found in run.json["diagnostics"]]


@pytest.mark.parametrize("rules", ["q(X) :- r(X).", "X = Y :- r(X), s(Y)."])
def test_a_query_that_rules_can_answer_is_not_refused(rules):
    answers = ask("? :- p(X), q(X).", "! :- p(X), q(X).", rules=rules, sources={0.5: "p(a). r(a). s(b). q(b)."})
    assert answers.confidence == [0.5]


def test_ordinary_constraints_see_the_valid_facts():
    asked = {"query": "?(X) :- s(X).", "rules": "! :- p(X), q(X).", "sources": {1: "p(a). s(b).", 0.2: "q(a)."}}
    with pytest.raises(dlgp.InconsistentError, match=r"p\(a\), q\(a\)"):
        ask(**asked)
    assert graded(ask(**asked, min_confidence=0.5)) == {"b": 1}
    assert graded(ask(**asked, checks="r(X) :- q(X).")) == {"b": 1}


def test_equal_names_under_una():
    asked = {"query": "?(X) :- p(X).", "rules": "@una", "sources": {1: "p(a).", 0.2: "a = b."}}
    with pytest.raises(dlgp.InconsistentError):
        ask(**asked)
    assert graded(ask(**asked, min_confidence=0.5)) == {"a": 1}


def test_a_confidence_that_may_be_too_low_is_incomplete():
    rules = "reach(Y) :- reach(X), e(X, Y)."
    chain = " ".join(f"e(n{at}, n{at + 1})." for at in range(9))
    sources = {0.9: f"reach(n0). {chain}", 0.1: " ".join(f"reach(n{at})." for at in range(10))}
    answers = ask("? :- reach(n9).", rules=rules, sources=sources, limits=dlgp.Limits(max_rounds=3))
    assert not answers.complete
    assert answers.confidence == [0.1]


def test_an_endless_query_leaves_time_for_the_others(monkeypatch):
    write(facts="p(a). e(X, Y), p(Y) :- p(X). e(X, Z) :- e(X, Y), e(Y, Z). q(a).")
    kb = dlgp.KnowledgeBase().load("facts.dlgp", confidence=0.5)

    def use_up_the_time(theory, queries, strategy, budget):
        budget._deadline, budget.at_deadline = 0, Stop("timeout", 1)
        return levels.graded(theory, queries, strategy, budget)

    monkeypatch.setattr(answering, "graded", use_up_the_time)
    endless, plain = kb.query_all("? :- e(X, X). ?(X) :- q(X).")
    assert (endless.complete, plain.complete, graded(plain)) == (False, True, {"a": 0.5})


def test_facts_saturated_through_a_stored_equality_are_no_surer_than_it(cli):
    write(facts="p(a). q(b).", same="a = b.", rules="r(c) :- p(X), q(X).")
    cli("load", "facts.dlgp", "--source", "same.dlgp=0.3", "--store", "sqlite:facts.db")
    cli("saturate", "rules.dlgp", "--store", "sqlite:facts.db")
    with dlgp.KnowledgeBase(store="sqlite:facts.db") as kb:
        assert graded(kb.query("?(X) :- r(X).", context=dlgp.Context())) == {"c": 0.3}
        assert kb.explain("? :- p(b).").to_json()["queries"][0]["explanations"][0]["statements"][0]["kind"] == "fact"


def test_a_timeout_leaves_the_knowledge_base_usable():
    write(facts="p(a). p(b). q(b).", context="! :- p(X), q(X).")
    kb, context = dlgp.load("facts.dlgp"), dlgp.Context("context.dlgp")
    stopped = kb.query("?(X) :- p(X).", context=context, limits=dlgp.Limits(timeout=0), rejected=True)
    assert (stopped.complete, stopped.rows, stopped.rejected) == (False, [], None)
    assert graded(kb.query("?(X) :- p(X).", context=context)) == {"a": 1}


def test_means():
    asked = {"query": "?(X) :- p(X), q(X).", "sources": {0.1: "p(a).", 0.7: "q(a)."}, "combine": "avg"}
    assert graded(ask(**asked, min_confidence=0.4)) == {}
    assert graded(ask(**asked, min_confidence=0.4, keep_sources=True)) == {"a": 0.4}
    assert graded(ask(**asked, min_confidence=0.41, keep_sources=True)) == {}
    assert graded(ask(**asked, rules="p(X) :- q(X).")) == {"a": 0.7}
    with pytest.raises(dlgp.InputError, match="cannot take a mean"):
        ask(**asked, rules="q(Y) :- p(X).")


def test_rejections_name_constraints_facts_and_sources(cli):
    write(
        one="p(a). q(a, b).",
        two="q(a, b). bad(b).",
        context="q(X, Y) :- p(X).\n[no] ! :- q(X, Y), bad(Y).",
        rules="s(X) :- p(X).",
    )
    arguments = "rules.dlgp", "--source=one.dlgp=0.9", "--source=two.dlgp=0.5", "--context=context.dlgp"
    for query in "?(X) :- p(X).", "?(X) :- s(X).":
        (found,) = cli("query", *arguments, "--show-rejected", "--format=json", "-q", query).json["queries"]
        (rejected,) = found["rejected"]
        first, second = rejected["reasons"]
        assert (rejected["answer"], first["kind"], first["line"]) == (["a"], "invalid-witness", 1)
        assert (second["kind"], second["label"], second["constraint"]) == ("violation", "no", "! :- q(X, Y), bad(Y).")
        both = [{"source": "one.dlgp", "confidence": 0.9}, {"source": "two.dlgp", "confidence": 0.5}]
        assert second["facts"] == [{"fact": "q(a, b)", "sources": both}, {"fact": "bad(b)", "sources": both[1:]}]


def test_switching_contexts_loads_nothing_again(monkeypatch):
    write(one="p(a). p(b).", two="q(b).", context="! :- p(X), q(X).")
    kb, context = dlgp.load("one.dlgp", "two.dlgp"), dlgp.Context("context.dlgp")
    assert graded(kb.query("?(X) :- p(X).", context=context)) == {"a": 1}
    with monkeypatch.context() as patch:
        patch.delattr(MemoryEngine, "load")
        other = dlgp.Context("context.dlgp", sources={"one.dlgp": 0.6, "two.dlgp": 0.2}, min_confidence=0.5)
        assert graded(kb.query("?(X) :- p(X).", context=other)) == {"a": 0.6, "b": 0.6}
        assert graded(kb.query("?(X) :- p(X).", context=context)) == {"a": 1}
    assert graded(kb.add("q(a).").query("?(X) :- p(X).", context=context)) == {}


def test_subsidiary_queries_ask_only_about_new_candidates(monkeypatch):
    write(facts=" ".join(f"p(n{at}). q(n{at}, m)." for at in range(500)), context="q(X, Y) :- p(X).")
    sizes, best = [], Intermediates.best

    def measured(tables, *arguments):
        sizes.append(tables.size(table := best(tables, *arguments)))
        return table

    def rows_made(method):
        sizes.clear()
        assert kb.query("? :- p(n1).", context=dlgp.Context("context.dlgp", validate=method))
        return sum(sizes)

    kb = dlgp.load("facts.dlgp")
    kb.query("? :- p(X), q(X, Y).", context=dlgp.Context())
    monkeypatch.setattr(Intermediates, "best", measured)
    first = rows_made("subqueries")
    assert rows_made("subqueries") == rows_made("auto") < first < 1000 <= rows_made("rewrite")


@pytest.mark.parametrize(
    ("constraint", "effect", "hint"),
    [
        ("! :- pilot(X), banned(X).", "pilot, so this constraint never applies", "stated facts only"),
        ("licnce(P, L) :- flies(P, A).", "licnce, so this constraint finds no witness", "did you mean licence?"),
        ("! :- flies(P).", "flies, so this constraint never applies", "its facts have 2 arguments, not 1"),
        ("! :- <http://e/banned>(P).", "<http://e/banned>, so this constraint never applies", "did you mean banned?"),
    ],
)
def test_a_check_of_what_no_fact_states_gets_a_warning(tmp_path, constraint, effect, hint):
    (path := tmp_path / "context.dlgp").write_text(f"{constraint} ! :- flies(P, A), grounded(A).")
    kb = dlgp.KnowledgeBase().add("flies(ada, g1). licence(ada, l1). banned(ada). pilot(X) :- flies(X, A).")
    kb.query("?(X) :- pilot(X).", context=dlgp.Context(path))
    (warning,) = kb.diagnostics
    assert warning.message.endswith(effect) and hint in warning.hint


def test_a_context_in_a_loaded_folder_gets_a_warning(tmp_path):
    (tmp_path / "facts.dlgp").write_text("flies(ada, g1). licence(ada, l1).")
    (path := tmp_path / "context.dlgp").write_text("licence(P, L) :- flies(P, A).")
    kb = dlgp.load(tmp_path)
    assert list(kb.query("?(P) :- flies(P, A).", context=dlgp.Context(path))) == [("ada",)]
    assert [warning.code for warning in kb.diagnostics] == ["context-is-input"]
