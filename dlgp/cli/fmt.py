"""`dlgp fmt`."""

import argparse
import difflib
import re
import sys

from dlgp.api.formatting import STDIN, display_name, dlgp_files, read_dlgp
from dlgp.api.outputs import write_text
from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.runtime.diagnostics import InputError, has_errors
from dlgp.syntax.formatter import format_text


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  dlgp fmt --check rules.dlgp queries/"
    parser.add_argument("files", metavar="FILE", nargs="+", help="a dlgp file, a folder of them, or - to filter")
    parser.add_argument("--check", action="store_true", help="change nothing, and fail if a file would change")
    parser.add_argument("--diff", action="store_true", help="as --check, and show the changes as a unified diff")
    options.add_format(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    args.check |= args.diff
    if STDIN in args.files and console.json and not args.check:
        args.usage_error("with -, the formatted text takes standard output, so --format json needs --check")
    console.empty = {"changed": []}
    changed, diffs = [], []
    for path in [file for name in args.files for file in dlgp_files(name)]:
        try:
            text, formatted = _format(path, console, write=not args.check)
            if formatted != text:
                changed.append(display_name(path))
                if args.diff:
                    diffs.append(_diff(changed[-1], text, formatted))
                    console.write([diffs[-1].removesuffix("\n")])
                elif args.check or path != STDIN:
                    console.write([f"{'would reformat' if args.check else 'reformatted'} {changed[-1]}"])
        except InputError as error:
            console.report(error.diagnostics)
    failed = has_errors(console.diagnostics) or (args.check and changed)
    return console.finish(
        "error" if failed else "complete", {"changed": changed} | ({"diffs": diffs} if args.diff else {})
    )


def _format(path: str, console: Console, *, write: bool) -> tuple[str, str]:
    """The file's text, and the same in the canonical layout."""
    text, warnings = read_dlgp(path)
    console.report(warnings)
    formatted = format_text(text, display_name(path))
    if write and path == STDIN:
        sys.stdout.flush()
        sys.stdout.buffer.write(formatted.encode())
    elif write and formatted != text:
        write_text(path, [formatted])
    return text, formatted


def _diff(name: str, old: str, new: str) -> str:
    """As `patch` reads it, for which only LF ends a line."""
    before, after = (re.findall(r"[^\n]*\n|[^\n]+", text) for text in (old, new))
    lines = difflib.unified_diff(before, after, name, name)
    return "".join(line if line.endswith("\n") else line + "\n\\ No newline at end of file\n" for line in lines)
