"""Terms spelled many at a time have the fields that they have one by one."""

import random

import pytest

from dlgp.formats.tables.cell_columns import _FIELDS, _of_one_kind
from dlgp.logic.terms import iri, string

PIECES = [*"AAABaab019_ .:/e", *"\",;|\\<>'=+-@%{\t\n\x7f\xa0\u200c\u2003é\u0416\uff1d\uff21", "<a:b>", "1e3", "true"]
KINDS = (
    string,
    string,
    lambda text: string("Ab" + text),
    lambda text: string(text) + "@en",
    lambda text: string(text) + "^^<http://example.org/t>",
    lambda text: iri("http://example.org/" + text),
    lambda text: f"_:n{len(text)}",
    lambda text: f"-{len(text)}",
    lambda text: f"a{len(text)}",
)


@pytest.mark.parametrize("table", _FIELDS)
def test_columns_agree_with_single_terms(table):
    rng, taken = random.Random(table), 0
    for _ in range(5_000):
        kinds = rng.sample(KINDS, rng.choice((1, 1, 2)))
        texts = ("".join(rng.choices(PIECES, k=rng.randrange(4))) for _ in range(rng.randint(1, 3)))
        terms = [rng.choice(kinds)(text) for text in texts]
        if fields := _of_one_kind(table, terms):
            assert list(fields) == list(map(_FIELDS[table], terms)), terms
            taken += 1
    assert taken > 1_000
