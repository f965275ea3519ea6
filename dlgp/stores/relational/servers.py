"""What database servers share: their URLs, and statements that end in time whatever the server does.

A URL is `scheme://[USER[:PASSWORD]@][HOST][:PORT][,HOST[:PORT]…][/DATABASE][?name=value&…]`.
A password may hold any character, escaped or not. Its parts go to the driver one by one, never as a URL that a
message might quote.
"""

import re
import socket
import threading
import time
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple
from urllib.parse import unquote

from dlgp.runtime.diagnostics import InputError
from dlgp.runtime.limits import TICK_SECONDS, LimitReached
from dlgp.stores.deadline import GRACE, SILENCE, current_deadline
from dlgp.stores.relational.connection import Connection, wait_option
from dlgp.stores.urls import store_error

CONNECT_SECONDS = 10

_HOST = r"(\[[0-9A-Fa-f:.]*\]|[^:/?@,\[]*)(?::([0-9]{1,5}))?"
_PLACE = rf"(?P<hosts>{_HOST}(?:,{_HOST})*)(?:/(?P<database>[^/?@]*))?(?:\?(?P<options>\w+=.*))?"


class ServerAddress(NamedTuple):
    """Each part is empty if it was left out. Several hosts, or ports, are joined by commas, as libpq takes them."""

    user: str
    password: str
    host: str
    port: str
    database: str
    options: dict[str, str]


def parse_address(url: str) -> ServerAddress:
    found = re.fullmatch(rf"(?s)\w+:(?://(?:(?P<user>[^:/?]*)(?::(?P<password>.*?))?@)??{_PLACE})?", url)
    places = [re.findall(_HOST, place)[0] for place in (found["hosts"] or "").split(",")] if found else []
    if found is None or any(int(port or 0) > 65535 for _, port in places):
        form = f"{url.partition(':')[0]}://USER@HOST:PORT/DATABASE"
        raise store_error(url, "the URL is malformed", f"it looks like {form}")
    pairs = (option.partition("=") for option in (found["options"] or "").split("&") if option)
    user, password, database = (unquote(found[part] or "") for part in ("user", "password", "database"))
    hosts = ",".join(unquote(host).strip("[]") for host, _ in places)
    ports = ",".join(port for _, port in places) if any(port for _, port in places) else ""
    return ServerAddress(user, password, hosts, ports, database, {name: unquote(value) for name, _, value in pairs})


def connect_seconds() -> float:
    return min(CONNECT_SECONDS, max(SILENCE, current_deadline().remaining()))


def unreachable(url: str, reason: str) -> InputError:
    current_deadline().budget().check_time()
    return store_error(url, f"cannot connect to the server: {reason}", code="store-unreachable")


class ServerConnection(Connection):
    sealed = shares_snapshot = False

    def __init__(self, url: str, address: ServerAddress) -> None:
        super().__init__(url, wait_option(url, address.options))
        self.address = address
        self.cancelled = False
        """Whether a request to cancel may yet strike a later statement."""
        self._cancelling: threading.Thread | None = None
        self._given_up = False

    @abstractmethod
    def cancel(self) -> None:
        """Ask the server to stop the statement. It may wait as long as the server likes."""

    @abstractmethod
    def descriptor(self) -> int:
        """The file descriptor of the socket."""

    @contextmanager
    def running(self) -> Iterator[None]:
        """Wrap each wait for the server in this, so that a timeout or Ctrl-C cancels the statement."""
        try:
            with self.reporting(), current_deadline().waiting(self._give_up):
                try:
                    with self.budget.interrupting(self._start_cancelling):
                        yield
                except KeyboardInterrupt:
                    self._start_cancelling()
                    raise
                finally:
                    self._finish_cancelling()
        except InputError:
            if self._given_up and current_deadline().remaining() <= 0:
                raise LimitReached(current_deadline().stop) from None
            raise

    def _start_cancelling(self) -> None:
        if not (self._cancelling and self._cancelling.is_alive()):
            self.cancelled = True
            (thread := threading.Thread(target=self.cancel, name="dlgp-cancel", daemon=True)).start()
            self._cancelling = thread

    def _finish_cancelling(self) -> None:
        """Wait until the request to cancel is sent. Otherwise it could stop the next statement, or never be sent."""
        if thread := self._cancelling:
            end = time.monotonic() + GRACE
            while thread.is_alive() and not self._given_up and time.monotonic() < end:
                thread.join(TICK_SECONDS)
            self._cancelling = None

    def _give_up(self) -> None:
        """Shut the socket, so that the driver stops waiting and reports a lost connection."""
        self._start_cancelling()
        time.sleep(TICK_SECONDS)  # a server that is only slow stops its work
        self._given_up = True
        with suppress(OSError, *self.errors), socket.socket(fileno=socket.dup(self.descriptor())) as line:
            line.shutdown(socket.SHUT_RDWR)
