"""`dlgp shell`, which is also what `dlgp` alone runs."""

import argparse
import sys
from functools import partial

from dlgp.api.editing.editable import EditableKnowledgeBase
from dlgp.api.loading import ReadOptions
from dlgp.cli import options
from dlgp.cli.console import EXIT_CODES, Console
from dlgp.repl.editing import load_inputs
from dlgp.repl.interpreter import run_script
from dlgp.repl.screen import Screen
from dlgp.repl.settings import SETTINGS, Settings
from dlgp.repl.shell import Shell


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "examples:\n  dlgp shell rules.dlgp data/\n  echo '?(X) :- ancestor(X, eve).' | dlgp shell family"
    options.add_inputs(parser, required=False)
    parser.add_argument("--strategy", choices=SETTINGS["strategy"].choices, help="default: auto")
    parser.add_argument("--keys", choices=SETTINGS["keys"].choices, help="the keys for editing (default: emacs)")
    options.add_store(parser)
    options.add_limits(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    interactive = bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()) and "-" not in args.inputs
    screen = Screen(interactive=interactive)
    evaluator = getattr(args, "evaluator", "native")
    kb = console.own(EditableKnowledgeBase(store=args.store, evaluator=evaluator, progress=screen.progress))
    shell = Shell(kb, screen, _settings(args, interactive))
    reading = ReadOptions(**options.reading(args))
    load = partial(load_inputs, shell, args.inputs, reading, quietly=not interactive)
    if not interactive:
        # Without its inputs, a script would only print answers that mislead.
        if (not args.inputs or shell.attempt(load)) and sys.stdin:
            run_script(shell, sys.stdin.buffer)
        return EXIT_CODES[shell.status]

    from dlgp.repl.terminal import converse, greet

    greet(shell, newcomer=not args.inputs)
    if args.inputs:
        shell.attempt(load)
    converse(shell)
    return 0


def _settings(args: argparse.Namespace, interactive: bool) -> Settings:
    settings = Settings()
    settings["timing"] = "on" if interactive else "off"  # a script prints the same on every run
    for name in SETTINGS:
        if (value := getattr(args, name.replace("-", "_"), None)) is not None:
            settings[name] = f"{value >> 10}KB" if name == "memory-limit" else str(value)
    return settings
