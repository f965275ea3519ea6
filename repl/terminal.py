"""The prompt. Only this module, and those that it alone imports, need prompt_toolkit."""

import signal
import sys
from collections.abc import Callable
from typing import NoReturn

from prompt_toolkit import PromptSession
from prompt_toolkit.auto_suggest import AutoSuggestFromHistory
from prompt_toolkit.buffer import CompletionState
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document
from prompt_toolkit.enums import DEFAULT_BUFFER, EditingMode
from prompt_toolkit.filters import emacs_insert_mode, emacs_mode, has_focus, vi_insert_mode
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.history import History
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.key_binding.vi_state import InputMode
from prompt_toolkit.lexers import Lexer, PygmentsLexer
from prompt_toolkit.styles import Style, merge_styles, style_from_pygments_cls

from dlgp import __version__
from dlgp.formats.sparql.detection import is_sparql
from dlgp.grammar.lexer import DlgpLexer
from dlgp.repl.colours import Colours
from dlgp.repl.commands import ALIASES, COMMANDS
from dlgp.repl.completion import ShellCompleter
from dlgp.repl.entries import is_ready, split_command
from dlgp.repl.history import open_history
from dlgp.repl.interpreter import run_typed
from dlgp.repl.settings import SETTINGS
from dlgp.repl.shell import Shell
from dlgp.repl.toolbar import Toolbar
from dlgp.runtime.limits import collector_paused

PROMPT, CONTINUATION = "dlgp> ", "  ... "
SWITCH_SECONDS = 0.0005
"""How soon a background thread must let a key be handled. Each key needs the interpreter several times."""
_STYLE = {
    "prompt": "ansigreen bold",
    "continuation": "ansibrightblack",
    "command": "bold",
    "auto-suggestion": "ansibrightblack",
    "bottom-toolbar": "noreverse bg:#303030 #d0d0d0",
    "bottom-toolbar hint": "#9e9e9e",
    "bottom-toolbar sure": "#87d787",
    "bottom-toolbar unsure": "#ffd75f bold",
    "completion-menu": "bg:#3a3a3a #e4e4e4",
    "completion-menu.completion.current": "noreverse bg:#005f87 #ffffff",
    "completion-menu.meta.completion": "bg:#303030 #a8a8a8",
    "completion-menu.meta.completion.current": "bg:#005f87 #d0d0d0",
}
_SHOWN = [name for name in SETTINGS if name not in ("timing", "pager", "keys")]
"""The settings that bear on answers, which the toolbar shows once they are changed."""
_FIRST_STEPS = {
    ".load family": "read a sample (.load lists them)",
    "?(X) :- ancestor(X, eve).": "ask a query",
    ".explain ancestor(bob, eve)": "see why it holds",
    "parent(eve, finn).": "add a fact or a rule",
}


def greet(shell: Shell, *, newcomer: bool) -> None:
    screen = shell.screen
    screen.say(f"{screen.paint(f'dlgp {__version__}', 'bold')}  Type .help for help, and .quit or Ctrl-D to leave.")
    if newcomer:
        screen.say("Try these:")
        for text, meaning in _FIRST_STEPS.items():
            shown = screen.paint(text, "bold") if split_command(text) else screen.code(text)
            screen.say(f"  {shown}{' ' * (29 - len(text))}{screen.paint(meaning, 'faint')}")


def converse(shell: Shell) -> None:
    """Prompt until the user leaves."""
    history, problem = open_history()
    if problem:
        shell.screen.complain(problem)
    prompt = _Prompt(shell, history)
    signal.signal(signal.SIGTERM, _terminate)  # it must not pass for Ctrl-C, which only stops the work
    sys.setswitchinterval(SWITCH_SECONDS)
    while not shell.finished:
        try:
            run_typed(shell, prompt.read())
        except KeyboardInterrupt:
            shell.held = ""
        except EOFError:
            break


class _Prompt:
    def __init__(self, shell: Shell, history: History) -> None:
        self._shell = shell
        self._mending = False
        self._session: PromptSession[str] = PromptSession(
            [("class:prompt", PROMPT)],
            multiline=True,
            prompt_continuation=lambda width, _, wrapped: [("class:continuation", "" if wrapped else CONTINUATION)],
            lexer=_InputLexer(),
            style=merge_styles([style_from_pygments_cls(Colours), Style.from_dict(_STYLE)]),
            include_default_pygments_style=False,
            completer=ShellCompleter(shell.kb),
            complete_in_thread=True,
            reserve_space_for_menu=5,
            history=history,
            auto_suggest=AutoSuggestFromHistory(),
            key_bindings=_key_bindings(),
            bottom_toolbar=self._toolbar_text,
            enable_open_in_editor=True,
            tempfile_suffix=".dlgp",
            enable_suspend=True,
        )
        self._toolbar = Toolbar(shell.kb, self._session.app.invalidate)

    def read(self) -> str:
        shell = self._shell
        (text, cursor), shell.draft = shell.draft, ("", 0)
        self._mending = bool(text)
        mode = EditingMode.VI if shell.settings["keys"] == "vi" else EditingMode.EMACS
        self._toolbar.resume()
        try:
            with collector_paused():  # a collection over a large program would hold up a key
                return self._session.prompt(default=Document(text, cursor), editing_mode=mode)
        finally:
            self._toolbar.pause()

    def _toolbar_text(self) -> StyleAndTextTuples:
        app, settings, text = self._session.app, self._shell.settings, self._session.default_buffer.text
        notes = [f"{name} {settings[name]}" for name in _SHOWN if settings[name] != SETTINGS[name].default]
        if context := self._shell.contexts.context:
            notes.append(f"context {context.file or 'on'}")
        if store := self._shell.kb.store:
            notes.append(f"store {store}")
        if app.editing_mode == EditingMode.VI:
            notes.append("vi normal" if app.vi_state.input_mode == InputMode.NAVIGATION else "vi insert")
        if "\n" in text and not is_ready(text):
            hint = "end with an empty line to run" if is_sparql(text) else "end with a dot to run"
        else:
            hint = "Ctrl-C discards this" if self._mending and text else "Tab completes"
        return self._toolbar.fragments(notes, hint, app.output.get_size().columns)


class _InputLexer(Lexer):
    """Colours a command's name, and its operand where that is dlgp. All other lines are dlgp."""

    def __init__(self) -> None:
        self._dlgp = PygmentsLexer(DlgpLexer)

    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        commands = {number: found for number, line in enumerate(document.lines) if (found := split_command(line))}
        rest = "\n".join("" if number in commands else line for number, line in enumerate(document.lines))
        statements = self._dlgp.lex_document(Document(rest))

        def line(number: int) -> StyleAndTextTuples:
            if number not in commands:
                return statements(number)
            text, (name, operand) = document.lines[number], commands[number]
            start = text.rindex(operand) if operand else len(text)
            code, dashes, options = text[start:].partition(" --")
            fragments = self._dlgp.lex_document(Document(code))(0) if "(" in code else [("", code)]
            known = ALIASES.get(name, name) in COMMANDS
            return [("class:command" if known else "", text[:start]), *fragments, ("", dashes + options)]

        return line


def _key_bindings() -> KeyBindings:
    keys = KeyBindings()

    @keys.add("enter", filter=has_focus(DEFAULT_BUFFER))
    def run_or_continue(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if is_ready(buffer.text):
            buffer.validate_and_handle()
        elif buffer.complete_state and buffer.complete_state.current_completion:
            buffer.complete_state = None
        else:
            buffer.newline()

    @keys.add("tab", filter=has_focus(DEFAULT_BUFFER) & (emacs_insert_mode | vi_insert_mode))
    def complete(event: KeyPressEvent) -> None:
        """At once: the stock binding is lost if it comes while the search for the key before it is under way."""
        buffer = event.current_buffer
        if not (buffer.complete_state and buffer.complete_state.current_completion):
            found = list(buffer.completer.get_completions(buffer.document, CompleteEvent(completion_requested=True)))
            if len(found) == 1:
                buffer.apply_completion(found[0])
                return
            buffer.complete_state = CompletionState(buffer.document, found) if found else None
        buffer.complete_next()

    @keys.add("escape", "enter", filter=has_focus(DEFAULT_BUFFER) & emacs_mode)
    def continue_anyway(event: KeyPressEvent) -> None:
        event.current_buffer.newline()

    return keys


def _terminate(number: int, frame: object) -> NoReturn:
    raise SystemExit(128 + number)
