"""What programs may rely on, a line each in `public_interface.txt`. A release adds lines, and never takes one out."""

import inspect
import re
from operator import attrgetter
from pathlib import Path

import pytest

import dlgp
from dlgp.cli.main import ALIASES, COMMANDS, command_parser
from dlgp.repl.commands import COMMANDS as SHELL_COMMANDS

PINNED = (Path(__file__).parents[1] / "public_interface.txt").read_text("utf-8").splitlines()
CONSTRUCTED = ("Context", "KnowledgeBase", "Limits", "Name", "Predicate")
BUILT = tuple(f"toolkit.{name}" for name in ("Atom", "Constraint", "Fact", "Query", "Rule"))
KEYED_BY_DATA = (".witnesses", ".unifiers", ".components.classes")

FILES = {
    "kb.dlgp": "p(a). p(b). s(b). q(X, Y) :- p(X). r(X) :- q(X, Y). [one] ?(X) :- r(X).",
    "odd.dlgp": "p(a). p(a, b). ?(X) :- q(X).",
    "endless.dlgp": "p(a, b). p(Y, Z) :- p(X, Y). ?(X) :- p(X, X).",
    "clash.dlgp": "p(a). q(a). ! :- p(X), q(X).",
    "context.dlgp": "! :- p(X), s(X).",
}
RUNS = [
    "check odd.dlgp",
    "query kb.dlgp",
    "query kb.dlgp --context context.dlgp --show-rejected",
    "query endless.dlgp --strategy chase --max-rounds 2",
    "query clash.dlgp",
    "saturate kb.dlgp",
    "rewrite kb.dlgp",
    "rewrite kb.dlgp --to sql",
    "compile kb.dlgp",
    "decompose kb.dlgp --to atomic",
    "analyse kb.dlgp --unifiers",
    "analyse endless.dlgp",
    "explain kb.dlgp --label one",
    "explain clash.dlgp",
    "convert kb.dlgp",
    "fmt kb.dlgp --check",
    "load kb.dlgp --store sqlite:kb.db",
    "bench kb.dlgp --store memory:",
]


def parameters(name, function):
    """A positional parameter is pinned with its place, and an optional one with its default."""
    listed = [found for found in inspect.signature(function).parameters.values() if found.name != "self"]
    for place, found in enumerate(listed):
        where = "keyword" if found.kind == found.KEYWORD_ONLY else place
        default = "" if found.default is found.empty else f" = {found.default!r}"
        yield f"python {name}({where}: {'*' * (found.kind == found.VAR_POSITIONAL)}{found.name}{default})"


def members(kind):
    """Those of the class, and those that its constructor sets."""
    for own in kind.__mro__:
        if own.__module__.startswith("dlgp."):
            yield from (*vars(own), *vars(own).get("__annotations__", ()))
            yield from re.findall(r"^ +self\.(\w+)(?::.*)? = ", inspect.getsource(own), re.MULTILINE)


def python_lines():
    for name in [*dlgp.__all__, *(f"toolkit.{name}" for name in dlgp.toolkit.__all__)]:
        yield f"python {name}"
        public = attrgetter(name)(dlgp)
        if name in CONSTRUCTED + BUILT or inspect.isfunction(public):
            yield from parameters(name, public)
        for member in members(public) if inspect.isclass(public) else ():
            if not member.startswith("_"):
                yield f"python {name}.{member}"
                if inspect.isfunction(method := getattr(public, member, None)):
                    yield from parameters(f"{name}.{member}", method)


def command_lines():
    yield from (f"command {name}" for name in (*COMMANDS, *ALIASES))
    yield from (f"shell {name}" for name in SHELL_COMMANDS)
    for name in COMMANDS:
        for action in command_parser(name)._actions:
            for option in {*action.option_strings} - {"-h", "--help"}:
                yield f"command {name} {option}"
                yield from (f"command {name} {option} {choice}" for choice in action.choices or ())


def keys(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from keys(item, path)
    elif isinstance(value, dict) and path not in KEYED_BY_DATA:
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys(item, f"{path}.{key}")


@pytest.fixture
def lines(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    found = {*python_lines(), *command_lines()}
    for run in map(str.split, RUNS):
        found.update(f"json {run[0]} {path}" for path in keys(cli(*run, "--format", "json").json))
    return found


def test_nothing_that_was_released_has_gone(lines):
    assert [line for line in PINNED if line not in lines] == []


def test_each_addition_is_deliberate(lines):
    assert not (added := sorted(lines.difference(PINNED))), "pin these, or make them private:\n" + "\n".join(added)
