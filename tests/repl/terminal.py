"""A real terminal: the installed command on a pseudo-terminal, and an emulator that shows what a user would see."""

import os
import re
import sys
import time
from pathlib import Path

import pexpect
import pyte

PROMPT = "dlgp>"
_TOOLBAR = re.compile(r" (empty|[\d,]+ (fact|rule|constraint|quer))")
PATIENCE = 300
"""Seconds. It only bounds a test that fails."""


class Terminal:
    def __init__(self, folder, *arguments, rows=40, columns=100, **environment):
        unset = ("NO_COLOR", "LESS", "PAGER", "EDITOR", "VISUAL", "COLUMNS", "LINES", "PROMPT_TOOLKIT_COLOR_DEPTH")
        inherited = {name: value for name, value in os.environ.items() if name not in unset}
        own = {"TERM": "xterm-256color", "XDG_STATE_HOME": str(Path(folder, "state"))}
        self.process = pexpect.spawn(
            str(Path(sys.executable).with_name("dlgp")),
            [str(argument) for argument in arguments],
            cwd=str(folder),
            env=inherited | own | environment,
            dimensions=(rows, columns),
        )
        self.process.delaybeforesend = None
        self.screen = pyte.Screen(columns, rows)
        self.screen.write_process_input = self.process.send  # the prompt asks where the cursor is
        self._stream = pyte.ByteStream(self.screen)
        self._received = bytearray()
        self.until(lambda: self.prompts and self.toolbar)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.close(force=True)

    @property
    def lines(self):
        return [line.rstrip() for line in self.screen.display]

    @property
    def text(self):
        return "\n".join(self.lines)

    @property
    def current(self):
        """The line that the cursor is on."""
        return self.lines[self.screen.cursor.y]

    @property
    def toolbar(self):
        last = self.lines[-1]
        return last if _TOOLBAR.match(last) else ""

    @property
    def prompts(self):
        """How many have started: each turns bracketed paste on."""
        return self._received.count(b"\x1b[?2004h")

    def send(self, keys):
        self.process.send(keys.encode())

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"gave up waiting at:\n{self.text}"
            self._read()

    def see(self, text):
        self.until(lambda: text in self.text)

    def to_prompt(self, keys):
        """Send keys that lead to a new prompt, and wait for it."""
        prompts = self.prompts
        self.send(keys)
        self.until(lambda: self.prompts > prompts and self.toolbar and self.current.startswith((PROMPT, "  ...")))

    def clear(self):
        self.send("\x0c")
        self.until(lambda: self.screen.cursor.y == 0 and self.toolbar)

    def run(self, text):
        """Type an entry on a cleared screen. Returns what it printed."""
        self.clear()
        self.to_prompt(text.replace("\n", "\r") + "\r")
        return "\n".join(self.lines[text.count("\n") + 1 : self.screen.cursor.y])

    def cell(self, text):
        """The first character of the text's last occurrence, with its colours."""
        row = max(number for number, line in enumerate(self.lines) if text in line)
        return self.screen.buffer[row][self.lines[row].rindex(text)]

    def exit_code(self):
        self.process.expect(pexpect.EOF, timeout=PATIENCE)
        self.process.close()
        return self.process.exitstatus

    def _read(self):
        try:
            data = self.process.read_nonblocking(1 << 16, timeout=0.05)
        except pexpect.TIMEOUT:
            return
        except pexpect.EOF:
            raise AssertionError(f"the shell ended at:\n{self.text}") from None
        self._received += data
        self._stream.feed(data)
