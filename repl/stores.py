"""The command that chooses where facts are kept."""

from typing import TYPE_CHECKING

from dlgp.api.editing.parts import Sizes
from dlgp.repl.arguments import Arguments, UsageError, unquoted

if TYPE_CHECKING:
    from dlgp.repl.shell import Shell


def store(shell: "Shell", arguments: Arguments) -> None:
    session, url, write = shell.session, unquoted(arguments.text), "--write" in arguments.options
    if arguments.options and url in ("", "none"):
        raise UsageError("the options need the URL of a store", "as in .store duckdb:facts.db --write")
    if url:
        evaluator, sources = arguments.options.get("--evaluator", "native"), shell.contexts.loaded(session)
        added = session.use_store(None if url == "none" else url, evaluator, write=write, sources=sources)
        if write:
            shell.contexts.stored(sources)
            shell.screen.show([f"Wrote {added:,} new fact{'s' * (added != 1)}."])
    if session.store is None:
        shell.screen.show(["No store: the engine is chosen by size."])
    else:
        held = session.stored_facts
        shell.screen.show([f"Using {session.store}, which holds {Sizes(held) if held else 'no facts'}."])
