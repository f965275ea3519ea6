import pytest

from dlgp.repl.cursor import spot


@pytest.mark.parametrize(
    ("typed", "kind", "word"),
    [
        ("not pe", "predicate", "pe"),
        ("not (pe", "predicate", "pe"),
        ("not (q(X), pe", "predicate", "pe"),
        ("not q(X, pe", "term", "pe"),
        ("X != pe", "term", "pe"),
        ("X<Li", "term", "Li"),
        ("Y = X-Li", "term", "Li"),
        ("Y = #str", "function", "#str"),
    ],
)
def test_what_fits_in_an_extended_body(typed, kind, word):
    assert spot(f"?(X) :- p(X), {typed}")[:2] == (kind, word)
