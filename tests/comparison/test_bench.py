"""`dlgp bench`: its table, its JSON, its page, and what it concludes."""

import sys

import pytest
from selenium.webdriver.common.by import By

from dlgp import KnowledgeBase
from dlgp.comparison.results import Loading, StoreComparison, Timing, Trial
from dlgp.render.comparison.text import comparison_text, duration, size
from dlgp.runtime.stops import Stop
from tests.servers import new_url, run_sql

KNOWLEDGE = """
    parent(ann, bob). parent(bob, cleo). parent(cleo, N). cleo = chloe.
    ancestor(X, Y) :- parent(X, Y). ancestor(X, Z) :- ancestor(X, Y), parent(Y, Z).
    [pairs] ?(X, Y) :- ancestor(X, Y). [old] ? :- parent(X, Y), parent(Y, Z), parent(Z, W).
"""
NATIVE = "--evaluator", "native"


@pytest.fixture
def bench(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(stores, *options, text=KNOWLEDGE):
        (tmp_path / "kb.dlgp").write_text(text, "utf-8")
        return cli("bench", "kb.dlgp", *(word for url in stores for word in ("--store", url)), *options)

    return run


def compared(**timings):
    """Each store's timings are (seconds, answers, why it stopped), with a letter for each answer."""
    trials = [
        Trial(Loading(name, 1.0, 1), "native", [Timing(time, frozenset(zip(rows)), why) for time, rows, why in given])
        for name, given in timings.items()
    ]
    labels = [f"q{number}" for number in range(len(trials[0].timings))]
    return StoreComparison(labels, 10, [trial.loading for trial in trials], trials)


def test_json_has_each_store_under_each_evaluator(bench):
    stores = ["memory:", "duckdb:facts.duckdb", "sqlite:?layout=single", "oxigraph:", "ladybug:graph?layout=atoms"]
    found = bench(stores, "--format", "json").json
    assert (found["status"], found["diagnostics"], found["agree"]) == ("complete", [], True)
    results = {(result["store"], result["evaluator"]): result for result in found["results"]}
    assert list(results) == [(url, name) for url in stores for name in ("native", "backtrack", "csp")]
    for (url, _), result in results.items():
        queries = result["queries"]
        assert [(q["label"], q["count"], q["complete"]) for q in queries] == [("pairs", 5, True), ("old", 1, True)]
        assert result["query_seconds"] == pytest.approx(sum(query["seconds"] for query in queries))
        assert result["load_seconds"] > 0 and bool(result["bytes_on_disk"]) == (url != "memory:")
    assert tuple(found["best"].values()) == min(results, key=lambda key: results[key]["query_seconds"])


def test_the_table(bench):
    run = bench(["memory:", "sqlite:facts.db"], *NATIVE, "--label", "pairs")
    summary, queries, verdict = ([line.split() for line in part.splitlines()] for part in run.out.split("\n\n"))
    assert [row[:3] for row in summary[2:]] == [["1", "memory:", "native"], ["2", "sqlite:facts.db", "native"]]
    assert (queries[0], [row[:2] for row in queries[2:]]) == (["query", "answers", "#1", "#2"], [["pairs", "5"]])
    assert (run.code, verdict[0], verdict[-1][3]) == (0, ["The", "answers", "agree."], "sqlite:facts.db")


def test_a_store_with_other_facts_is_only_read_and_disagrees(bench, tmp_path):
    run_sql(url := f"sqlite:{tmp_path / 'mine.db'}", "CREATE TABLE parent AS SELECT 'ann' AS a, 'zoe' AS b")
    before = (tmp_path / "mine.db").read_bytes()
    run = bench(["memory:", url], *NATIVE, "--format", "json")
    assert (run.code, run.json["agree"], run.json["best"]) == (1, False, None)
    assert [found["code"] for found in run.json["diagnostics"]] == ["not-loaded", "disagreement", "disagreement"]
    assert run.json["diagnostics"][1]["message"] == f"pairs: {url} native gives (ann, zoe), and memory: native does not"
    assert (run.json["results"][1]["load_seconds"], (tmp_path / "mine.db").read_bytes()) == (None, before)


def test_answers_are_compared_and_not_only_counted():
    assert compared(a=[(1, "xy", None)], b=[(1, "xz", None)]).disagreements
    assert compared(a=[(1, "xy", None)], b=[(1, "x", None)]).disagreements
    assert compared(a=[(1, "z", Stop("timeout"))], b=[(1, "xy", None)]).disagreements
    assert not compared(a=[(1, "x", Stop("timeout"))], b=[(1, "xy", None)]).disagreements


def test_the_best_is_the_fastest_of_those_that_finish_most():
    comparison = compared(
        cut=[(1, "x", None), (1, "", Stop("timeout"))],
        slow=[(5, "x", None), (5, "y", None)],
        fast=[(4, "x", None), (5, "y", None)],
    )
    text = "\n".join(comparison_text(comparison))
    assert "Best for queries: fast native (9.00 s)." in text and "1/2       >2.00 s" in text


def test_a_query_that_no_store_finishes(bench):
    endless = "r(a, b). r(Y, Z) :- r(X, Y). r(X, Z) :- r(X, Y), r(Y, Z). ?(X, Y) :- r(X, Y)."
    run = bench(["memory:"], *NATIVE, "--strategy", "chase", "--timeout", "0.1", "--format", "json", text=endless)
    assert (run.code, run.json["best"], run.json["results"][0]["queries"][0]["complete"]) == (3, None, False)


def test_a_store_that_fails_leaves_the_others_and_no_password_shows(bench, tmp_path):
    url = new_url("{postgresql}", tmp_path)
    refused = f"postgresql://dlgp:hunter2@{url.rpartition('@')[2]}"
    for form in ("text", "json", "html"):
        run = bench([refused, url], *NATIVE, "--format", form)
        shown = run.out + run.err
        assert (run.code, "cannot connect" in shown, "hunter2" in shown, "s3cr" in shown) == (1, True, False, False)
        assert "pairs" in run.out
    assert bench(["nowhere"], "--format", "json").json["agree"] is None


def test_bad_input_writes_no_store(bench, cli, tmp_path):
    (tmp_path / "p.csv").write_text("a,b\n" * 9_000 + "a,b,c\n")
    assert "p.csv:9001" in cli("bench", "p.csv", "-q", "?(X) :- p(X, Y).", "--store", "sqlite:facts.db").err
    assert "hold no query" in bench(["sqlite:facts.db"], text="p(a).").err
    assert bench(["sqlite:facts.db"], "--timeout", "0").code == 2
    assert bench(["sqlite:facts.db"], text="p(a. ?(X) :- p(X).").code == 1
    assert not (tmp_path / "facts.db").exists()


def test_inconsistent_inputs(bench):
    assert bench(["sqlite:"], *NATIVE, text=KNOWLEDGE + "! :- ancestor(ann, chloe).").code == 4


def test_a_missing_solver_is_left_out_unless_it_is_asked_for(bench, monkeypatch):
    monkeypatch.setitem(sys.modules, "dlgp.engines.generic.csp", None)
    run = bench(["memory:"], "--format", "json")
    assert (run.code, len(run.json["results"]), run.json["diagnostics"][0]["code"]) == (0, 2, "missing-extra")
    assert bench(["memory:"], "--evaluator", "csp").code == 1


def test_the_page_charts_the_figures_and_keeps_text_as_text(bench, browser, tmp_path):
    label, name, answer = "<img src=x onerror=alert(1)>", 'sqlite:<b>"it\'s" &amp;.db', '"<script>alert(1)</script>"'
    KnowledgeBase().add(f"p({answer}).").persist(name)
    run = bench(["memory:", "sqlite:", name], *NATIVE, "--format", "html", text=f"p(a). [{label}] ?(X) :- p(X).")
    (page := tmp_path / "page.html").write_text(run.out, "utf-8")
    browser.get(page.as_uri())

    def find(selector, within=browser):
        return within.find_elements(By.CSS_SELECTOR, selector)

    assert find("#verdict")[0].text.startswith("The answers disagree")
    assert find("#problems li")[0].text == f"{label}: {name} native gives ({answer}), and memory: native does not"
    assert [cell.text for cell in find("td:first-child")] == ["memory:", "sqlite:", name]
    assert f"{name} native" in [span.text for span in find(".bars span")]
    charts = {find("figcaption", figure)[0].text: find(".bar", figure) for figure in find("figure")}
    assert {title: len(bars) for title, bars in charts.items()} == {
        "Time for all queries": 3,
        "Time to load": 2,
        "Size on disk": 2,
        f"{label} (answers: 1)": 3,
    }
    widths = [bar.size["width"] for bar in charts["Time for all queries"]]
    assert widths == sorted(widths) and widths[-1] > 100
    assert not find("img, script, td b") and not browser.get_log("browser")
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_units():
    assert list(map(duration, [None, 0.00123, 0.00996, 0.5, 0.9996])) == ["-", "1.2 ms", "10 ms", "500 ms", "1.00 s"]
    assert list(map(size, [None, 12_288, 5 << 19])) == ["-", "12 KB", "2.5 MB"]


def test_a_scale_grows_each_store_to_all_of_the_data(bench):
    text = "".join(f"p(a{n}, X), q(X). r(a{n})." for n in range(20)) + "a0 = b. ?(X) :- p(X, Y), q(Y), r(X)."
    run = bench(["memory:", "sqlite:", "duckdb:facts.duckdb"], *NATIVE, "--scale", "--format", "json", text=text)
    assert run.code == 0
    assert [share["facts"] for share in run.json["scale"]] == [6, 12, 24, 36, 48, 60]
    counts = [{result["queries"][0]["count"] for result in share["results"]} for share in run.json["scale"]]
    assert counts == [{3}, {5}, {9}, {13}, {17}, {21}]
    again = bench(["duckdb:facts.duckdb"], *NATIVE, "--scale", text=text)
    assert again.code == 1 and "holds facts already" in again.err


def test_the_page_of_a_scale_has_a_curve_for_each_store(bench, browser, tmp_path):
    text = "".join(f"p(a{n})." for n in range(10)) + "[<b>] ?(X) :- p(X)."
    (page := tmp_path / "page.html").write_text(
        bench(["memory:", "sqlite:"], *NATIVE, "--scale", "--format", "html", text=text).out, "utf-8"
    )
    browser.get(page.as_uri())
    chart = browser.find_element(By.XPATH, "//figure[figcaption = 'Time for <b>']")
    assert [len(chart.find_elements(By.CSS_SELECTOR, f".curves {tag}")) for tag in ("polyline", "circle")] == [2, 12]
