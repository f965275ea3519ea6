"""The case files: small inputs whose last line, `%= {...}`, gives the right result."""

import json
from pathlib import Path

CASES = Path(__file__).parent / "cases"


def cases(*folders):
    found = [path for folder in folders for path in sorted((CASES / folder).rglob("*.dlgp"))]
    return [path for path in found if path.name == "probe.dlgp" or not path.with_name("probe.dlgp").exists()]


def case_name(path):
    return path.parent.name if path.name == "probe.dlgp" else path.stem


def expectation(path):
    return json.loads(path.read_text("utf-8").rsplit("\n%=", 1)[1])


def check_case(cli, monkeypatch, path, *options):
    expected = expectation(path)
    monkeypatch.chdir(path.parent)
    ontologies = [found.name for found in path.parent.glob("ontology.*")]
    run = cli("query", *ontologies, path.name, "--format", "json", *expected.get("args", ()), *options)
    codes = expected.get("exit", 0)
    assert run.code in (codes if isinstance(codes, list) else [codes]), run.out
    diagnostics = run.json["diagnostics"]
    if "line" in expected:
        assert expected["line"] in [found["line"] for found in diagnostics if found["severity"] == "error"]
    assert set(expected.get("codes", ())) <= {found["code"] for found in diagnostics}
    if "skipped" in expected:
        assert [found["code"] for found in diagnostics].count("untranslated-axiom") == expected["skipped"]
    results = {query["label"]: query for query in run.json["queries"]}
    for label, exact in expected.get("exact", {}).items():
        assert results[label]["exact"] == exact, label
    for label, rows in expected.get("answers", {}).items():
        assert sorted(results[label]["answers"]) == sorted(rows), label
        if label in expected.get("confidence", {}):
            found = dict(zip(map(tuple, results[label]["answers"]), results[label]["confidence"], strict=True))
            assert [round(found[tuple(row)], 6) for row in rows] == expected["confidence"][label], label
