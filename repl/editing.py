"""The commands that change the statements, or take them to and from files."""

import os
from collections.abc import Sequence
from typing import Any

from dlgp.api import saving
from dlgp.api.editing.dropping import AnyStatement, DropTarget
from dlgp.api.editing.files import samples, shown_path
from dlgp.api.loading import ReadOptions
from dlgp.api.outputs import without_password
from dlgp.api.saturation import saturate
from dlgp.logic.formulas import Statement
from dlgp.logic.isomorphism import alike
from dlgp.logic.terms import iri
from dlgp.render.words import Sizes
from dlgp.repl.arguments import Arguments, UsageError, suggestion, unquoted
from dlgp.repl.listing import table
from dlgp.repl.naming import constraint_labels, parse_operand, query_labels, rule_labels, signature_pattern
from dlgp.repl.screen import command_words, handed_over
from dlgp.repl.shell import Shell


def load(shell: Shell, arguments: Arguments) -> None:
    if not arguments.text:
        rows = [(name, sample_summary(path)) for name, path in samples().items()]
        shell.screen.show(table(shell, ("sample", "what it shows"), rows))
        return
    words = [arguments.text] if os.path.exists(arguments.text) else arguments.words
    if "-" in words:
        raise UsageError("standard input is the shell's own", "give a file")
    given: dict[str, Any] = {name.removeprefix("--"): value or True for name, value in arguments.options.items()}
    load_inputs(shell, words, ReadOptions(**given))


def load_inputs(shell: Shell, words: Sequence[str], options: ReadOptions, *, quietly: bool = False) -> None:
    paths = [path for word in words for path in _expand(word)]
    base = shell.kb.program.base
    sizes = shell.kb.open(paths, options)
    shell.report()
    if not quietly:
        where = ", ".join(map(shown_path, paths)) if len(paths) <= 3 else f"{len(paths)} inputs"
        shell.screen.confirm(f"Loaded {sizes} from {where}.")
        if shell.kb.program.base not in ("", base):
            shell.screen.confirm(f"The names that you type now resolve against @base {iri(shell.kb.program.base)}.")


def reload(shell: Shell, arguments: Arguments) -> None:
    contexts, loaded = shell.contexts, any(part.inputs for part in shell.kb.state.parts)
    if not (loaded or contexts.file):
        raise UsageError("no file is loaded", "read one with .load")
    context = contexts.reread()
    done = [str(shell.kb.reload())] if loaded else []
    contexts.context = context
    shell.report()
    shell.screen.confirm(f"Reloaded {' and '.join(done + ['the context'] * bool(contexts.file))}.")


def save(shell: Shell, arguments: Arguments) -> None:
    kb, path, to = shell.kb, one_path(arguments), arguments.options.get("--to")
    if not may_write(shell, path):
        return
    certain = "--certain" in arguments.options
    if not (certain or "--saturated" in arguments.options):
        shell.report(saving.save(kb.state, path, to))
        shell.saved.add(os.path.realpath(path))
        sizes = kb.sizes._replace(facts=kb.sizes.facts + kb.stored_facts)
        shell.screen.confirm(f"Saved {sizes} to {path}.")
        return
    saturation = saturate(kb.state, shell.settings.limits, certain=certain)
    try:
        shell.report(saturation.save(path, to))
        shell.saved.add(os.path.realpath(path))
        shell.screen.confirm(f"Saved {Sizes(len(saturation))} to {path}.")
    finally:
        saturation.close()
    shell.incomplete(saturation.stopped)


def may_write(shell: Shell, path: str) -> bool:
    """At a terminal, ask before overwriting what was not loaded."""
    if any(_covers(path, name) for name in shell.kb.files_in_use()):
        raise UsageError(f"facts are still being read from {path}", "save under another name")
    if _is_unseen(shell, path) and not shell.screen.agrees(f"{path} exists, and was not loaded. Overwrite it?"):
        shell.screen.confirm("Nothing was saved.")
        return False
    return True


def edit(shell: Shell, arguments: Arguments) -> None:
    if not shell.screen.interactive:
        raise UsageError(".edit needs a terminal")
    if arguments.text:
        _run_editor(path := one_path(arguments))
        known = [shell.contexts.file, *(one for part in shell.kb.state.parts for one in part.inputs)]
        if any(_covers(one, path) for one in known if one):
            reload(shell, arguments)
        elif os.path.exists(path):
            load_inputs(shell, [path], ReadOptions())
        return
    from pathlib import Path
    from tempfile import TemporaryDirectory

    with TemporaryDirectory(prefix="dlgp-") as folder:
        file = Path(folder, "input.dlgp")
        file.write_text(shell.last_text + "\n", "utf-8")
        _run_editor(str(file))
        text = file.read_text("utf-8-sig", "replace").strip()
    shell.draft = text, len(text)


def drop(shell: Shell, arguments: Arguments) -> None:
    kb, text = shell.kb, arguments.text
    target = _labelled(shell, unquoted(text).removeprefix("[").removesuffix("]"))
    if target is None and kb.is_loaded(path := located(unquoted(text))):
        shell.screen.confirm(f"Dropped {kb.unload(path)}.")
        return
    target = target or _described(shell, text)
    if kb.is_stored(target):
        hint = "`.store none` leaves the store; nothing was dropped"
        raise UsageError(f"the store holds facts that match {text}, and the shell removes none from it", hint)
    if (lost := kb.drop(target)) is None:
        raise UsageError(f"nothing that is stated matches {text}", "a derived fact goes when what it follows from goes")
    shell.screen.confirm(f"Dropped {lost if any(lost) else 'part of a fact'}.")


def undo(shell: Shell, arguments: Arguments) -> None:
    change = shell.kb.undo()
    shell.screen.confirm(f"Undid {change}." if change else "There is nothing to undo.")


def redo(shell: Shell, arguments: Arguments) -> None:
    change = shell.kb.redo()
    shell.screen.confirm(f"Redid {change}." if change else "There is nothing to redo.")


def reset(shell: Shell, arguments: Arguments) -> None:
    shell.last_query = None
    shell.screen.confirm(f"Dropped {shell.kb.reset()}." if shell.kb.state.parts else "There is nothing to drop.")
    if shell.kb.store:
        shell.screen.confirm("The store keeps its facts; `.store none` leaves it.")


def one_path(arguments: Arguments) -> str:
    if len(words := arguments.words) != 1:
        raise UsageError("expected one file", "put quotes around a name that has spaces")
    return os.path.expanduser(words[0])


def sample_summary(path: str) -> str:
    """The comment that opens the sample, or the rules of a sample that is a folder."""
    if os.path.isdir(path):
        path = os.path.join(path, "rules.dlgp" if "rules.dlgp" in os.listdir(path) else "ontology.ttl")
    with open(path, encoding="utf-8") as file:
        return file.readline().strip("%#. \n")


def located(word: str) -> str:
    """A file of the user's comes before a sample of the same name."""
    path = os.path.expanduser(word)
    if os.path.exists(path):
        return path
    if os.path.isfile(f"{path}.dlgp"):
        return f"{path}.dlgp"
    return samples().get(word.removeprefix("samples/").removesuffix(".dlgp").rstrip("/"), path)


def _expand(word: str) -> list[str]:
    if os.path.exists(path := located(word)) or word == "-":
        return [path]
    from glob import glob

    if matches := sorted(glob(path)):
        return matches
    if word.isalpha() and (hint := suggestion(word, list(samples()))):
        raise UsageError(f"there is no file or sample named {word}", hint)
    return [path]


def _is_unseen(shell: Shell, path: str) -> bool:
    """Whether someone at a terminal would overwrite what the knowledge base has neither read nor written."""
    if not shell.screen.interactive or os.path.realpath(path) in shell.saved:
        return False
    occupied = os.path.isfile(path) or (os.path.isdir(path) and bool(os.listdir(path)))
    return occupied and not shell.kb.is_loaded(path)


def _covers(outer: str, inner: str) -> bool:
    """Whether the first path is the second, or its folder."""
    inner = os.path.abspath(inner)
    return os.path.realpath(outer) in (os.path.realpath(inner), os.path.realpath(os.path.dirname(inner)))


def _labelled(shell: Shell, label: str) -> DropTarget | None:
    """A label that was written comes before one that a statement has by its place."""
    program = shell.kb.stated
    clauses: list[AnyStatement] = [*program.all_rules(), *program.all_constraints(), *program.all_queries()]
    labels = [*rule_labels(program), *constraint_labels(program), *query_labels(program)]
    chosen = {id(one) for one in (*program.pure.facts, *clauses) if label and one.label == label}
    chosen = chosen or {id(one) for one, shown in zip(clauses, labels, strict=True) if shown == label}
    return DropTarget(lambda statement: id(statement) in chosen) if chosen else None


def _described(shell: Shell, text: str) -> DropTarget:
    if patterns := signature_pattern(shell, text):
        return DropTarget(lambda _: False, patterns)
    if not any(mark in text for mark in "(="):
        hint = "give a label, a statement, an atom such as p(a, X), a predicate such as p/2, or an input"
        raise UsageError(f"no statement is labelled {without_password(text)}", hint)
    stated = parse_operand(shell, text)
    typed, extended = stated.pure, stated.statements()
    wholes: list[Statement] = [*typed.rules, *typed.constraints, *typed.queries]
    # Several atoms name one whole statement: as patterns, each would match far more than was meant.
    wholes += [fact for fact in typed.facts if len(fact.atoms) > 1]

    def picks(statement: AnyStatement) -> bool:
        if not isinstance(statement, Statement):
            from dlgp.logic.extended import renumbered

            return renumbered(statement) in map(renumbered, extended)
        return any(alike(whole, statement) for whole in wholes)

    return DropTarget(picks, tuple(fact.atoms[0] for fact in typed.facts if len(fact.atoms) == 1))


def _run_editor(path: str) -> None:
    import subprocess

    chosen = os.environ.get("VISUAL") or os.environ.get("EDITOR")
    editor = next(filter(None, map(command_words, [chosen] if chosen else ["editor", "nano", "vi", "notepad"])), None)
    if editor is None:
        raise UsageError(f"cannot find {chosen or 'an editor'}", "name one in the environment variable EDITOR")
    with handed_over():
        if code := subprocess.call([*editor, os.path.abspath(path)]):
            raise UsageError(f"the editor ended with code {code}, so nothing was read")
