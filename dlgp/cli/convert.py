"""`dlgp convert`."""

import argparse
import sys

from dlgp.api.outputs import require_path
from dlgp.api.saving import ALIASES, FORMATS
from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.render.json_text import string_pieces
from dlgp.runtime.diagnostics import InputError, has_errors


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "examples:\n"
        "  dlgp convert ontology.owl -o ontology.dlgp\n"
        "  dlgp convert facts.dlgp --to turtle\n"
        "  dlgp convert data.ttl --to csv -o tables/"
    )
    options.add_inputs(parser, required=False)
    parser.add_argument("--to", type=_format_name, choices=FORMATS, help="default: as OUT's extension says, or dlgp")
    parser.add_argument("-o", "--output", metavar="OUT", help="a file, or a folder for tables")
    parser.add_argument("--strict", action="store_true", help="fail on any warning, such as an axiom left out")
    options.add_store(parser)
    options.add_format(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    require_path(args.output)
    kb = options.knowledge_base(args, console)
    console.report(kb.diagnostics)
    payload: dict[str, object] = {}
    if not (args.strict and console.diagnostics):
        text = console.spool() if console.json and args.output in (None, "-") else None
        out = args.output if args.output not in (None, "-") else text or sys.stdout
        try:
            console.report(kb.save(out, args.to, strict=args.strict))
        except InputError as error:
            if has_errors(error.diagnostics):
                raise
            console.report(error.diagnostics)
        if text is not None:
            payload["text"] = string_pieces(text)
        console.report(kb.diagnostics)
    if args.strict and console.diagnostics:
        if not console.json:
            console.note("error: --strict allows no warning")
        return console.finish("error", payload)
    return console.finish("complete", payload)


def _format_name(text: str) -> str:
    return ALIASES.get(text.lower(), text.lower())
