"""The cases of the extension, through the command."""

import pytest

from tests.case_files import CASES, case_name, cases, check_case, expectation

ENDLESS = CASES / "extended" / "arithmetic-without-end.dlgp"
PATHS = [path for path in cases("extended") if path != ENDLESS and path.parent.name != "lib"]
pytestmark = pytest.mark.parametrize("store", ["memory:", "duckdb:"])


@pytest.mark.parametrize("path", PATHS, ids=case_name)
def test_case(cli, monkeypatch, path, store):
    check_case(cli, monkeypatch, path, "--store", store)


def test_an_endless_recursion_gives_what_it_reached(cli, store):
    run = cli("query", str(ENDLESS), "--store", store, "--max-facts", "20", "--format", "json")
    assert (run.code, run.json["queries"][0]["answers"]) == (3, expectation(ENDLESS)["answers"]["q1"])
