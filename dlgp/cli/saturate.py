"""`dlgp saturate`."""

import argparse
import sys

from dlgp.api.outputs import require_path
from dlgp.api.saturation import VARIANTS
from dlgp.api.saturation_output import is_lasting, is_yet_to_make, writable_saturation
from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.render.json_text import string_pieces
from dlgp.render.words import plural


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  dlgp saturate rules.dlgp data/ -o saturated.dlgp"
    parser.epilog += "\n  dlgp saturate rules.dlgp --store sqlite:facts.db     (adds the derived facts to the store)"
    options.add_inputs(parser, required=False)
    parser.add_argument("--chase", choices=VARIANTS, default="restricted", help="default: restricted")
    parser.add_argument("--compiled-only", action="store_true", help="apply only the compilable rules")
    certain = "only the facts without nulls, which can be complete even if the chase never ends"
    parser.add_argument("--certain", action="store_true", help=certain)
    parser.add_argument("-o", "--output", metavar="OUT", help="write here, in the format of the extension")
    parser.add_argument("--strategy", choices=("auto", "chase"), default="auto", help="saturating is always a chase")
    options.add_store(parser)
    options.add_format(parser, "csv", "dlgp")
    options.add_limits(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    require_path(args.output)
    if args.certain and (args.compiled_only or args.chase != "restricted"):
        args.usage_error("--certain does not go with --chase or --compiled-only")
    lasting, new_store = is_lasting(args.store), None
    if args.inputs and is_yet_to_make(args.store):
        new_store, args.store = args.store, None
    kb = options.knowledge_base(args, console)
    if args.certain:
        result = console.own(kb.saturate(certain=True, limits=options.limits(args)))
    else:
        result = console.own(writable_saturation(kb, args.chase, args.compiled_only, options.limits(args)))
    console.report(kb.diagnostics)
    payload: dict[str, object] = {"count": len(result), "complete": result.complete}
    to = args.format if args.format in ("csv", "dlgp") else None
    if args.output not in (None, "-"):
        console.report(result.save(args.output, to))
    elif console.json and not lasting:
        result.save(text := console.spool())
        payload["dlgp"] = string_pieces(text)
    elif not console.json and (to or args.output or not lasting):
        console.report(result.save(sys.stdout, to))
    if lasting:
        added = payload["added"] = kb.persist(new_store, saturation=result)
        if not console.json:
            console.note(f"added {plural(added, 'fact')} to the store")
    if args.certain and result.complete and not console.json:
        console.note(f"complete: {plural(len(result), 'fact')}, which are all that hold without a null")
    return console.conclude(result.stopped, payload)
