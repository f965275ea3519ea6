"""Why a run stopped short, as a value. A run that ended has None. The words for it are in `dlgp.render.stops`."""

from typing import Literal, NamedTuple

from dlgp.logic.formulas import Span

Cause = Literal[
    "pause",  # its turn is over, and more time could help
    "timeout",  # the user's; `amount` is in seconds, as for the next three
    "default_budget",
    "explanation_timeout",
    "comparison_timeout",  # `about` names the queries that no store finished
    "overtime",  # the time for evaluating an unfinished run
    "rounds",  # `amount` is the limit, as for the next two
    "facts",
    "rewritings",
    "memory",  # Python's own; `amount` is in bytes
    "spill_space",  # a temporary DuckDB database could spill no more
    "store_memory",  # a DuckDB file ran out of memory or disk
    "equality_rules",  # a rewriting answered the queries without them
    "equality_rule",  # the same for a rewriting that is handed out; `about` is the rule's label
    "equality_fact",  # `about` are its two terms
    "no_proof",
    "no_proof_of_rejection",
]
Activity = Literal[
    "building_union",
    "listing_rejections",
    "grading",
    "narrowing_bounds",  # a finite model bounds the answers from above
    "seeking_model",  # none has been found
    "trying_one_method",  # one that the user chose, and that may not end
    "saturating",  # by a chase that may not end
    "non_monotone",  # the query would need all the facts
]


class Stop(NamedTuple):
    cause: Cause
    amount: float = 0
    during: tuple[Activity, ...] = ()
    """What was under way, from the innermost work outwards."""
    about: tuple[str, ...] = ()
    span: Span | None = None
    cut_from: int = 0
    """The number of derived facts, if only their start was kept."""

    @property
    def is_time(self) -> bool:
        """Whether the time of the whole run is up."""
        return self.cause in ("timeout", "default_budget")

    def within(self, activity: Activity) -> "Stop":
        return self._replace(during=(*self.during, activity))


PAUSE = Stop("pause")
