import pytest

from tests.case_files import case_name, cases, check_case

ENGINES = pytest.mark.parametrize("store", ["memory:", "duckdb:"])


@ENGINES
@pytest.mark.parametrize(
    "path", cases("chase", "errors", "rewriting", "combined", "owl", "inputs", "endless"), ids=case_name
)
def test_with_no_strategy_given(cli, monkeypatch, path, store):
    check_case(cli, monkeypatch, path, "--store", store)


@pytest.mark.parametrize("path", cases("chase", "combined")[::3], ids=case_name)
def test_by_the_bounded_method(cli, monkeypatch, path):
    check_case(cli, monkeypatch, path, "--strategy", "bounded")


@ENGINES
@pytest.mark.parametrize("path", cases("chase"), ids=case_name)
def test_by_the_chase(cli, monkeypatch, path, store):
    check_case(cli, monkeypatch, path, "--store", store, "--strategy", "chase")


@ENGINES
@pytest.mark.parametrize("strategy", ["rewrite", "compiled", "combined", "guarded"])
@pytest.mark.parametrize("path", cases("rewriting"), ids=case_name)
def test_by_the_other_strategies(cli, monkeypatch, path, strategy, store):
    check_case(cli, monkeypatch, path, "--store", store, "--strategy", strategy)
