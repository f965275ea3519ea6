"""The command that chooses where facts are kept."""

from dlgp.render.words import Sizes, plural
from dlgp.repl.arguments import Arguments, UsageError, unquoted
from dlgp.repl.shell import Shell


def store(shell: Shell, arguments: Arguments) -> None:
    kb, url, write = shell.kb, unquoted(arguments.text), "--write" in arguments.options
    if arguments.options and url in ("", "none"):
        raise UsageError("the options need the URL of a store", "as in .store duckdb:facts.db --write")
    if url:
        evaluator, sources = arguments.options.get("--evaluator", "native"), shell.contexts.loaded(kb)
        added = kb.use_store(None if url == "none" else url, evaluator, write=write, sources=sources)
        if write:
            shell.contexts.stored(sources)
            shell.screen.show([f"Wrote {plural(added, 'new fact')}."])
    if kb.store is None:
        shell.screen.show(["No store: the engine is chosen by size."])
    else:
        held = kb.stored_facts
        shell.screen.show([f"Using {kb.store}, which holds {Sizes(held) if held else 'no facts'}."])
