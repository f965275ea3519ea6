"""A comparison as one web page, with bar charts. It has no script, and fetches nothing."""

from collections.abc import Sequence
from html import escape
from importlib.resources import files
from typing import NamedTuple

from dlgp.comparison.results import StoreComparison
from dlgp.render.comparison.curves import curves_html
from dlgp.render.comparison.text import (
    SUMMARY,
    answer_count,
    disagreement_lines,
    duration,
    size,
    summary_rows,
    timing_text,
    verdicts,
)
from dlgp.render.markup import elements


class _Bar(NamedTuple):
    name: str
    value: float
    text: str
    kind: str = "store"
    """The CSS classes: an evaluator's name, and `cut` for an unfinished run."""


def comparison_html(comparison: StoreComparison, shares: Sequence[StoreComparison] = ()) -> str:
    loadings, trials = comparison.loadings, comparison.trials
    totals = [
        _Bar(trial.name, trial.seconds, row[-1], trial.evaluator + " cut" * (trial.finished < len(trial.timings)))
        for trial, row in zip(trials, summary_rows(comparison), strict=True)
    ]
    loads = [_Bar(store, seconds, duration(seconds)) for store, seconds, _ in loadings if seconds is not None]
    sizes = [_Bar(store, count, size(count)) for store, _, count in loadings if count]
    queries = [
        _chart(
            f"{label} (answers: {answer_count(comparison, query)})",
            [
                _Bar(trial.name, timing.seconds, timing_text(timing), trial.evaluator + " cut" * bool(timing.stopped))
                for trial, timing in zip(trials, comparison.column(query), strict=True)
            ],
        )
        for query, label in enumerate(comparison.labels)
    ]
    problems = [
        *disagreement_lines(comparison),
        *(f"{found.span.file}: {found.message}" for found in comparison.diagnostics),
    ]
    rows = "\n".join(f"<tr>{elements('td', row)}</tr>" for row in summary_rows(comparison))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>Stores compared</title>
<style>
{files("dlgp.render.comparison").joinpath("page.css").read_text(encoding="utf-8")}</style>
</head>
<body>
<h1>Stores compared</h1>
<div id="verdict">{elements("p", verdicts(comparison))}</div>
<ul id="problems">{elements("li", problems)}</ul>
{curves_html(shares) if shares else ""}<section>
{_chart("Time for all queries", sorted(totals, key=lambda bar: bar.value))}
<div>{_chart("Time to load", loads)}{_chart("Size on disk", sizes)}</div>
</section>
<table>
<thead><tr>{elements("th", SUMMARY)}</tr></thead>
<tbody>{rows}</tbody>
</table>
<h2>Each query</h2>
<section>
{"".join(queries)}</section>
</body>
</html>"""


def _chart(title: str, bars: Sequence[_Bar]) -> str:
    if not bars:
        return ""
    longest = max(bar.value for bar in bars) or 1
    rows = "".join(
        f"<span>{escape(name)}</span>"
        f'<span><i class="bar {kind}" style="width: {100 * value / longest:.1f}%"></i></span><b>{escape(text)}</b>\n'
        for name, value, text, kind in bars
    )
    return f'<figure><figcaption>{escape(title)}</figcaption><div class="bars">\n{rows}</div></figure>\n'
