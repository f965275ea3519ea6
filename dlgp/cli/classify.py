"""`dlgp classify`."""

import argparse

from dlgp.cli import options
from dlgp.cli.console import Console


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "examples:\n  dlgp classify pizza.owl --show-labels\n  dlgp classify rules.dlgp --format dot"
    options.add_inputs(parser, required=False)
    options.add_store(parser)
    options.add_format(parser, "dot", "turtle")
    options.add_labels(parser)
    options.add_limits(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    console.empty = {"parents": {}, "equivalent": [], "unsatisfiable": [], "complete": False, "exact": False}
    kb = options.knowledge_base(args, console)
    hierarchy = kb.classify(limits=options.limits(args))
    console.report(kb.diagnostics)
    if console.json:
        return console.conclude(hierarchy.stopped, hierarchy.to_json())
    if args.format == "turtle":
        console.write([hierarchy.to_turtle()])
    else:
        write = hierarchy.to_dot if args.format == "dot" else hierarchy.to_text
        console.write([write(labels=options.labels(args, kb))])
    return console.conclude(hierarchy.stopped)
