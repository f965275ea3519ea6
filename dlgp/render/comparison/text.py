"""A comparison in words, in plain tables and as JSON."""

from collections.abc import Iterator

from dlgp.comparison.results import StoreComparison, Timing
from dlgp.render.tables import aligned

SUMMARY = ("store", "evaluator", "load", "on disk", "finished", "all queries")


def comparison_text(comparison: StoreComparison) -> Iterator[str]:
    if comparison.trials:
        numbered = [(str(number), *row) for number, row in enumerate(summary_rows(comparison), 1)]
        yield from aligned(("#", *SUMMARY), numbered)
        yield ""
        rows = [
            (label, answer_count(comparison, query), *map(timing_text, comparison.column(query)))
            for query, label in enumerate(comparison.labels)
        ]
        yield from aligned(("query", "answers", *(f"#{number}" for number, *_ in numbered)), rows)
        yield ""
    yield from verdicts(comparison)


def summary_rows(comparison: StoreComparison) -> list[tuple[str, ...]]:
    return [
        (
            trial.loading.store,
            trial.evaluator,
            duration(trial.loading.seconds),
            size(trial.loading.bytes_on_disk),
            f"{trial.finished}/{len(trial.timings)}",
            ">" * (trial.finished < len(trial.timings)) + duration(trial.seconds),
        )
        for trial in comparison.trials
    ]


def verdicts(comparison: StoreComparison) -> Iterator[str]:
    if comparison.disagreements:
        yield "The answers disagree, so no store is named the best."
    elif best := comparison.best:
        if len(comparison.trials) > 1:
            yield "The answers agree" + " as far as they were found" * bool(comparison.unfinished) + "."
        yield f"Best for queries: {best.name} ({duration(best.seconds)})."
        if loads := [(found.seconds, found.store) for found in comparison.loadings if found.seconds is not None]:
            yield f"Fastest to load: {min(loads)[1]} ({duration(min(loads)[0])})."
        if sizes := [(found.bytes_on_disk, found.store) for found in comparison.loadings if found.bytes_on_disk]:
            yield f"Smallest on disk: {min(sizes)[1]} ({size(min(sizes)[0])})."
    if any(trial.finished < len(trial.timings) for trial in comparison.trials):
        yield f"A time after > is that of a query left unfinished; the timeout is {comparison.timeout:g} s."


def disagreement_lines(comparison: StoreComparison) -> Iterator[str]:
    for label, answer, given_by, missed_by in comparison.disagreements:
        yield f"{label}: {given_by.name} gives ({', '.join(answer)}), and {missed_by.name} does not"


def comparison_json(comparison: StoreComparison) -> dict[str, object]:
    best = comparison.best
    results = [
        {
            "store": trial.loading.store,
            "evaluator": trial.evaluator,
            "load_seconds": trial.loading.seconds,
            "bytes_on_disk": trial.loading.bytes_on_disk,
            "query_seconds": trial.seconds,
            "queries": [
                {"label": label, "seconds": seconds, "count": len(answers), "complete": not stopped}
                for label, (seconds, answers, stopped) in zip(comparison.labels, trial.timings, strict=True)
            ],
        }
        for trial in comparison.trials
    ]
    return {
        "results": results,
        "agree": not comparison.disagreements if results else None,
        "best": best and {"store": best.loading.store, "evaluator": best.evaluator},
    }


def answer_count(comparison: StoreComparison, query: int) -> str:
    answers = comparison.answers(query)
    return "?" if answers is None else f"{len(answers):,}"


def timing_text(timing: Timing) -> str:
    return ">" * bool(timing.stopped) + duration(timing.seconds)


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    return f"{seconds:.2f} s" if seconds >= 0.9995 else f"{seconds * 1000:.{int(seconds < 0.00995)}f} ms"


def size(count: float | None) -> str:
    if count is None:
        return "-"
    return f"{count / 2**20:,.1f} MB" if count >= 2**20 else f"{count / 2**10:.0f} KB"
