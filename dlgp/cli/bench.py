"""`dlgp bench`."""

import argparse

from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.formats.source_warnings import source_warnings
from dlgp.inputs.reading import ReadOptions, read_inputs
from dlgp.logic.formulas import Span
from dlgp.reasoning.engines import EVALUATORS
from dlgp.reasoning.planning import STRATEGIES
from dlgp.runtime.diagnostics import Diagnostic, InputError, has_errors, input_error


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
    options.add_format(parser, "html")


def run(args: argparse.Namespace, console: Console) -> int:
    from dlgp.comparison.measuring import Bench
    from dlgp.comparison.page import comparison_html
    from dlgp.comparison.text import comparison_text
    from dlgp.owl.settling import Settling
    from dlgp.syntax.queries import select_queries

    if not args.timeout > 0:
        args.usage_error("--timeout must be more than zero")
    console.empty = {"results": [], "agree": None, "best": None}
    program, diagnostics = read_inputs(args.inputs, ReadOptions(**options.reading(args)))
    if has_errors(diagnostics):
        raise InputError(diagnostics)
    console.pending = lambda: [*diagnostics, *source_warnings(program)]
    queries, _ = select_queries(program, options.query_text(args), args.label)
    if not queries:
        hint = "add one to a file, or give it as -q '?(X) :- p(X).'"
        raise input_error("no-query", "the inputs hold no query to time", args.inputs[0], hint)
    settling = Settling()
    settling.expect(queries)
    bench = Bench(settling.settled(program), queries, args.strategy, args.timeout, console.progress)
    comparison = bench.compare(args.store, args.evaluator or ())

    console.report([*console.pending(), *comparison.diagnostics])
    console.write([comparison_html(comparison)] if args.format == "html" else comparison_text(comparison))
    console.report(Diagnostic("error", "disagreement", text, Span("dlgp", 1)) for text in comparison.disagreements)
    if has_errors(console.diagnostics):
        return console.finish("error", comparison.to_json())
    unfinished = ", ".join(comparison.unfinished)
    reason = unfinished and f"no store finished {unfinished} within the timeout of {args.timeout:g} s"
    return console.conclude(reason, comparison.to_json())
