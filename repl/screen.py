"""Where the shell's output goes: results to standard output, through a pager if they are long; the rest to stderr."""

import os
import shutil
import signal
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice

from dlgp.render.painter import Painter
from dlgp.render.tables import visible_width, wrapped

_LESS = r"-R -X -K -Ps Space for more, / to search, q to go back "
QUIET_SECONDS = 0.5
"""How long work goes on before its progress shows."""
PROMPT_ROWS = 3
"""What the summary, the next prompt and the toolbar take."""


class Screen(Painter):
    def __init__(self, *, interactive: bool) -> None:
        self.interactive = interactive
        self._capable = interactive and os.environ.get("TERM") != "dumb"
        super().__init__(self._capable and not os.environ.get("NO_COLOR"))
        self.paging = True
        self._start = time.perf_counter()
        self._progress_shown = False

    def start_clock(self) -> None:
        self._start = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def room(self) -> int | None:
        """The width that output must fit, which a script's need not."""
        return shutil.get_terminal_size().columns if self.interactive else None

    def code(self, text: str) -> str:
        """A line of dlgp, highlighted."""
        if not self.colour:
            return text
        from dlgp.repl.colours import highlighted

        return highlighted(text)

    def say(self, line: str) -> None:
        self._clear_progress()
        print(self._fit(line), flush=True)

    def complain(self, text: str) -> None:
        self._clear_progress()
        sys.stdout.flush()
        print(self._fit(text), file=sys.stderr, flush=True)

    def remark(self, kind: str, message: str, hint: str, place: str = "") -> None:
        """An error or a warning that is about no statement."""
        text = f"{place}{self.paint(f'{kind}:', 'error' if kind == 'error' else 'warning')} {message}"
        self.complain(f"{text}\n  {self.paint('hint:', 'hint')} {hint}" if hint else text)

    def confirm(self, text: str) -> None:
        self.say(self.paint(text, "faint"))

    def agrees(self, question: str) -> bool:
        """Ask at the terminal. Anything but yes is no."""
        self._clear_progress()
        try:
            return input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
        except EOFError:
            print()
            return False

    def show(self, lines: Iterable[str]) -> None:
        """Print lines, or page them. A pager takes them only as fast as they are read."""
        self._clear_progress()
        lines = iter(lines)
        if self._capable and self.paging:
            columns, rows = shutil.get_terminal_size()
            first = list(islice(lines, rows))
            height = sum(max(visible_width(line) - 1, 0) // columns + 1 for line in first)
            lines = chain(first, lines)
            if height > rows - PROMPT_ROWS and (pager := _pager()):
                _page(pager, lines)
                return
        while chunk := list(islice(lines, 2000)):
            sys.stdout.write("\n".join(chunk) + "\n")
        sys.stdout.flush()

    def progress(self, status: str) -> None:
        if self._capable and status and self.seconds > QUIET_SECONDS:
            line = f"{self.seconds:.1f} s  {status}  (Ctrl-C stops)"[: shutil.get_terminal_size().columns - 1]
            self._progress_shown = True
            with suppress(OSError):
                sys.stdout.write(f"\r{self.paint(line, 'faint')}\x1b[K")
                sys.stdout.flush()

    def interrupted(self) -> None:
        self._progress_shown = self._capable  # the terminal has echoed ^C, which goes the same way
        self._clear_progress()

    def _fit(self, text: str) -> str:
        room = self.room
        return "\n".join(part for line in text.split("\n") for part in wrapped(line, room)) if room else text

    def _clear_progress(self) -> None:
        if self._progress_shown:
            self._progress_shown = False
            sys.stdout.write("\r\x1b[K")
            sys.stdout.flush()


def command_words(command: str) -> list[str]:
    """Split the value of `PAGER` or `EDITOR`, which may hold options. Empty if there is no such program."""
    import shlex

    if program := shutil.which(command):
        return [program]
    with suppress(ValueError):
        words = [word.strip('"') for word in shlex.split(command, posix=os.name != "nt")]
        if words and (program := shutil.which(words[0])):
            return [program, *words[1:]]
    return []


@contextmanager
def handed_over() -> Iterator[None]:
    """While another program has the terminal, Ctrl-C is for it alone."""
    previous = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _pager() -> list[str]:
    if os.environ.get("PAGER") == "":
        return []
    return next(filter(None, map(command_words, [os.environ.get("PAGER", "less"), "less", "more"])), [])


def _page(pager: list[str], lines: Iterator[str]) -> None:
    import subprocess

    environment = os.environ | {"LESS": f"-R {os.environ['LESS']}" if "LESS" in os.environ else _LESS}
    with handed_over():
        process = subprocess.Popen(pager, stdin=subprocess.PIPE, env=environment)
        assert process.stdin
        try:
            with suppress(OSError), process.stdin as pipe:  # the reader may quit early
                while chunk := list(islice(lines, 100)):
                    pipe.write(("\n".join(chunk) + "\n").encode(errors="backslashreplace"))
                    pipe.flush()
        finally:
            process.wait()
