import pytest

URL = "postgresql://ann:s3cret@localhost/facts"


@pytest.mark.parametrize("command", [["query"], ["explain"], ["rewrite"], ["bench", "--store", "memory:"]])
@pytest.mark.parametrize("option", ["-q", "--label"])
def test_a_url_given_as_a_query_shows_no_password(cli, tmp_path, command, option):
    (path := tmp_path / "kb.dlgp").write_text("p(a). [all] ?(X) :- p(X).")
    run = cli(*command, path, option, URL, "--format", "json")
    assert run.code == 1 and run.json["diagnostics"] and "s3cret" not in str(run.json)
    run = cli(*command, path, option, URL)
    assert "ann:***@localhost" in run.err and "s3cret" not in run.err


def test_nor_does_one_given_as_an_answer(cli, tmp_path):
    (path := tmp_path / "kb.dlgp").write_text("p(a). [all] ?(X) :- p(X).")
    run = cli("explain", path, "--label", "all", "--answer", URL)
    assert run.code == 1 and "ann:***@localhost" in run.err and "s3cret" not in run.err
