"""`dlgp decompose`."""

import argparse
import sys

from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.logic.decomposition import DECOMPOSITIONS
from dlgp.syntax.writer import Writer


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  dlgp decompose rules.dlgp --to atomic"
    options.add_inputs(parser)
    parser.add_argument("--to", choices=DECOMPOSITIONS, default="pieces", help="default: pieces")
    options.add_format(parser, "dlgp")


def run(args: argparse.Namespace, console: Console) -> int:
    console.empty = {"rules": []}
    kb = options.knowledge_base(args, console)
    console.report(kb.diagnostics)
    rules = kb.decompose(args.to)
    if console.json:
        from dlgp.syntax.extended_writer import ExtendedWriter

        return console.finish("complete", {"rules": list(map(ExtendedWriter(Writer()).statement, rules))})
    # The other statements are written too, so that the output can stand in for the inputs.
    kb.save(sys.stdout, rules=rules)
    return console.finish("complete")
