"""The cases of the extension, but for imports and for those that are refused before reasoning."""

import pytest

from dlgp.chase.violations import InconsistentError
from dlgp.runtime.limits import Limits
from tests.case_files import CASES, expectation
from tests.stratified import answers, parsed

PATHS = [path for path in sorted((CASES / "extended").glob("*.dlgp")) if not path.name.startswith("error-")]


@pytest.mark.parametrize("store", ["memory:", "duckdb:"])
@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_case(path, store):
    expected, program = expectation(path), parsed(path.read_text("utf-8"))
    options = dict(zip(*[iter(expected.get("args", ()))] * 2, strict=True))
    strategy = options.pop("--strategy", "auto")
    if store == "duckdb:" and "--max-facts" in options:
        options["--max-facts"] = 20  # each round is a dozen statements
    limits = Limits(**{name[2:].replace("-", "_"): int(value) for name, value in options.items()})
    if expected.get("exit") == 4:
        with pytest.raises(InconsistentError):
            answers(program, store, strategy, limits=limits)
        return
    found, exits = answers(program, store, strategy, limits=limits), expected.get("exit", 0)
    assert 3 * any(found.stopped) in (exits if isinstance(exits, list) else [exits])
    rows = {query.label: rows for query, rows in zip(program.all_queries(), found.rows, strict=True)}
    for label, wanted in expected["answers"].items():
        assert rows[label] == set(map(tuple, wanted)), label
    assert set(expected.get("codes", ())) - {"distinct-sum"} <= {warning.code for warning in found.warnings}
