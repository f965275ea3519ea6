"""A functional property's literals clash only where their values are known to differ."""

import pytest

from tests.owl.helpers import TURTLE, write


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
@pytest.mark.parametrize(
    ("values", "code"),
    [
        ('"P1D"^^xsd:duration, "PT24H"^^xsd:dayTimeDuration', 0),
        ('"P1M"^^xsd:duration, "P30D"^^xsd:duration', 4),
        ('"0a"^^xsd:hexBinary, "0A"^^xsd:hexBinary', 0),
        ('"1 m"^^:length, "100 cm"^^:length', 0),
        ('"one"^^xsd:integer, 1', 0),
        ('"1"^^:n, "2024-05-01"^^xsd:date, "2024-05-02"^^xsd:date', 4),
    ],
)
def test_values_of_one_subject(tmp_path, cli, values, code, store):
    path = write(tmp_path, f"{TURTLE}:v a owl:FunctionalProperty . :a :v {values} .")
    assert cli("query", path, "-q", "?(X) :- :v(X, Y).", "--store", store).code == code


def test_unique_names_keep_unknown_values_apart(tmp_path, cli):
    for pair, code in ('"a"^^<t> = "b"^^<t>', 4), ("1 = 01", 0):
        assert cli("query", write(tmp_path, f"@una {pair}. ? :- p(a).", "f.dlgp")).code == code
