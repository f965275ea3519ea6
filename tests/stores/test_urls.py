import sys

import pytest

from dlgp import InputError
from dlgp.formats.passwords import without_password
from dlgp.stores.relational.servers import ServerAddress, parse_address
from dlgp.stores.urls import is_temporary, open_store, split_url

SECRETS = [
    "postgresql://ann:hunter2@host/db",
    "postgresql://ann:hun@ter2/?#:hunter2@host/db",
    "postgresql://ann@example.org:hunter2@host/db",
    "postgresql://host/db?user=ann&password=hunter2&sslpassword=hunter2",
    "postgresql://ann:hunter2@host/db?PASSWORD=hunter2",
    "postgresql:host=h password = hunter2",
    "postgresql:/ann:hunter2@host",
    "postgresql:ann:hunter2@host",
    "postgresql://ann:hunter2",
    "postgresql://ann:hunter2/db",
    "postgresql//ann:hunter2@host",
    "jdbc:mysql://:hunter2@host",
    "ann:hunter2@host/db",
    "sqlite://ann:hunter2@host/db",
]


@pytest.mark.parametrize("url", SECRETS)
def test_passwords_are_hidden(url):
    assert "hunter2" not in without_password(url)


@pytest.mark.parametrize(
    "url", ["mysql://ann@host:3306/db", "sqlite:C:/a@b.db", "duckdb:a@b", "postgresql://[::1]:5/d"]
)
def test_other_urls_are_shown_whole(url):
    assert without_password(url) == url


@pytest.mark.parametrize(
    "arguments",
    [
        ["--store", "{}", "query"],
        ["check", "a", "--store={}"],
        ["query", "{}"],
        ["{}"],
        ["load", "--source={}"],
        ["completion", "{}"],
    ],
)
def test_a_misplaced_url_shows_no_password(cli, arguments):
    run = cli(*(argument.format("mysql://ann:hunter2@host/db") for argument in arguments))
    assert run.code and "hunter2" not in run.out + run.err


def test_addresses():
    assert parse_address("mysql://a%40b:p@/%41@[::1]:7/d?wait=1") == ServerAddress(
        "a@b", "p@/A", "::1", "7", "d", {"wait": "1"}
    )
    assert parse_address("postgresql://h:5/d?password=a@b") == ServerAddress("", "", "h", "5", "d", {"password": "a@b"})
    assert parse_address("postgresql:///d?host=/run") == ServerAddress("", "", "", "", "d", {"host": "/run"})


def test_paths():
    assert split_url("sqlite:///tmp/a?.db?layout=single", ["layout"]) == ("/tmp/a?.db", {"layout": "single"})
    assert list(map(is_temporary, ["sqlite:", "duckdb:?layout=single", "sqlite:a", "postgresql://"])) == [1, 1, 0, 0]


def test_a_missing_library_names_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymysql", None)
    monkeypatch.delitem(sys.modules, "dlgp.stores.relational.mysql", raising=False)
    with pytest.raises(InputError) as raised:
        open_store("mysql://127.0.0.1/d")
    assert 'pip install ".[mysql]"' in raised.value.diagnostics[0].hint


def test_several_hosts():
    url = "postgresql://one:5,[::1]:6,three/d"
    assert parse_address(url) == ServerAddress("", "", "one,::1,three", "5,6,", "d", {})
    assert without_password(url) == url
    assert parse_address("postgresql://a:1,b@one,two/d") == ServerAddress("a", "1,b", "one,two", "", "d", {})
