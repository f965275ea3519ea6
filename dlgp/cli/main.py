"""The entry point: pick the command, run it, and turn every failure into a message and an exit code."""

import argparse
import gc
import io
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from dlgp import DlgpWarning, __version__
from dlgp.api.outputs import remove_scratch_folders, without_password
from dlgp.cli.console import Console, is_closed_pipe, system_message

COMMANDS = {
    "shell": "open the interactive shell (the default)",
    "check": "report errors and likely mistakes, and whether reasoning is sure to end",
    "query": "answer queries",
    "saturate": "write all the facts that the rules derive",
    "rewrite": "rewrite queries so that they need no rules",
    "compile": "write the closure of the compilable rules",
    "decompose": "split rule heads",
    "analyse": "show the rules' dependencies, classes and plan",
    "classify": "show the hierarchy of the classes, and those that can have no member",
    "explain": "show why an answer holds, or why the inputs are inconsistent",
    "convert": "translate between formats",
    "fmt": "format dlgp files in place",
    "load": "add facts to a store",
    "bench": "compare stores and evaluators on your own data",
    "lsp": "run the language server, on standard input and output",
    "completion": "print a script that completes this command in bash, zsh or tcsh",
}
LONG_LIVED = ("shell", "lsp", "bench")
ALIASES = {"analyze": "analyse"}
INTERRUPTED, BROKEN_PIPE = 130, 141


def run() -> NoReturn:
    """The installed command. It skips the interpreter's clean-up, which can take longer than the job."""
    if sys.argv[1:] and sys.argv[1] not in LONG_LIVED:
        gc.disable()  # one pass over millions of tuples can take a tenth of the run
        if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # nohup ignores it
            signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.stdout, sys.stderr = (stream or open(os.devnull, "w") for stream in (sys.stdout, sys.stderr))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    console = Console()
    code = main(sys.argv[1:], console)
    if console.needs_clean_exit:
        sys.exit(code)
    remove_scratch_folders()
    os._exit(code)


def main(arguments: Sequence[str], console: Console | None = None) -> int:
    console = console or Console()
    try:
        try:
            code = _dispatch(list(arguments) or ["shell"], console)
        except SystemExit as usage:
            code = usage.code if isinstance(usage.code, int) else 2
        finally:
            console.close()
        sys.stdout.flush()
    except KeyboardInterrupt:
        console.note("interrupted")
        return INTERRUPTED
    except OSError as error:
        if not is_closed_pipe(error):
            console.note(f"dlgp: error: {system_message(error)}")
        with suppress(OSError):  # or what is left in the buffer would fail again at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE if is_closed_pipe(error) else 1
    return code


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """It may quote a URL that was given in the wrong place."""
        super().error(re.sub(r"""(["'])(\w+://.*?)\1""", lambda url: f"'{without_password(url[2])}'", message))


def command_parser(name: str) -> argparse.ArgumentParser:
    summary = COMMANDS[name]
    parser = _Parser(
        prog=f"dlgp {name}",
        description=summary[0].upper() + summary[1:] + ".",
        formatter_class=_help_formatter,
        allow_abbrev=False,  # an abbreviation would stop working when an option is added
    )
    import_module(f"dlgp.cli.{name}").configure(parser)
    return parser


def _help_formatter(prog: str) -> argparse.HelpFormatter:
    """Left to find the width itself, argparse imports shutil and its compressors on every run."""
    try:
        width = os.get_terminal_size().columns or 80
    except OSError:
        width = 80
    return argparse.RawDescriptionHelpFormatter(prog, width=width - 2)


def _dispatch(arguments: list[str], console: Console) -> int:
    name = ALIASES.get(arguments[0], arguments[0])
    if name not in COMMANDS:
        _explain_usage(list(map(without_password, arguments)))
    parser = command_parser(name)
    args, unknown = parser.parse_known_intermixed_args(arguments[1:])
    if unknown:
        parser.error(f"unrecognized arguments: {' '.join(map(without_password, unknown))}")
    for path in getattr(args, "inputs", ()):
        if path.partition("://")[0].lower() in ("postgresql", "postgres", "mysql", "mariadb") and "://" in path:
            parser.error(f"a store is not an INPUT; write --store {without_password(path)}")
    if sys.platform == "win32":
        for key in {"inputs", "files"} & vars(args).keys():
            setattr(args, key, expand_wildcards(getattr(args, key)))
    args.usage_error = parser.error
    console.json = getattr(args, "format", None) == "json"
    console.store = getattr(args, "store", None)
    with warnings.catch_warnings(action="ignore", category=DlgpWarning):  # the console prints them
        return console.guard(lambda: int(import_module(f"dlgp.cli.{name}").run(args, console)))


def expand_wildcards(paths: Sequence[str]) -> list[str]:
    """The shells of Windows leave this to the command. No file there has `*` or `?` in its name."""
    from glob import glob

    return [found for path in paths for found in sorted(glob(path.replace("[", "[[]"))) or [path]]


def _explain_usage(arguments: list[str]) -> NoReturn:
    listing = "\n".join(f"  {name:12}{summary}" for name, summary in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="dlgp",
        usage="dlgp [--version] [COMMAND] [OPTION...] [INPUT...]",
        description=f"A reasoner for existential rules (Datalog+).\n\ncommands:\n{listing}",
        epilog="example:\n  dlgp query rules.dlgp data/ -q '?(X) :- person(X).'\n\nSee also: dlgp COMMAND --help",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"dlgp {__version__}")
    word = arguments[0]
    if word == "help":
        (command_parser(arguments[1]) if arguments[1:] and arguments[1] in COMMANDS else parser).parse_args(["--help"])
    if word.startswith("-"):
        parser.parse_known_args([word])
        parser.error(f"the command comes first, as in: dlgp query {' '.join(arguments)}")
    from difflib import get_close_matches

    close = [f"query {word}"] if os.path.exists(word) else get_close_matches(word, COMMANDS, 1)
    parser.error(f"unknown command {word!r}; " + (f"did you mean: dlgp {close[0]}" if close else "see dlgp --help"))
