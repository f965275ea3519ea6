import subprocess

import pytest

import dlgp
from dlgp.explanation import justification, minimal
from dlgp.explanation.claims import Conflict
from dlgp.explanation.clauses import DefiniteClauses
from dlgp.logic.formulas import Predicate
from dlgp.runtime.limits import Budget
from dlgp.syntax.reader import read
from tests.case_files import case_name, cases, expectation

FAMILY = """\
@prefix ex: <http://example.org/>
[f1] person(ex:ann).
person(bob). person(cy). person(di).
[parents] parent(X, Y), person(Y) :- person(X).
[grand] grandparent(X, Z) :- parent(X, Y), parent(Y, Z).
"""
GRANDCHILD = "?(X) :- grandparent(X, Y)."


@pytest.fixture
def explain(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        (tmp_path / "in.dlgp").write_text(text, "utf-8")
        return cli("explain", "in.dlgp", *options)

    return run


def first(run):
    assert run.code == 0, run.out
    return run.json["queries"][0]["explanations"][0]


def lines(found):
    return sorted(statement["line"] for statement in found["statements"])


def test_a_proof_in_an_endless_chase(explain):
    run = explain(FAMILY, "-q", GRANDCHILD, "--answer", "ex:ann")
    assert run.code == 0
    assert run.out.splitlines()[2:9] == [
        "(ex:ann) is an answer:",
        "  grandparent(ex:ann, _:n2)   rule [grand] in.dlgp:5",
        "  ├─ parent(ex:ann, _:n1)     rule [parents] in.dlgp:4, which invents _:n1",
        "  │  └─ person(ex:ann)        fact [f1] in.dlgp:2",
        "  └─ parent(_:n1, _:n2)       rule [parents] in.dlgp:4, which invents _:n2",
        "     └─ person(_:n1)          rule [parents] in.dlgp:4, which invents _:n1",
        "        └─ person(ex:ann)     fact [f1] in.dlgp:2",
    ]


def test_several_answers(explain):
    assert "Explained 3 of 4 answers. Choose one as in: --answer 'ex:ann'" in explain(FAMILY, "-q", GRANDCHILD).out
    part = explain(FAMILY, "-q", GRANDCHILD, "--format", "dlgp").out
    assert list(dlgp.KnowledgeBase().add(part).query()) == [("<http://example.org/ann>",)]


def test_the_queries_of_the_inputs_are_explained_in_turn(explain):
    run = explain(FAMILY + GRANDCHILD + "[none] ? :- parent(X, X).", "--format", "json")
    assert [(query["label"], query["count"]) for query in run.json["queries"]] == [("q1", 4), ("none", 0)]
    assert run.json["queries"][1]["failure"] == {"atoms": ["parent(X, X)"], "unnamed": []}


@pytest.mark.parametrize("answer", ["Ann", "bob, cy", "", "no:prefix", "bob) :- p(a). ?(cy", "bob) :- . p(a). % "])
def test_a_bad_answer_is_an_error(explain, answer):
    run = explain(FAMILY, "-q", GRANDCHILD, "--answer", answer, "--format", "json")
    assert (run.code, [found["code"] for found in run.json["diagnostics"]]) == (1, ["bad-answer"])


@pytest.mark.parametrize(
    ("options", "text"),
    [
        (
            ["-q", GRANDCHILD, "--answer", "eve"],
            "(eve) is no answer. This part already has no match:\n  grandparent(eve, Y)",
        ),
        (
            ["-q", "?(Y) :- person(X), parent(X, Y)."],
            "each has a null for Y, and answers are constants:\n  parent(X, Y)",
        ),
        (["-q", "? :- person(X), parent(X, Y), parent(Y, X)."], "no match:\n  parent(X, Y), parent(Y, X)"),
        ([], "The inputs are consistent and hold no query"),
    ],
)
def test_nothing_to_prove(explain, options, text):
    run = explain(FAMILY, *options)
    assert run.code == 0 and text in run.out
    assert explain(FAMILY, *options, "--format", "dlgp").code == 0


def test_a_long_query_loses_its_atoms_one_by_one(explain):
    body = ", ".join(f"p{n}(X)" for n in range(30))
    facts = "".join(f"p{n}(c{m})." for n in range(30) for m in range(5) if n != 6 * m)
    failure = explain(facts, "-q", f"? :- {body}.", "--format", "json").json["queries"][0]["failure"]
    assert failure["atoms"] == [f"p{6 * m}(X)" for m in range(5)]


def test_equality_and_top_are_steps(explain):
    text = "@top thing\nid(a, 1).\nid(b, 1).\np(a).\nX = Y :- id(X, K), id(Y, K).\nq(X) :- p(X), thing(X).\n"
    steps = first(explain(text, "-q", "? :- q(b).", "--format", "json"))["proof"]["steps"]
    assert {("thing(a)", "top"), ("q(a)", "rule"), ("q(b)", "equality")} <= {(s["atom"], s["kind"]) for s in steps}
    assert any(step["atom"] in ("a = b", "b = a") and step["kind"] == "rule" for step in steps)


@pytest.mark.parametrize("options", [[], ["-q", "? :- p(a)."]])
def test_a_conflict(explain, options):
    text = "p(a).\np(b).\nq(b).\nr(X, Y) :- q(X).\nq(X) :- s(X).\n[no] ! :- p(X), r(X, Y).\n"
    run = explain(text, *options, "--format", "json")
    assert (run.code, run.json["status"], lines(run.json["conflict"])) == (4, "inconsistent", [2, 3, 4, 6])
    assert explain(text, *options).out.startswith("Inconsistent: the constraint [no] in.dlgp:6 is violated:")


@pytest.mark.parametrize("rule", ["t(X, Z) :- t(X, Y), t(Y, Z).", "t(A, C) :- t(B, C), t(A, B).  u = v."])
def test_a_long_path_under_transitivity(explain, rule):
    chain = "".join(f"e(n{n}, n{n + 1}).\n" for n in range(150))
    found = first(explain(f"{chain}t(X, Y) :- e(X, Y).\n{rule}", "-q", "? :- t(n0, n150).", "--format", "json"))
    assert found["minimal"] and found["proof"] and lines(found) == list(range(1, 153))


@pytest.mark.parametrize("rule", ["t(X, X), u(Y) :- t(X, Y), t(Y, X).", "t(X, a), u(Y) :- t(X, Y), t(Y, a)."])
def test_a_rule_may_only_look_like_transitivity(rule):
    clauses = DefiniteClauses(read(rule, "in.dlgp")[0], ())
    assert not clauses.of(Predicate("t", 2))[0].is_transitivity


def test_a_long_chain_of_merges(explain):
    chain = "".join(f"k(n{n}, X), k(n{n + 1}, X).\n" for n in range(400))
    run = explain(f"@una\n{chain}k(n0, a).\nk(n400, b).\nX = Y :- k(N, X), k(N, Y).", "--format", "json")
    assert run.json["conflict"]["minimal"] and lines(run.json["conflict"]) == list(range(2, 405))


def test_a_statement_is_not_needed_if_another_conflict_does_without_it():
    program = read("@una\np(a). p(b). q(c). X = Y :- p(X), p(Y). ! :- p(X), q(Y).", "in.dlgp")[0]
    statements = [*program.facts, *program.rules, *program.constraints]

    def needed(statements):
        support = minimal.Support(Conflict(None), statements)
        return minimal.in_every_proof(support, program, Budget())

    assert needed(statements) == set()
    assert needed(statements[:4]) == {*statements[:2], statements[3]}
    assert needed(statements[1:]) == {*statements[1:3], statements[4]}


def test_a_clash_keeps_its_header(explain):
    run = explain("@una\np(z).\na = b.\n", "--format", "dlgp")
    assert (run.code, run.out.splitlines()[1:]) == (4, ["@una", "a = b.  % in.dlgp:3"])


def test_lines_in_tables_and_in_large_files(explain, tmp_path):
    (tmp_path / "knows.csv").write_text("ann,bob\nbob,\ncy,di\n")
    text = "".join(f"person(p{n}).\n" for n in range(6000)) + "person(bob).\n"
    found = first(explain(text, "knows.csv", "-q", "? :- person(X), knows(X, Y).", "--format", "json"))
    assert [(each["file"], each["line"]) for each in found["statements"]] == [("in.dlgp", 6001), ("knows.csv", 2)]


def test_blank_nodes_stay_joined(explain, tmp_path):
    (tmp_path / "data.ttl").write_text("@prefix : <http://e/> . :a :p [ :q :b ] . :c :p [] . [] :q :d .")
    found = first(explain("", "data.ttl", "-q", "?(X, Z) :- :p(X, Y), :q(Y, Z).", "--format", "json"))
    assert found["answer"] == ["<http://e/a>", "<http://e/b>"] and len(found["statements"]) == 1


@pytest.mark.parametrize("ending", ["? :- at(n5000).", "! :- at(n5000)."])
def test_a_proof_5000_steps_deep(ending):
    text = "at(n0). at(Y) :- at(X), next(X, Y).\n" + "".join(f"next(n{n}, n{n + 1}).\n" for n in range(5000))
    explanation = dlgp.KnowledgeBase().add(text + ending).explain()
    assert explanation.complete
    assert explanation.to_dlgp().count("next(n") == 5000
    assert explanation.to_dot().count(" -> ") == 10_001
    assert max(map(len, explanation.to_text().splitlines())) < 100


def test_shared_subproofs_are_drawn_once(explain):
    rules = "".join(f"p{n + 1}(X), q{n + 1}(X) :- p{n}(X), q{n}(X).\n" for n in range(60))
    run = explain("p0(a). q0(a).\n" + rules, "-q", "? :- p60(a).")
    assert run.code == 0 and len(run.out.splitlines()) < 400


@pytest.mark.parametrize("start", ["a", "X0"])
def test_a_deep_answer_in_a_branching_chase(explain, start):
    rules = "node(a).\nleft(X, Y), node(Y) :- node(X).\nright(X, Y), node(Y) :- node(X).\n"
    path = ", ".join(f"{('left', 'right')[n % 2]}(X{n}, X{n + 1})" for n in range(40)).replace("X0", start)
    found = first(explain(rules, "-q", f"? :- {path}.", "--format", "json"))
    assert lines(found) == [1, 2, 3] and len(found["proof"]["roots"]) == 40


def test_rules_are_narrowed_where_the_search_branches(explain, monkeypatch):
    monkeypatch.setattr(justification, "PATIENCE", 0.05)
    rules = "d0(a).\n" + "".join(
        f"{side}(X, Y), d{n + 1}(Y) :- d{n}(X).\nu{n}(X) :- {side}(X, Y), u{n + 1}(Y).\n"
        for n in range(11)
        for side in ("left", "right")
    )
    found = first(explain(rules + "u11(X) :- d11(X).", "-q", "? :- u0(a).", "--format", "json"))
    assert found["minimal"] and found["proof"] and len(found["statements"]) == 24


def test_minimality_that_is_not_established_is_incomplete(explain, monkeypatch):
    monkeypatch.setattr(minimal, "MANY", 10**6)
    text = "at(n0). at(Y) :- at(X), next(X, Y).\n" + "".join(f"next(n{n}, n{n + 1}).\n" for n in range(1500))
    run = explain(text, "-q", "? :- at(n1500).", "--format", "dlgp", "--timeout", "2")
    assert run.code == 3 and "Incomplete" in run.out and "incomplete: the timeout" in run.err


def test_an_unfinished_run_does_not_claim_that_there_is_no_answer(explain):
    text = "r(a, b). r(Y, Z) :- r(X, Y). r(X, Z) :- r(X, Y), r(Y, Z). X = Y :- s(X, Y), r(X, Y). s(X, X) :- r(X, Y)."
    run = explain(text, "-q", "? :- r(X, X).", "--max-rounds", "3")
    assert run.code == 3 and "No answer was found so far." in run.out


def test_graphviz_reads_the_graph_and_text_stays_text(explain):
    run = explain('[a"b\\N] p("x\\"]; \\\\ <b>&amp;").', "-q", "?(X) :- p(X).", "--format", "dot")
    drawn = subprocess.run(["dot", "-Tsvg"], input=run.out, capture_output=True, text=True, check=True)
    assert "[a&quot;b\\N]" in drawn.stdout and "&lt;b&gt;&amp;amp;" in drawn.stdout


@pytest.mark.parametrize("path", cases("chase", "combined", "rewriting")[::5], ids=case_name)
def test_the_part_of_a_case_gives_its_answer(path, cli, monkeypatch):
    expected = expectation(path)
    monkeypatch.chdir(path.parent)
    if expected.get("exit") == 4:
        run = cli("explain", path.name, "--format", "dlgp")
        with pytest.raises(dlgp.InconsistentError):
            dlgp.KnowledgeBase().add(run.out).query_all()
    elif not expected.get("exit") and not expected.get("args"):
        for label, rows in expected["answers"].items():
            answer = ["--answer", ", ".join(rows[-1])] if rows else []
            run = cli("explain", path.name, "--label", label, *answer, "--format", "dlgp")
            found = list(map(list, dlgp.KnowledgeBase().add(run.out).query()))
            assert run.code == 0 and (rows[-1] in found if rows else not found)


def test_minimality_beside_an_endless_chase(explain):
    text = (
        "r(a, b). m(b).\nr(Y, Z) :- r(X, Y).\nr(X, Z) :- r(X, Y), r(Y, Z).\ns(X) :- r(X, Y), m(Y), r(Y, Z), r(X, Z).\n"
    )
    found = first(explain(text, "-q", "? :- s(a).", "--max-rounds", "3", "--format", "json"))
    assert found["minimal"] and lines(found) == [1, 1, 2, 3, 4]


def test_facts_in_a_store(explain, cli, tmp_path):
    (tmp_path / "facts.dlgp").write_text("p(a). p(b). e(a, X), e(X, c).")
    assert cli("load", "facts.dlgp", "--store", "sqlite:facts.db").code == 0
    options = "--store", "sqlite:facts.db", "-q", "?(X, Z) :- q(X, Z).", "--format", "json"
    found = first(explain("q(X, Z) :- p(X), e(X, Y), e(Y, Z).", *options))
    assert [each["file"] for each in found["statements"]] == ["sqlite:facts.db", "sqlite:facts.db", "in.dlgp"]
