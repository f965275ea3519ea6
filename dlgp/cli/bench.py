"""`dlgp bench`."""

import argparse
from dataclasses import replace

from dlgp.api.answering import STRATEGIES
from dlgp.api.loading import EVALUATORS, ReadOptions, diagnostics_of, load, open_engines
from dlgp.api.plain_part import plain_queries
from dlgp.api.queries import selected
from dlgp.api.state import State
from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.logic.formulas import Span
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors
from dlgp.runtime.stops import Stop


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "An empty store is loaded with the inputs' facts. One that holds facts is queried as it is.\n\n"
        "example:\n  dlgp bench rules.dlgp data/ --store duckdb: --store oxigraph: --format html > stores.html"
    )
    options.add_inputs(parser)
    options.add_queries(parser)
    parser.add_argument("--store", action="append", required=True, metavar="URL", help="a store (repeatable)")
    parser.add_argument("--evaluator", action="append", choices=EVALUATORS, help="repeatable; default: all")
    parser.add_argument("--strategy", choices=STRATEGIES, default="auto", help="default: auto")
    parser.add_argument("--timeout", type=float, default=10.0, metavar="SECONDS", help="for each query; default: 10")
    parser.add_argument("--scale", action="store_true", help="time growing shares of the data, from a tenth to all")
    options.add_format(parser, "html")


def run(args: argparse.Namespace, console: Console) -> int:
    from dlgp.comparison.measuring import Bench
    from dlgp.render.comparison.curves import curves_json, curves_text
    from dlgp.render.comparison.page import comparison_html
    from dlgp.render.comparison.text import comparison_json, comparison_text, disagreement_lines

    if not args.timeout > 0:
        args.usage_error("--timeout must be more than zero")
    console.empty = {"results": [], "agree": None, "best": None}
    load(state := State(open_engines()), args.inputs, ReadOptions(**options.reading(args)))
    console.pending = lambda: diagnostics_of(state)
    queries = plain_queries(state, "bench", selected(state, options.query_text(args), args.label))
    if not queries:
        raise InputError(
            [replace(options.no_query(args), severity="error", message="the inputs hold no query to time")]
        )
    bench = Bench(state.with_implied(queries), queries, args.strategy, args.timeout, console.progress)
    shares = bench.scale(args.store, args.evaluator or ()) if args.scale else []
    comparison = shares[-1] if shares else bench.compare(args.store, args.evaluator or ())
    payload = comparison_json(comparison) | (curves_json(shares) if shares else {})

    console.report([*console.pending(), *comparison.diagnostics])
    if args.format == "html":
        console.write([comparison_html(comparison, shares)])
    else:
        console.write([*(curves_text(shares) if shares else ()), *comparison_text(comparison)])
    console.report(
        Diagnostic("error", "disagreement", text, Span("dlgp", 1))
        for share in shares or [comparison]
        for text in disagreement_lines(share)
    )
    if has_errors(console.diagnostics):
        return console.finish("error", payload)
    unfinished = ", ".join(comparison.unfinished)
    stopped = Stop("comparison_timeout", args.timeout, about=(unfinished,)) if unfinished else None
    return console.conclude(stopped, payload)
