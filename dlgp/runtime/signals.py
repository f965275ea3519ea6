"""Notice Ctrl-C from another thread. Python's own handler only runs once a call into a database has returned."""

import signal
import socket

_STOPS = {signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}


class SignalWatch:
    """Create and close it in the main thread."""

    def __init__(self) -> None:
        self._reader, self._writer = socket.socketpair()
        self._reader.setblocking(False)
        self._writer.setblocking(False)
        self._previous = signal.set_wakeup_fd(self._writer.fileno(), warn_on_full_buffer=False)

    def stop_requested(self) -> bool:
        """Whether SIGINT, SIGTERM or a SIGHUP that we handle has arrived since the last call."""
        try:
            return not _STOPS.isdisjoint(self._reader.recv(1024))
        except BlockingIOError:
            return False

    def close(self) -> None:
        signal.set_wakeup_fd(self._previous)
        self._reader.close()
        self._writer.close()
