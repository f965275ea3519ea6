"""Where a command's output goes: results to standard output, diagnostics to standard error, or both into one JSON."""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any, Protocol, TextIO, TypeVar, cast

from dlgp import InconsistentError
from dlgp.logic.formulas import Span
from dlgp.runtime.diagnostics import Diagnostic, DlgpError, InputError
from dlgp.runtime.limits import LimitReached
from dlgp.runtime.stops import Stop

EXIT_CODES = {"complete": 0, "error": 1, "incomplete": 3, "inconsistent": 4}
QUIET_SECONDS = 1.0
"""How long a command runs before it shows progress."""


class _Closeable(Protocol):
    def close(self) -> object: ...


Resource = TypeVar("Resource", bound=_Closeable)


class Console:
    def __init__(self) -> None:
        self.json = False
        self.store: object = None
        """The one that the user chose, which no hint should propose."""
        self.needs_clean_exit = False
        """Set by a command whose libraries must run their exit handlers."""
        self.empty: Mapping[str, Any] = {}
        """The command's own JSON keys, with their values for a run that fails."""
        self.diagnostics: dict[Diagnostic, None] = {}
        self.pending: Callable[[], Iterable[Diagnostic]] = tuple
        """Gives the diagnostics that arise while the command runs."""
        self._resources: list[_Closeable] = []
        self.start = time.monotonic()
        self._progress_shown = False

    def own(self, resource: Resource) -> Resource:
        """Close the resource when the command ends."""
        self._resources.append(resource)
        return resource

    def close(self) -> None:
        self._clear_progress()
        for resource in reversed(self._resources):
            resource.close()

    def colour(self, stream: TextIO | None = None) -> bool:
        return _takes_escapes(stream or sys.stdout) and not os.environ.get("NO_COLOR")

    def write(self, lines: Iterable[str]) -> None:
        """Print results, unless the output is JSON."""
        if not self.json:
            self._clear_progress()
            lines = iter(lines)
            while chunk := list(islice(lines, 2000)):
                sys.stdout.write("\n".join(chunk) + "\n")

    def stream(self, pieces: Iterable[str]) -> None:
        """Print text as it is made."""
        self._clear_progress()
        sys.stdout.writelines(pieces)

    def spool(self) -> TextIO:
        """A file for text that is to be part of the JSON, which must not be begun before all is well."""
        from tempfile import SpooledTemporaryFile

        file = SpooledTemporaryFile(1 << 22, "w+", encoding="utf-8", errors="surrogatepass", newline="")  # noqa: SIM115
        return cast(TextIO, self.own(file))

    def note(self, text: str) -> None:
        """Print a remark that is no result."""
        self._clear_progress()
        with suppress(OSError):
            sys.stdout.flush()
        with suppress(OSError):
            print(text, file=sys.stderr, flush=True)

    def report(self, diagnostics: Iterable[Diagnostic]) -> None:
        """Show each diagnostic once."""
        fresh = {found: None for found in diagnostics if found not in self.diagnostics}
        self.diagnostics |= fresh
        if fresh and not self.json:
            from dlgp.render.diagnostics import render_all

            self.note("\n".join(render_all(fresh, colour=self.colour(sys.stderr))))

    def progress(self, status: str) -> None:
        seconds = time.monotonic() - self.start
        if seconds > QUIET_SECONDS and status and _takes_escapes(sys.stderr):
            with suppress(OSError):
                width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
                sys.stderr.write("\r" + f"{seconds:5.1f} s  {status}"[: width - 1] + "\x1b[K")
                sys.stderr.flush()
                self._progress_shown = True

    def finish(self, status: str, payload: Mapping[str, Any] | None = None) -> int:
        """End the command: print the JSON, if that is the format, and return the status's exit code."""
        self.report(self.pending())
        if self.json:
            self.stream(self.json_text(status, payload))
        return EXIT_CODES[status]

    def json_text(self, status: str, payload: Mapping[str, Any] | None) -> Iterator[str]:
        """The one object. A value that is an iterator gives the pieces of its own JSON."""
        from dlgp.render.diagnostics import as_json
        from dlgp.render.json_text import object_pieces

        whole = {"status": status, "diagnostics": list(map(as_json, self.diagnostics)), **self.empty}
        yield from object_pieces(whole | dict(payload or {}))
        yield "\n"

    def conclude(self, stopped: Stop | None, payload: Mapping[str, Any] | None = None) -> int:
        """Finish as complete, or as incomplete for the reason given."""
        status, payload = self.conclusion(stopped, payload)
        if stopped and not self.json:
            self.note(f"incomplete: {payload['reason']}\n  hint: {payload['hint']}")
        return self.finish(status, payload)

    def conclusion(self, stopped: Stop | None, payload: Mapping[str, Any] | None) -> tuple[str, Mapping[str, Any]]:
        """The status and the JSON keys of a run that stopped for this reason, or for none."""
        if stopped is None:
            return "complete", payload or {}
        from dlgp.render.stops import hint, sentence

        return "incomplete", {**(payload or {}), "reason": sentence(stopped), "hint": hint(stopped, store=self.store)}

    def guard(self, command: Callable[[], int]) -> int:
        """Run a command, reporting the errors that it raises."""
        try:
            return command()
        except InputError as error:
            self.report([*self.pending(), *error.diagnostics])
        except InconsistentError as error:
            from dlgp.render.diagnostics import violation_diagnostic

            self.report([*self.pending(), violation_diagnostic(error)])
            return self.finish("inconsistent")
        except LimitReached as reached:
            return self.conclude(reached.stop)
        except (DlgpError, MemoryError) as error:
            self.report([Diagnostic("error", "failed", str(error) or "out of memory", Span("dlgp", 1))])
        except OSError as error:
            if not self.json or is_closed_pipe(error):
                raise
            self.report([Diagnostic("error", "failed", system_message(error), Span("dlgp", 1))])
        return self.finish("error")

    def _clear_progress(self) -> None:
        if self._progress_shown:
            self._progress_shown = False
            with suppress(OSError):
                sys.stderr.write("\r\x1b[K")
                sys.stderr.flush()


def is_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return on_windows or isinstance(error, BrokenPipeError)


def system_message(error: OSError) -> str:
    return f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}"


def _takes_escapes(stream: TextIO) -> bool:
    """The old console of Windows prints them as they are. The terminals that do not set one of these variables."""
    is_old = sys.platform == "win32" and not any(map(os.environ.get, ("WT_SESSION", "TERM", "TERM_PROGRAM")))
    return stream.isatty() and os.environ.get("TERM") != "dumb" and not is_old
