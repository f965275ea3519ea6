"""`dlgp explain`."""

import argparse

from dlgp.cli import options
from dlgp.cli.console import Console


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  dlgp explain rules.dlgp data/ -q '?(X, Y) :- ancestor(X, Y).' --answer 'ann, bob'"
    options.add_inputs(parser, required=False)
    parser.add_argument("-q", "--query", metavar="TEXT", help="this query, instead of the inputs' own")
    parser.add_argument("--label", metavar="L", help="only the query labelled L")
    parser.add_argument("--answer", action="append", metavar="TERMS", help="this answer, instead of the first few")
    parser.add_argument("--class", dest="name", metavar="CLASS", help="why this class is unsatisfiable")
    parser.add_argument("--below", metavar="CLASS", help="with --class: why that class is below this one")
    options.add_strategy(parser)
    options.add_store(parser)
    options.add_format(parser, "dot", "dlgp")
    options.add_labels(parser)
    options.add_limits(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    console.empty = {"conflict": None, "queries": []}
    if args.below is not None and args.name is None:
        args.usage_error("--below needs --class")
    if args.name is not None and (args.query or args.label or args.answer):
        args.usage_error("give --class or a query, not both")
    kb = options.knowledge_base(args, console)
    if args.name is not None:
        explanation = kb.explain_class(args.name, below=args.below, limits=options.limits(args))
    else:
        explanation = kb.explain(
            args.query, label=args.label, answer=args.answer, strategy=args.strategy, limits=options.limits(args)
        )
    console.report(kb.diagnostics)
    payload = explanation.to_json() if console.json else {}
    if args.format == "text":
        console.write([explanation.to_text(labels=options.labels(args, kb))])
    elif not console.json:
        console.write([explanation.to_dot() if args.format == "dot" else explanation.to_dlgp()])
    if not explanation.inconsistent:
        return console.conclude(explanation.stopped, payload)
    if explanation.reason:
        payload["reason"] = explanation.reason
        if not console.json:
            console.note(f"incomplete: {explanation.reason}")
    return console.finish("inconsistent", payload)
