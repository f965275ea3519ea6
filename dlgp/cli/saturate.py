"""`dlgp saturate`."""

import argparse
import sys
from dataclasses import fields
from functools import partial

from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.api.outputs import require_path
from dlgp.api.saturation import Saturation
from dlgp.chase.variants import VARIANTS
from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.formats.json_text import string_pieces
from dlgp.runtime.limits import Limits
from dlgp.stores.urls import exists, is_temporary

KEPT_FACTS = 100_000
KEPT_PER_STATED_FACT = 10


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  dlgp saturate rules.dlgp data/ -o saturated.dlgp"
    parser.epilog += "\n  dlgp saturate rules.dlgp --store sqlite:facts.db     (adds the derived facts to the store)"
    options.add_inputs(parser, required=False)
    parser.add_argument("--chase", choices=VARIANTS, default="restricted", help="default: restricted")
    parser.add_argument("--compiled-only", action="store_true", help="apply only the compilable rules")
    parser.add_argument("-o", "--output", metavar="OUT", help="write here, in the format of the extension")
    parser.add_argument("--strategy", choices=("auto", "chase"), default="auto", help="saturating is always a chase")
    options.add_store(parser)
    options.add_format(parser, "csv", "dlgp")
    options.add_limits(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    if not args.inputs and not args.store:
        args.usage_error("give an INPUT or a --store")
    require_path(args.output)
    lasting, new_store = bool(args.store) and not is_temporary(args.store), None
    if lasting and args.inputs and not exists(args.store):  # it is only made once there are facts to put in it
        new_store, args.store = args.store, None
    kb = options.knowledge_base(args, console)
    result, reason = _saturate(kb, args, console)
    console.report(kb.diagnostics)
    payload: dict[str, object] = {"count": len(result), "complete": not reason}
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
            console.note(f"added {added:,} fact{'s' * (added != 1)} to the store")
    return console.conclude(reason, payload)


def _saturate(kb: KnowledgeBase, args: argparse.Namespace, console: Console) -> tuple[Saturation, str]:
    """A chase that explodes derives in seconds what takes minutes to write, so unless asked, only its start is kept."""
    chase = partial(kb.saturate, chase=args.chase, compiled_only=args.compiled_only)
    result = console.own(chase(limits=options.limits(args)))
    if result.complete or any(getattr(args, field.name) is not None for field in fields(Limits)):
        return result, result.reason
    most = KEPT_FACTS + KEPT_PER_STATED_FACT * max(0, len(result) - result.derived)
    if result.derived <= most:
        return result, result.reason
    reason = f"{result.reason}; only the start of its {result.derived:,} derived facts was kept"
    result.close()
    return console.own(chase(limits=Limits(max_facts=most))), reason
