"""`dlgp load`."""

import argparse

from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.render.words import plural


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "examples:\n"
        "  dlgp load data/ --store duckdb:facts.duckdb\n"
        "  dlgp load --source rumours.csv=0.4 --store postgresql://ann@localhost/facts"
    )
    options.add_inputs(parser, required=False)
    parser.add_argument(
        "--store",
        action=options.Once,
        metavar="URL",
        required=True,
        help="as in sqlite:PATH; a file is made if need be",
    )
    parser.add_argument(
        "--source",
        type=options.weighted_input,
        action="append",
        default=[],
        metavar="INPUT=CONFIDENCE",
        help="an input whose facts have this confidence (repeatable)",
    )
    options.add_format(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    if not args.inputs and not args.source:
        args.usage_error("give an INPUT or a --source")
    console.empty = {"added": 0}
    kb = console.own(KnowledgeBase(progress=console.progress))
    console.pending = lambda: kb.diagnostics
    inputs = dict.fromkeys([*args.inputs, *(path for path, _ in args.source)])
    kb.load(*inputs, **options.reading(args))
    added = kb.persist(args.store, sources=dict(sorted(args.source)))  # the highest, for one that is named twice
    console.report(kb.diagnostics)
    console.write([f"added {plural(added, 'fact')}"])
    return console.finish("complete", {"added": added})
