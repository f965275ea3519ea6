"""OASIS XML catalogs, with which Protégé and ROBOT map the IRIs of ontologies to local files."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import unquote, urlsplit
from xml.parsers import expat

from dlgp.formats.xml_safety import safe_xml
from dlgp.runtime.diagnostics import Diagnostic, InputError

CATALOG = "catalog-v001.xml"

_ENTRIES = {
    "uri": ("name", "uri"),
    "rewriteURI": ("uriStartString", "rewritePrefix"),
    "uriSuffix": ("uriSuffix", "uri"),
    "delegateURI": ("uriStartString", "catalog"),
    "nextCatalog": ("", "catalog"),
}
"""The attributes that hold each entry's name and its target, in the order in which the standard tries the entries."""


class _CatalogRule(NamedTuple):
    kind: str
    name: str
    target: str


def same_iri(left: str, right: str) -> bool:
    """People write an ontology's IRI with or without the mark that ends its namespace."""
    return left.rstrip("#/") == right.rstrip("#/")


def local_file(folder: str, uri: str) -> str | None:
    """The file that a relative reference or a `file:` IRI names, if there is one."""
    try:
        scheme, host, path, _, _ = urlsplit(uri)
    except ValueError:
        return None
    path = unquote(uri if len(scheme) == 1 else path)  # one letter is a drive
    # Windows would open a path with a host over the network.
    if (len(scheme) > 1 and scheme != "file") or host not in ("", "localhost") or re.match(r"[/\\]{2}", path):
        return None
    if os.name == "nt":
        path = re.sub(r"^/(?=[A-Za-z]:)", "", path)
    path = os.path.normpath(os.path.join(folder, path))
    return path if os.path.isfile(path) else None


class Catalogs:
    """Reads each catalog once. The errors of a broken one go to `diagnostics`."""

    def __init__(self, diagnostics: list[Diagnostic]) -> None:
        self._diagnostics = diagnostics
        self._read: dict[str, list[_CatalogRule]] = {}

    def files(self, folder: str, iri: str) -> Iterator[str]:
        """The files that the folder's catalog, and those that it leads to, give for an IRI. The best comes first."""
        waiting, seen = [local_file(folder, CATALOG)], set()
        while waiting:
            if (catalog := waiting.pop()) is None or (key := os.path.realpath(catalog)) in seen:
                continue
            seen.add(key)
            further = []
            for entry in self._entries(catalog, key):
                if (target := _target(entry, iri)) and (path := local_file(os.path.dirname(catalog), target)):
                    if _ENTRIES[entry.kind][1] == "catalog":
                        further.append(path)
                    else:
                        yield path
            waiting += reversed(further)

    def _entries(self, catalog: str, key: str) -> list[_CatalogRule]:
        if key not in self._read:
            try:
                self._read[key] = _parse(safe_xml(catalog)[0])
            except InputError as error:
                self._read[key] = []
                self._diagnostics += error.diagnostics
        return self._read[key]


def _target(entry: _CatalogRule, iri: str) -> str | None:
    kind, name, target = entry
    if kind == "uri":
        return target if same_iri(name, iri) else None
    if not (iri.endswith(name) if kind == "uriSuffix" else iri.startswith(name)):
        return None
    return target + iri[len(name) :] if kind == "rewriteURI" else target


def _parse(text: str) -> list[_CatalogRule]:
    """The entries by kind, and then with the longest name first."""
    entries, bases = [], [""]

    def start(tag: str, attributes: dict[str, str]) -> None:
        bases.append(_resolved(bases[-1], attributes.get("xml:base", "")))
        if (kind := tag.rpartition(":")[2]) in _ENTRIES:
            name, target = _ENTRIES[kind]
            if target in attributes and (not name or name in attributes):
                entries.append(_CatalogRule(kind, attributes.get(name, ""), _resolved(bases[-1], attributes[target])))

    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: bases.pop()
    parser.Parse(text.encode(), True)
    return sorted(entries, key=lambda entry: (list(_ENTRIES).index(entry.kind), -len(entry.name)))


def _resolved(base: str, reference: str) -> str:
    """Unlike `urljoin`, this keeps the `..` of a relative base."""
    if not reference or re.match(r"/|[A-Za-z][\w+.-]*:", reference):
        return reference or base
    return base[: base.rfind("/") + 1] + reference
