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
    options.add_strategy(parser)
    options.add_store(parser)
    options.add_format(parser, "dot", "dlgp")
    options.add_limits(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    console.empty = {"conflict": None, "queries": []}
    kb = options.knowledge_base(args, console)
    explanation = kb.explain(
        args.query, label=args.label, answer=args.answer, strategy=args.strategy, limits=options.limits(args)
    )
    console.report(kb.diagnostics)
    payload = explanation.to_json() if console.json else {}
    if not console.json:
        write = {"text": explanation.to_text, "dot": explanation.to_dot, "dlgp": explanation.to_dlgp}[args.format]
        console.write([write()])
    if not explanation.inconsistent:
        return console.conclude(explanation.stopped, payload)
    if explanation.reason:
        payload["reason"] = explanation.reason
        if not console.json:
            console.note(f"incomplete: {explanation.reason}")
    return console.finish("inconsistent", payload)
