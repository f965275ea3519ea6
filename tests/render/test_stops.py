import pickle
from typing import get_args

import pytest

from dlgp import KnowledgeBase, Limits
from dlgp.render.stops import hint, sentence
from dlgp.runtime.limits import LimitReached
from dlgp.runtime.stops import Cause, Stop


def test_each_cause_has_a_sentence_of_its_own():
    causes = get_args(Cause)
    assert len({sentence(Stop(cause, 2, about=("a", "b"))) for cause in causes} - {""}) == len(causes)


@pytest.mark.parametrize("cause", get_args(Cause))
def test_python_is_never_told_of_options_or_shell_commands(cause):
    assert not any(word in hint(Stop(cause), "python") for word in ("--", ".set", "dlgp "))


def test_a_result_holds_the_value_and_gives_the_sentence():
    kb = KnowledgeBase().add("p(a). r(X, Y), p(Y) :- p(X).")
    found = kb.query("?(X) :- p(X).", strategy="chase", limits=Limits(max_rounds=1))
    assert (found.stopped, found.reason) == (Stop("rounds", 1), "the limit of 1 round was reached")
    assert hint(found.stopped) == "raise --max-rounds"
    assert hint(found.stopped, "shell") == "raise the limit with .set max-rounds"
    assert (kb.query("?(X) :- p(X).").stopped, kb.query("?(X) :- p(X).").reason) == (None, "")


def test_the_text_of_the_exception_is_the_sentence():
    error = pickle.loads(pickle.dumps(LimitReached(Stop("memory", 5 << 20).within("building_union"))))
    assert str(error) == "the memory limit of 5 MB was reached while the union was built"


def test_duckdb_is_not_proposed_to_one_who_uses_it():
    assert "--store duckdb:" in hint(Stop("memory"), store="sqlite:a.db")
    assert "duckdb" not in hint(Stop("memory"), store="duckdb:a.db") + hint(Stop("store_memory"))
