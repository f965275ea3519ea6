"""Every sample is tidy, earns no warning, and gives the answers that its comments promise."""

from pathlib import Path

import pytest

import dlgp
from tests.servers import run_sql

SAMPLES = Path(__file__).parents[2] / "samples"
LIBRARY = "<http://example.org/library#{}>"
EXPECTED = {
    "constraints.dlgp": {"reviewed": ["ann cleo", "bob cleo", "cleo ann"]},
    "endless.dlgp": {"has_grandmother": ["ann", "bob"], "own_mother": []},
    "family.dlgp": {"ancestors": ["ann", "bob", "cleo"], "has_spouse": ["ann"], "spouses": []},
    "flights": {"from_lyon": ['"Lisbon"', '"Ponta Delgada"']},
    "guarded.dlgp": {"audited": ["editor", "parser", "zip"], "two_deep": ["editor", "parser"]},
    "iris.dlgp": {
        "people": ["<http://example.org/Yann>", "<http://example.org/zoe>"],
        "details": ['"Zoé" "petit à petit"@fr "2024-03-01"^^<http://www.w3.org/2001/XMLSchema#date>'],
    },
    "keys.dlgp": {"buyers": ["ann lyon", "customer17 lyon"], "ports": ["sete"]},
    "library": {"q1": [LIBRARY.format(name) for name in ("austen", "shelley", "thoreau")]},
    "managers.dlgp": {
        "critical": ["ada", "ben", "claire", "dora"],
        "critical_women": ["ada", "claire"],
        "managing": ["ada", "ben", "carl", "claire", "dora", "tom"],
    },
    "negation.dlgp": {"motherless": ["r2"], "no_named_mother": ["ann", "r2"]},
    "sales.dlgp": {"totals": ["ann 50 2", "bob 4.99 1"], "good": ["ann"]},
    "shop": {"q1": ['"Ann"', '"Bo"']},
}


def test_no_sample_is_left_out():
    assert {path.name for path in SAMPLES.iterdir() if path.name[0] not in "_."} == set(EXPECTED)


@pytest.mark.parametrize("name", EXPECTED)
def test_answers(name, tmp_path):
    store = f"sqlite:{tmp_path / 'tables.db'}"
    if scripts := list((SAMPLES / name).glob("*.sql")):
        run_sql(store, *scripts[0].read_text("utf-8").splitlines())
    with dlgp.load(SAMPLES / name, store=store if scripts else None) as kb:
        results = kb.query_all()
        assert results.complete
        assert {found.label: [" ".join(row) for row in found] for found in results} == EXPECTED[name]
        assert kb.check().diagnostics == ()


def test_layout(cli):
    assert cli("fmt", "--check", *SAMPLES.rglob("*.dlgp")).code == 0


@pytest.mark.parametrize(("name", "method"), [("family", "chase"), ("endless", "rewrite"), ("guarded", "guarded")])
def test_each_method_has_its_sample(name, method):
    assert [stage.method for stage in dlgp.load(SAMPLES / f"{name}.dlgp").analyse().plan] == [method]


@pytest.mark.parametrize(("name", "addition"), [("constraints", "reviews(ann, paper2)."), ("keys", "@una")])
def test_the_promised_conflicts(name, addition):
    with pytest.raises(dlgp.InconsistentError):
        dlgp.load(SAMPLES / f"{name}.dlgp").add(addition).query_all()
