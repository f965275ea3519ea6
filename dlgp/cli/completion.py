"""`dlgp completion`."""

import argparse

import shtab

from dlgp.cli.console import Console
from dlgp.cli.main import COMMANDS, command_parser


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = 'example:\n  eval "$(dlgp completion bash)"'
    parser.add_argument("shell", choices=("bash", "zsh", "tcsh"))


def run(args: argparse.Namespace, console: Console) -> int:
    root = argparse.ArgumentParser(prog="dlgp")
    commands = root.add_subparsers()
    for name, summary in COMMANDS.items():
        parser = commands.add_parser(name, help=summary, parents=[command_parser(name)], add_help=False)
        for action in parser._actions:
            if action.choices:  # older releases of shtab take them for a list
                action.choices = list(action.choices)
            if action.metavar in ("INPUT", "FILE", "OUT"):
                action.complete = shtab.FILE  # type: ignore[attr-defined]
    console.write([shtab.complete(root, args.shell)])
    return console.finish("complete")
