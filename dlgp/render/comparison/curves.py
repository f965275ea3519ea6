"""Time against size, as ALASKA draws it: a table, JSON, and line charts."""

from collections.abc import Callable, Iterator, Sequence
from html import escape
from typing import NamedTuple

from dlgp.comparison.results import StoreComparison
from dlgp.render.comparison.text import comparison_json, duration, size
from dlgp.render.tables import aligned

_WIDTH, _HEIGHT, _LEFT, _BOTTOM, _MARGIN = 520, 250, 64, 38, 26
_COLOURS = ("#2f7ec7", "#e0962b", "#3a9e78", "#d0452f", "#8e63c5", "#7d8794", "#c2569c", "#1aa6b7")


class _Point(NamedTuple):
    facts: int
    value: float
    finished: bool = True


_Series = dict[str, list[_Point]]


def curves_text(shares: Sequence[StoreComparison]) -> Iterator[str]:
    header = ("facts", *(f"{share.facts:,}" for share in shares))
    rows = [
        (f"{title} {name}", *(">" * (not point.finished) + duration(point.value) for point in points))
        for title, series in (("load", _loads(shares)), ("query", _totals(shares)))
        for name, points in series.items()
        if len(points) == len(shares)
    ]
    yield from aligned(header, rows)
    yield ""


def curves_json(shares: Sequence[StoreComparison]) -> dict[str, object]:
    return {"scale": [{"facts": share.facts, **comparison_json(share)} for share in shares]}


def curves_html(shares: Sequence[StoreComparison]) -> str:
    sizes: _Series = {}
    queries: list[_Series] = [{} for _ in shares[-1].labels]
    for share in shares:
        for loading in (loading for loading in share.loadings if loading.bytes_on_disk):
            sizes.setdefault(loading.store, []).append(_Point(share.facts, loading.bytes_on_disk or 0))
        for trial in share.trials:
            for series, timing in zip(queries, trial.timings, strict=True):
                series.setdefault(trial.name, []).append(_Point(share.facts, timing.seconds, not timing.stopped))
    charts = [
        _chart("Time for all queries", _totals(shares), duration),
        _chart("Time to load", _loads(shares), duration),
        _chart("Size on disk", sizes, size),
        *(_chart(f"Time for {label}", one, duration) for label, one in zip(shares[-1].labels, queries, strict=True)),
    ]
    note = "<p>A hollow point is a run that was left unfinished.</p>"
    return f"<h2>As the data grows</h2>{note}\n<section>\n{''.join(charts)}</section>\n<h2>On all the data</h2>\n"


def _totals(shares: Sequence[StoreComparison]) -> _Series:
    series: _Series = {}
    for share in shares:
        for trial in share.trials:
            point = _Point(share.facts, trial.seconds, trial.finished == len(trial.timings))
            series.setdefault(trial.name, []).append(point)
    return series


def _loads(shares: Sequence[StoreComparison]) -> _Series:
    series: _Series = {}
    for share in shares:
        for loading in share.loadings:
            series.setdefault(loading.store, []).append(_Point(share.facts, loading.seconds or 0))
    return series


def _chart(title: str, series: _Series, spell: Callable[[float], str]) -> str:
    if not (points := [point for line in series.values() for point in line]):
        return ""
    most_facts, highest = max(point.facts for point in points) or 1, max(point.value for point in points) or 1
    right, floor = _WIDTH - _MARGIN, _HEIGHT - _BOTTOM

    def x(facts: float) -> str:
        return f"{_LEFT + (right - _LEFT) * facts / most_facts:.1f}"

    def y(value: float) -> str:
        return f"{floor - (floor - 10) * value / highest:.1f}"

    parts = [f'<text x="{x(most_facts / 2)}" y="{_HEIGHT - 3}" text-anchor="middle">facts</text>']
    for quarter in range(5):
        value, facts = highest * quarter / 4, most_facts * quarter / 4
        parts.append(f'<path class="grid" d="M{_LEFT} {y(value)}H{right}"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y(value)}" dy="4" text-anchor="end">{spell(value)}</text>')
        parts.append(f'<text x="{x(facts)}" y="{floor + 17}" text-anchor="middle">{facts:,.0f}</text>')
    keys = []
    for number, (name, line) in enumerate(series.items()):
        colour, dashes = _COLOURS[number % len(_COLOURS)], "6 4" if number // len(_COLOURS) % 2 else "none"
        stroke = f'stroke="{colour}" stroke-dasharray="{dashes}"'
        parts.append(f'<polyline {stroke} points="{" ".join(f"{x(one.facts)},{y(one.value)}" for one in line)}"/>')
        parts += [
            f'<circle cx="{x(facts)}" cy="{y(value)}" r="3.5" stroke="{colour}" fill="{colour if done else "none"}">'
            f"<title>{escape(name)}: {spell(value)} for {facts:,} facts</title></circle>"
            for facts, value, done in line
        ]
        keys.append(f'<li><svg width="22" height="8"><polyline {stroke} points="0,4 22,4"/></svg> {escape(name)}</li>')
    drawing = f'<svg class="curves" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img">{"".join(parts)}</svg>'
    return f'<figure><figcaption>{escape(title)}</figcaption>{drawing}<ul class="keys">{"".join(keys)}</ul></figure>\n'
