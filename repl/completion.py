"""Completion. While the user types it runs in a thread of its own, so indexing a large program holds up no key."""

import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document

from dlgp.api.editing.editable import EditableKnowledgeBase
from dlgp.api.editing.files import samples, shown_path
from dlgp.logic.functions import summaries
from dlgp.logic.tables import TableColumn, columns_in
from dlgp.logic.terms import Term
from dlgp.repl.arguments import unquoted, words
from dlgp.repl.commands import ALIASES, COMMANDS, Command, Kind
from dlgp.repl.cursor import spot
from dlgp.repl.editing import sample_summary
from dlgp.repl.entries import split_command
from dlgp.repl.names import Names
from dlgp.repl.naming import constraint_labels, query_labels, rule_labels
from dlgp.repl.settings import SETTINGS, UNSET
from dlgp.syntax.column_spots import written_column

MOST = 100
LONGEST_IRI = 40
DIRECTIVES = {
    "@prefix": "abbreviate IRIs, as in @prefix ex: <http://example.org/>",
    "@base": "resolve relative IRIs against this one",
    "@top": "name a predicate that holds of everything",
    "@una": "different names denote different things",
    "@import": "read another file, as in @import <rules.dlgp>",
    "@table": 'name a view of the store, as in @table big "SELECT ..."',
}


class ShellCompleter(Completer):
    def __init__(self, kb: EditableKnowledgeBase) -> None:
        self._kb = kb
        self._lock = threading.Lock()
        self._indexed: tuple[int, Names] | None = None
        self._tables: tuple[object, Mapping[Term, Sequence[TableColumn]]] | None = None

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        """Unless Tab asks, nothing is offered before a name's first letter."""
        line, asked = document.current_line_before_cursor.lstrip(), complete_event.completion_requested
        if line.startswith(".") and " " not in line:
            found = _offer(line, {name: command.summary for name, command in COMMANDS.items()})
        elif (typed := split_command(line)) and " " in line:
            command = COMMANDS.get(ALIASES.get(typed[0], typed[0]))
            found = self._operand(command, line.partition(" ")[2].lstrip(), asked) if command else iter(())
        else:
            found = self._dlgp(document.text_before_cursor, document.text_after_cursor, asked)
        return islice(found, MOST)

    def _names(self) -> Names:
        with self._lock:
            kb, version = self._kb, self._kb.version
            if self._indexed is None or self._indexed[0] != version:
                self._indexed = version, Names(kb.state.parts, kb.program.prefixes)
            return self._indexed[1]

    def _columns(self) -> Mapping[Term, Sequence[TableColumn]]:
        with self._lock:
            program = self._kb.program
            if self._tables is None or self._tables[0] is not program:
                self._tables = program, columns_in(program.sources)
            return self._tables[1]

    def _operand(self, command: Command, text: str, asked: bool) -> Iterator[Completion]:
        typed = [found[0] for found in words(text)]
        word = typed.pop() if typed and not text[-1].isspace() else ""
        if typed and (option := command.options.get(typed[-1])) and option.value:
            yield from _offer(word, dict.fromkeys(option.choices, ""))
            return
        if not word.startswith("-"):
            operands = [one for one in typed if not one.startswith("--")]
            for kind in command.completes:
                yield from self._of_kind(kind, text, operands, word, asked)
        if word or asked:
            yield from _offer(word, {name: one.summary for name, one in command.options.items() if name not in typed})

    def _of_kind(self, kind: Kind, text: str, before: list[str], word: str, asked: bool) -> Iterable[Completion]:
        program = self._kb.stated
        if kind == "path":
            return _paths(text)
        if kind == "sample":
            in_quotes = text.count('"') % 2
            return () if in_quotes else _offer(word, {name: sample_summary(path) for name, path in samples().items()})
        if kind == "dlgp":
            return self._dlgp(text, "", asked) if not text.startswith("-") else ()
        if kind == "query":
            return () if "(" in text else _offer(word, dict.fromkeys(query_labels(program), "query"))
        if kind == "setting" and len(before) == 1 and before[0] in SETTINGS:
            return _offer(word, dict.fromkeys(SETTINGS[before[0]].choices or [UNSET], ""))
        if before:
            return ()
        if kind == "setting":
            return _offer(word, {name: setting.summary for name, setting in SETTINGS.items()})
        if kind == "command":
            return _offer(word, {name[not word.startswith(".") :]: row.summary for name, row in COMMANDS.items()})
        if kind == "loaded":
            return _offer(word, {shown_path(path): "input" for part in self._kb.state.parts for path in part.inputs})
        if kind == "label":
            labels = dict.fromkeys(rule_labels(program), "rule") | dict.fromkeys(query_labels(program), "query")
            labels |= dict.fromkeys(constraint_labels(program), "constraint")
            return _offer(word, labels | {fact.label: "fact" for fact in program.pure.facts if fact.label})
        if "(" in text:
            return self._dlgp(text, "", asked)
        found = self._names().predicates.starting(word) if word or asked else ()
        return (Completion(f"{name}/{n}", -len(word), f"{_brief(name)}/{n}", "predicate") for name, n in found)

    def _dlgp(self, before: str, after: str, asked: bool) -> Iterator[Completion]:
        kind, word, variables, column = spot(before, after)
        if kind == "directive":
            yield from _offer(word, DIRECTIVES)
        if kind == "function":
            yield from _offer(word, {f"{name}(": summary for name, summary in summaries().items()})
        if kind not in ("predicate", "term") or not (word or asked):
            return
        if column and (table := column.term_among(tables := self._columns(), self._kb.program.prefixes)):
            for one in tables[table]:
                name = written_column(one.name)
                if name not in column.named and name.strip('"').casefold().startswith(word.lstrip('"').casefold()):
                    yield Completion(f"{name} = ", -len(word), name, one.type)
            if column.named:
                return
        if kind == "term" or word:
            yield from _offer(word, {name: "variable" for name in variables if asked or name != word})
        if kind == "term" and word[:1].isupper() and len(word) < 3 and not asked:  # most likely a new variable
            return
        names = self._names()
        if kind == "predicate":
            opening = "" if after.startswith("(") or before[: -len(word) or None].rstrip().endswith("@top") else "("
            found = (
                Completion(name + opening, -len(word), f"{_brief(name)}/{arity}", "predicate")
                for name, arity in names.predicates.starting(word)
            )
        else:
            found = (
                Completion(name, -len(word), _brief(name), "constant")
                for name, _ in names.constants.starting(word)
                if asked or name != word
            )
        prefixes = {f"{prefix}:": iri for prefix, iri in self._kb.program.prefixes.items() if f"{prefix}:" != word}
        yield from chain(_offer(word, prefixes), found)


def _offer(word: str, choices: Mapping[str, str]) -> Iterator[Completion]:
    """The choices that start with the word, each with its description."""
    return (Completion(name, -len(word), display_meta=meta) for name, meta in choices.items() if name.startswith(word))


def _brief(name: str) -> str:
    """A menu of long IRIs would show little but their namespace."""
    cut = max(name.rfind("#"), name.rfind("/", 0, -2))
    return f"<...{name[cut:]}" if name[0] == "<" and len(name) > LONGEST_IRI and cut > 0 else name


def _paths(text: str) -> Iterator[Completion]:
    typed = list(words(text))
    # After a quote that is not closed yet, spaces belong to the name.
    opened = (found.start() for found in typed if found[0][0] in "\"'" and unquoted(found[0]) == found[0])
    word = text[next(opened, typed[-1].start() if typed and not text[-1].isspace() else len(text)) :]
    folder, start = os.path.split(word.strip("\"'"))
    try:
        with os.scandir(os.path.expanduser(folder) or ".") as listing:
            names = sorted(entry.name + "/" * entry.is_dir() for entry in listing if entry.name.startswith(start))
    except (OSError, ValueError):
        return
    for name in names:
        if start or not name.startswith("."):
            path = os.path.join(folder, name)
            yield Completion(f'"{path}"' if " " in path else path, -len(word), name)
