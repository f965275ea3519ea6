"""`.context` and `.source`: the constraints and confidences under which queries are answered."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

from dlgp.api.editing.context_settings import Contexts
from dlgp.api.loading import ReadOptions
from dlgp.repl import listing
from dlgp.repl.arguments import Arguments, Option, UsageError
from dlgp.repl.editing import located
from dlgp.repl.settings import SWITCH, UNSET
from dlgp.repl.shell import Shell

OPTIONS = {
    "--min-confidence": Option("ignore the facts, and the answers, below this", "T"),
    "--keep-sources": Option("apply the threshold only to the answers", "HOW", SWITCH),
    "--combine": Option("the confidence of a match", "HOW", ("min", "avg")),
    "--validate": Option("how to check constraints", "HOW", ("auto", "rewrite", "subqueries")),
    "--show-rejected": Option("list the dropped answers, and why", "HOW", SWITCH),
}
_UNFILTERED = {".explain", ".rewrite", ".step", ".saturate", "--derived", "--certain", "--saturated"}
"""The commands and options that reason from all the facts."""


def context(shell: Shell, arguments: Arguments) -> None:
    from dlgp import Context

    state, words, options = shell.contexts, arguments.words, arguments.options
    if len(words) > 1:
        raise UsageError("a context is one file", "put a name with spaces in quotes")
    if words == [UNSET] and not options:
        state.context, state.rejected = None, False
    elif words or options:
        changes: dict[str, Any] = {
            name: options[f"--{name}"] for name in ("combine", "validate") if f"--{name}" in options
        }
        if words:
            changes["file"] = None if words == [UNSET] else os.path.expanduser(words[0])
        if "--min-confidence" in options:
            changes["min_confidence"] = _confidence(options["--min-confidence"])
        if "--keep-sources" in options:
            changes["keep_sources"] = options["--keep-sources"] == "on"
        state.context = replace(state.context, **changes) if state.context else Context(**changes)
        state.rejected = options.get("--show-rejected", "on" if state.rejected else "off") == "on"
    if shell.screen.interactive or not (words or options):
        shell.screen.say(_described(state))


def source(shell: Shell, arguments: Arguments) -> None:
    state = shell.contexts
    if not arguments.words:
        rows = [(path, f"{value:.9g}") for path, value in state.loaded(shell.kb).items()]
        shell.screen.show(listing.table(shell, ("source", "confidence"), rows) if rows else ["No source is set."])
        return
    given = [word.rpartition("=") for word in arguments.words]
    if not all(path for path, _, _ in given):
        raise UsageError("expected INPUT=CONFIDENCE", "as in: .source rumours.csv=0.4")
    values = {located(path.strip("\"'")): _confidence(number) for path, _, number in given}
    if missing := [path for path in values if not shell.kb.is_loaded(path)]:
        sizes = shell.kb.open(missing, ReadOptions())
        shell.report()
        if shell.screen.interactive:
            shell.screen.confirm(f"Loaded {sizes}.")
    renamed = set(map(os.path.realpath, values))
    state.sources = {path: old for path, old in state.sources.items() if os.path.realpath(path) not in renamed} | values


def warn_if_ignored(shell: Shell, name: str, arguments: Arguments) -> None:
    """After the command's output, which would otherwise push the warning off the screen."""
    found = shell.contexts.current(shell.kb)
    if found is None or _UNFILTERED.isdisjoint([name, *arguments.options]):
        return
    if found.file or found.min_confidence:
        message = f"{name} does not use the context, so it also reasons from the facts that the context rejects"
        hint = "after .context --show-rejected on, a query lists the answers that it drops, and why"
    elif name == ".explain":
        message, hint = ".explain does not use confidences", "an answer's best derivation may be another than this one"
    else:
        return
    shell.screen.remark("warning", message, hint)


def _confidence(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 1:
            return float(text)
    raise UsageError(f"a confidence cannot be {text or 'empty'}", "give a number from 0 to 1")


def _described(state: Contexts) -> str:
    if (found := state.context) is None:
        return "No context is set."
    parts = [f"threshold {found.min_confidence:.9g}" + " on answers only" * found.keep_sources]
    parts += [f"combine {found.combine}", f"validate {found.validate}", *["rejected answers shown"] * state.rejected]
    return f"Context {found.file or 'with no constraints'}: {', '.join(parts)}."
