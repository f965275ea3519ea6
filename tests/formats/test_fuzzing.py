"""The fuzzer's own check on a few inputs, and what fuzzing has found."""

from random import Random

import pytest

from tests.formats.helpers import problems, write
from tests.fuzz_parsers import SEEDS, check, reshuffled


@pytest.mark.parametrize("target", SEEDS)
def test_the_seeds_and_their_neighbours(tmp_path, target):
    seed, path, random = SEEDS[target].read_bytes(), tmp_path / SEEDS[target].name, Random(0)
    for data in (seed, *(reshuffled(seed, seed, random) for _ in range(4 if target == "extended" else 20))):
        path.write_bytes(data)
        check(target, path)


@pytest.mark.parametrize("instruction", ["@top <t> p(a).", "@prefix e", "p(a)."])
def test_a_ruleml_instruction_holds_only_a_directive(tmp_path, instruction):
    path = write(tmp_path, "f.ruleml", f"<RuleML>\n<?dlgp {instruction}?></RuleML>")
    assert problems(path) == [("ruleml-syntax", 2)]
