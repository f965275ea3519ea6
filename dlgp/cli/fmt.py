"""`dlgp fmt`."""

import argparse
import os
import sys

from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.formats.file_names import EXTENSIONS, split_name
from dlgp.formats.output import replacing
from dlgp.formats.text import STDIN, display_name, read_text, unreadable
from dlgp.runtime.diagnostics import InputError, has_errors, input_error
from dlgp.syntax.formatter import format_text


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  dlgp fmt --check rules.dlgp queries/"
    parser.add_argument("files", metavar="FILE", nargs="+", help="a dlgp file, a folder of them, or - to filter")
    parser.add_argument("--check", action="store_true", help="change nothing, and fail if a file would change")
    options.add_format(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    if STDIN in args.files and console.json and not args.check:
        args.usage_error("with -, the formatted text takes standard output, so --format json needs --check")
    console.empty = {"changed": []}
    changed = []
    for path in [file for name in args.files for file in _files(name)]:
        try:
            if _format(path, console, write=not args.check):
                changed.append(display_name(path))
                if args.check or path != STDIN:
                    console.write([f"{'would reformat' if args.check else 'reformatted'} {changed[-1]}"])
        except InputError as error:
            console.report(error.diagnostics)
    failed = has_errors(console.diagnostics) or (args.check and changed)
    return console.finish("error" if failed else "complete", {"changed": changed})


def _files(path: str) -> list[str]:
    if path == STDIN or not os.path.isdir(path):
        return [path]
    try:
        names = [name for name in sorted(os.listdir(path)) if not name.startswith(".") and _format_of(name) == "dlgp"]
    except OSError as error:
        raise unreadable(path, error) from None
    return [file for name in names if os.path.isfile(file := os.path.join(path, name))]


def _format_of(path: str) -> str | None:
    return EXTENSIONS.get(split_name(os.path.basename(path))[1])


def _format(path: str, console: Console, *, write: bool) -> bool:
    """Whether the file's layout is not the canonical one."""
    if _format_of(path) not in ("dlgp", "txt", None) and os.path.exists(path):
        raise input_error("unknown-format", "fmt formats dlgp files only", path, "dlgp convert translates others")
    text, warnings = read_text(path, keep_line_ends=True)  # those inside a string are part of it
    console.report(warnings)
    formatted = format_text(text, display_name(path))
    if write and path == STDIN:
        sys.stdout.flush()
        sys.stdout.buffer.write(formatted.encode())
    elif write and formatted != text:
        with replacing(path) as file:
            file.write(formatted)
    return formatted != text
