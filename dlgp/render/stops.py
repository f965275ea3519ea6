"""The words for a run that stopped short: a sentence that says why, and a hint at what to try next."""

from typing import Literal

from dlgp.runtime.stops import Activity, Cause, Stop

Audience = Literal["command", "shell", "python"]

_SENTENCES: dict[Cause, str] = {
    "pause": "its share of the time was used up",
    "timeout": "the timeout of {amount:g} s was reached",
    "default_budget": "termination is not proved, and the default budget of {amount} s ran out",
    "explanation_timeout": "the default timeout of {amount} s for an explanation was reached",
    "comparison_timeout": "no store finished {about[0]} within the timeout of {amount:g} s",
    "overtime": "the time for evaluating an unfinished run was used up",
    "rounds": "the limit of {amount} round{s} was reached",
    "facts": "the limit of {amount:,} derived facts was reached",
    "rewritings": "the limit of {amount:,} rewriting{s} was reached",
    "memory": "the memory limit of {megabytes:,} MB was reached",
    "spill_space": "DuckDB reached the memory limit, and could spill no more to disk",
    "store_memory": "DuckDB reached the memory limit, or ran out of disk space",
    "equality_rules": "rewriting cannot use the rules that have an equality in the head",
    "equality_rule": "{rule}{place} has an equality in its head, which needs the chase",
    "equality_fact": "the facts state the equality {about[0]} = {about[1]}, which needs the chase",
    "no_proof": "the search ended without a proof",
    "no_proof_of_rejection": "no proof was found for a rejected answer",
}
_ACTIVITIES: dict[Activity, str] = {
    "building_union": " while the union was built",
    "listing_rejections": " while the rejected answers were listed",
    "grading": ", so a confidence may be too low",
    "seeking_model": " before a finite model was found",
    "non_monotone": ", so no row is given: the facts that are missing could make it wrong",
}
_MORE_TIME = "give more time with {timeout}"
_ENDLESS_HINTS: dict[Activity, str] = {  # for time that ran out on work that may never end
    "narrowing_bounds": "{show_open} lists what is open, which holds in every finite model that was tried; more time "
    "({timeout}) helps only if a deeper chase or a larger model settles it; {analyse} shows which rules are to blame",
    "seeking_model": "{analyse} shows which rules are to blame; if the inputs have a finite model, give more time with "
    "{timeout}",
    "trying_one_method": "use {auto}, which can give complete answers where this method never ends, or " + _MORE_TIME,
    "saturating": "{certain} gives the facts without nulls, which can be complete even if the chase never ends; or "
    + _MORE_TIME,
}
_USE_THE_CHASE = "answer the query with {query}, whose chase handles equality"
_HINTS: dict[Cause, str] = {
    "timeout": _MORE_TIME,
    "default_budget": _MORE_TIME + "; {analyse} shows which rules are to blame",
    "explanation_timeout": _MORE_TIME,
    "comparison_timeout": _MORE_TIME,
    "rounds": "{raise} {max_rounds}",
    "facts": "{raise} {max_facts}",
    "rewritings": "{raise} {max_rewritings}",
    "memory": "{raise} {memory_limit}",
    "spill_space": "give {memory_limit}, past which DuckDB may use all the free disk space",
    "store_memory": "{raise} {memory_limit}, or free some disk space",
    "equality_rules": "use {auto} or {chase}",
    "equality_rule": _USE_THE_CHASE,
    "equality_fact": _USE_THE_CHASE,
}
_NAMES = {  # in a command, in the shell and in Python
    "raise": ("raise", "raise the limit with", "raise"),
    "timeout": ("--timeout", ".set timeout", "Limits.timeout"),
    "max_rounds": ("--max-rounds", ".set max-rounds", "Limits.max_rounds"),
    "max_facts": ("--max-facts", ".set max-facts", "Limits.max_facts"),
    "max_rewritings": ("--max-rewritings", ".set max-rewritings", "Limits.max_rewritings"),
    "memory_limit": ("--memory-limit", ".set memory-limit", "Limits.memory_limit"),
    "auto": ("--strategy auto", ".set strategy auto", 'strategy="auto"'),
    "chase": ("--strategy chase", ".set strategy chase", 'strategy="chase"'),
    "show_open": ("--show-open", "the last table", "Answers.open"),
    "certain": ("--certain", ".facts --certain", "certain=True"),
    "duckdb": ("--store duckdb:", ".store duckdb:", 'store="duckdb:"'),
    "analyse": ("dlgp analyse", ".analyse", "analyse()"),
    "query": ("dlgp query", "the prompt", "query()"),
    "rewrite": ("dlgp rewrite --to datalog or sql", ".rewrite --to datalog or sql", 'rewrite(to="datalog" or "sql")'),
}
_AUDIENCES: tuple[Audience, ...] = "command", "shell", "python"


def sentence(stop: Stop | None) -> str:
    """Empty for a run that ended."""
    if stop is None:
        return ""
    text = _SENTENCES[stop.cause].format(
        amount=stop.amount,
        s="s" * (stop.amount != 1),
        megabytes=int(stop.amount) >> 20 if stop.cause == "memory" else 0,
        about=stop.about,
        rule=f"rule [{stop.about[0]}]" if any(stop.about) else "a rule",
        place=f" at {stop.span.file}:{stop.span.line}" if stop.span else "",
    )
    cut = f"; only the start of its {stop.cut_from:,} derived facts was kept" if stop.cut_from else ""
    return text + "".join(_ACTIVITIES.get(activity, "") for activity in stop.during) + cut


def hint(stop: Stop, audience: Audience = "command", *, store: object = None) -> str:
    """`store` is the store that the user chose, if any, so that the hint does not propose it."""
    text = _HINTS.get(stop.cause, "raise the limit, or try another strategy")
    text = next((_ENDLESS_HINTS[activity] for activity in stop.during if activity in _ENDLESS_HINTS), text)
    if "building_union" in stop.during:
        text += "; {query} and {rewrite} keep the union smallest"
    elif stop.cause == "memory" and not (isinstance(store, str) and store.startswith("duckdb:")):
        text += ", or use {duckdb}, which spills to disk"
    return text.format_map({key: names[_AUDIENCES.index(audience)] for key, names in _NAMES.items()})
