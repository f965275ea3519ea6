"""What `dlgp saturate` writes of a chase that does not end."""

import pytest

from tests.differential import stressed


@pytest.fixture
def endless(tmp_path, monkeypatch):
    monkeypatch.setattr("dlgp.reasoning.budgets.DEFAULT_SECONDS", 1)
    monkeypatch.setattr("dlgp.api.saturation_output.KEPT_FACTS", 0)
    (path := tmp_path / "endless.dlgp").write_text("p(a, b). p(Y, Z) :- p(X, Y).")
    return path


def test_with_no_limit_only_its_start_is_kept(cli, endless):
    with stressed(step=0.002):
        run = cli("saturate", endless, "--format", "json")
    assert (run.code, run.json["complete"]) == (3, False)
    assert "only the start" in run.json["reason"]
    assert 10 <= run.json["count"] == run.json["dlgp"].count("p(") <= 12


def test_with_a_limit_all_is_kept(cli, endless):
    run = cli("saturate", endless, "--max-rounds", "50", "--format", "json")
    assert (run.code, run.json["count"]) == (3, 51)
