"""Python and SQL agree on each function that has SQL, on tests and on aggregates, at the edges of their ranges too."""

import pytest

from dlgp.logic.functions import BUILT_IN
from tests.stratified import answers

SPELLINGS = r"""0 -0 1 1.0 007 -1 2.5 -2.5 0.5 -0.5 3 0.000000001 0.0000000001 9999999999.999999999
999999999999999999 -999999999999999999.999999999 1000000000000000000 1.5e0 +4 true
ann <Ann> "ann" "Ann" "" "1" "é" "a\"b" "a"@en"""
TERMS = SPELLINGS.split()
CALLS = [
    f"X {name} Y" if not name.isalpha() else f"#{name}({'X, Y' if function.takes(2) else 'X'})"
    for name, function in BUILT_IN.items()
    if function.sql
]
QUERIES = [
    *(f"?(X, Y, {call}) :- t(X), t(Y)." for call in [*CALLS, "-X"]),
    *(f"?(X, Y) :- t(X), t(Y), X {sign} Y." for sign in ("==", "!=", "<")),
    *(f"?(X, #{name}(Y)) :- t(X), t(Y), Y <= X." for name in ("count", "sum", "min", "max", "avg")),
]


@pytest.mark.parametrize("query", QUERIES)
def test_both_engines_agree(query):
    text = " ".join(f"t({term})." for term in TERMS) + query
    expected = answers(text, "memory:").rows
    assert expected[0]
    assert answers(text, "duckdb:").rows == expected
