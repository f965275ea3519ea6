"""Store URLs: which module opens each scheme, and where a store is. Invariant: no message holds a password."""

import os
import re
from collections.abc import Collection
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from dlgp.formats.passwords import without_password
from dlgp.runtime.diagnostics import InputError, input_error, install_hint

if TYPE_CHECKING:
    from dlgp.engines.store_protocol import Database


class Scheme(NamedTuple):
    module: str
    """It has `open_store(url, write)`."""
    library: str = ""
    """The optional package that it imports."""
    extra: str = ""
    """The extra of pyproject.toml that installs it."""


_POSTGRESQL = Scheme("dlgp.stores.relational.postgresql", "psycopg", "postgres")
_MYSQL = Scheme("dlgp.stores.relational.mysql", "pymysql", "mysql")
SCHEMES = {
    "duckdb": Scheme("dlgp.stores.relational.duckdb"),
    "sqlite": Scheme("dlgp.stores.relational.sqlite"),
    "postgresql": _POSTGRESQL,
    "postgres": _POSTGRESQL,
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "oxigraph": Scheme("dlgp.stores.oxigraph.store"),
    "ladybug": Scheme("dlgp.stores.ladybug.store", "ladybug", "graph"),
    "spark": Scheme("dlgp.stores.spark.store", "pyspark", "spark"),
}
_OPTIONS_START = r"\?(?=\w+=)"
_FORMS = (
    "memory:, duckdb:[PATH], sqlite:[PATH], postgresql://USER@HOST/DATABASE, mysql://USER@HOST/DATABASE, "
    "oxigraph:[PATH], ladybug:[PATH] or spark:[PATH]"
)


def open_store(url: str, *, write: bool = False) -> "Database":
    """Open a store. Unless `write`, it must exist and is left unchanged; one with no path is temporary."""
    name, colon, rest = url.partition(":")
    if not colon or (scheme := SCHEMES.get(name.lower())) is None:
        if url == "memory:":
            raise store_error(url, "this store keeps nothing", "name a file, as in duckdb:facts.duckdb")
        raise store_error(url, "this is not the URL of a store", f"use {_FORMS}", code="unknown-store")
    try:
        store: Database = import_module(scheme.module).open_store(f"{name.lower()}:{rest}", write)
    except ImportError as error:
        if not scheme.library or (error.name or scheme.library).partition(".")[0] != scheme.library:
            raise
        message = f"this store needs the library {scheme.library}"
        raise store_error(url, message, install_hint(scheme.extra), code="missing-extra") from None
    return store


def split_url(url: str, known: Collection[str]) -> tuple[str, dict[str, str]]:
    """The path of `scheme:PATH?name=value&…`, empty for a temporary store, and the options, which must be known."""
    from urllib.parse import unquote

    path, *rest = re.split(_OPTIONS_START, url.partition(":")[2], maxsplit=1)
    options = {name: unquote(value) for part in rest for name, _, value in (p.partition("=") for p in part.split("&"))}
    if options.keys() - set(known):
        raise store_error(url, "the URL has an unknown option", f"the options are: {', '.join(known) or 'none'}")
    return os.path.expanduser(re.sub(r"^//(?:/(?=[A-Za-z]:))?", "", path)), options


def is_temporary(url: str) -> bool:
    return bool(re.match(r"(?i)(?!postgres|mysql|mariadb)\w+:(?://)?(?::memory:)?(?:$|\?\w+=)", url))


def exists(url: str) -> bool:
    """False only for a store in a file or a folder that is not there, or in a folder that is empty."""
    scheme, _, rest = re.split(_OPTIONS_START, url)[0].partition(":")
    on_disk = scheme.lower() in ("duckdb", "sqlite", "oxigraph", "ladybug") or (scheme == "spark" and "://" not in rest)
    if not on_disk:
        return True
    path = split_url(f"{scheme}:{rest}", ())[0]
    return bool(os.listdir(path)) if os.path.isdir(path) else os.path.exists(path)


def store_error(url: str, message: str, hint: str = "", *, code: str = "store") -> InputError:
    return input_error(code, message, without_password(url), hint)


def newer_format(url: str, found: str, known: int) -> InputError:
    message = f"the store has format {found}, and this version of dlgp reads format {known}"
    return store_error(url, message, "upgrade to a newer dlgp", code="store-format")
