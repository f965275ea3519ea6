"""The ontologies that some files import, directly or not, found among local files. Nothing is ever downloaded."""

import os
import posixpath
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from urllib.parse import unquote

from dlgp.formats.file_names import format_by_name, split_name
from dlgp.formats.sniffing import is_json_ld
from dlgp.formats.text import TextFile
from dlgp.logic.formulas import Span
from dlgp.owl.catalogs import CATALOG, Catalogs, local_file, same_iri
from dlgp.owl.model import Ontology
from dlgp.runtime.diagnostics import Diagnostic, InputError

MAX_SEARCHED = 2000
"""How many entries of subfolders are looked at, since an ontology may lie at the top of a whole home folder."""

_FORMATS = ("owl", "rdfxml", "turtle", "ntriples", "nquads", "trig", "jsonld", "xml")


class ImportClosure:
    """`read` gives the ontology of a path, or raises InputError."""

    def __init__(self, paths: Sequence[str], read: Callable[[str], Ontology]) -> None:
        self.ontologies: list[Ontology] = []
        self.diagnostics: list[Diagnostic] = []
        self._read = read
        self._loaded: dict[str, Ontology | InputError] = {}
        self._included: set[str] = set()
        self._catalogs = Catalogs(self.diagnostics)
        self._folders: dict[str, _Folder] = {}
        self._places: dict[str, list[str]] = {}
        """For each file, its folder and then those of the files through which it was imported."""
        for path in paths:
            self._include(path, [])
        # The list grows meanwhile, and a later file may be what an earlier one lacked.
        missing = [(one, iri) for one in self.ontologies for iri in one.imports if not self._resolve(iri, one)]
        for ontology, iri in missing:
            if not self._is_included(iri):
                message = f"the import <{iri}> was not found, so its axioms are missing"
                hint = f"nothing is downloaded: add its file to the inputs or to this folder, or list it in {CATALOG}"
                span = Span(ontology.file, ontology.imports[iri])
                self.diagnostics.append(Diagnostic("warning", "missing-import", message, span, hint))

    def _is_included(self, iri: str) -> bool:
        return any(_declares(ontology, iri) for ontology in self.ontologies)

    def _resolve(self, iri: str, importer: Ontology) -> bool:
        if self._is_included(iri):
            return True
        places = self._places[importer.file]
        catalogued = (path for place in places for path in self._catalogs.files(place, iri))
        path = next(catalogued, None) or local_file(places[0], iri)
        if not path and any(os.path.basename(one.file) == _file_name(iri) and not one.iris for one in self.ontologies):
            return True
        if path := path or self._search(iri, importer, places):
            self._include(path, places)
        return path is not None

    def _search(self, iri: str, importer: Ontology, places: list[str]) -> str | None:
        """The file that declares the IRI, or else one that is named like it, since an import may give a location."""
        wanted, namesake = _file_name(iri), None
        located = [path for reference in _references(iri, importer) if (path := local_file(places[0], reference))]
        folders = [self._folders.setdefault(place, _Folder(place)) for place in places]
        candidates = (path for folder in folders for path in folder.candidates(iri))
        for paths in located, candidates:
            for path in paths:
                found = self._load(path)
                if isinstance(found, Ontology) and _declares(found, iri):
                    return path
                if namesake or (isinstance(found, Ontology) and iri in found.imports):
                    continue  # an ontology that imports another of its own name does not mean itself
                place, name = os.path.split(path)
                is_unnamed = isinstance(found, InputError) or not found.iris
                is_alike = name == wanted or (is_unnamed and name.startswith(wanted + "."))
                if path in located or (is_alike and place == places[0]):
                    namesake = path
        return namesake

    def _load(self, path: str) -> Ontology | InputError:
        if (key := os.path.realpath(path)) not in self._loaded:
            try:
                self._loaded[key] = self._read(path)
            except InputError as error:
                self._loaded[key] = error
        return self._loaded[key]

    def _include(self, path: str, places: list[str]) -> None:
        if (key := os.path.realpath(path)) not in self._included:
            self._included.add(key)
            if isinstance(found := self._load(path), Ontology):
                self.ontologies.append(found)
                self._places[found.file] = list(dict.fromkeys([os.path.dirname(path), *places]))
            else:
                self.diagnostics += found.diagnostics


class _Folder:
    """The files of a folder and of its subfolders that may be ontologies, the nearest first."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._files: list[str] | None = None
        self._starts: dict[str, str] = {}

    def candidates(self, iri: str) -> Iterator[str]:
        """First those that are named like the IRI, then those whose start mentions it."""
        if self._files is None:
            self._files = list(self._walk())
        wanted, others = _file_name(iri), []
        for path in self._files:
            stem, extension = split_name(name := os.path.basename(path))
            if wanted in (name, stem, stem + extension):
                yield path
            else:
                others.append(path)
        yield from (path for path in others if iri.rstrip("#/") in self._start(path))

    def _walk(self) -> Iterator[str]:
        waiting, room = deque([self._path]), MAX_SEARCHED
        while waiting and room > 0:
            folder = waiting.popleft()
            with suppress(OSError), os.scandir(folder or ".") as found:
                entries = sorted(found, key=lambda entry: entry.name)
                if folder != self._path:
                    entries, room = entries[:room], room - len(entries) - 1
                for entry in entries:
                    path = os.path.join(folder, entry.name)
                    if entry.is_dir(follow_symlinks=False) and not entry.name.startswith("."):
                        waiting.append(path)
                    elif entry.name != CATALOG and entry.is_file() and self._may_be_ontology(path):
                        yield path

    def _may_be_ontology(self, path: str) -> bool:
        format = format_by_name(path)
        return format in _FORMATS or (format == "json" and is_json_ld(self._start(path)))

    def _start(self, path: str) -> str:
        if path not in self._starts:
            self._starts[path] = ""
            with suppress(InputError):
                self._starts[path] = TextFile(path).start()
        return self._starts[path]


def _declares(ontology: Ontology, iri: str) -> bool:
    return any(same_iri(own, iri) for own in ontology.iris)


def _file_name(iri: str) -> str:
    """The last segment of an IRI's path."""
    return re.split(r"[/\\:]", unquote(re.split(r"[?#]", iri)[0]).rstrip("/"))[-1]


def _references(iri: str, importer: Ontology) -> Iterator[str]:
    """The relative paths that the import may have had before a base made it absolute."""
    parts = r"([A-Za-z][\w+.-]*://[^/?#]*)(/[^?#]*)"
    if target := re.match(parts, iri):
        for own in importer.iris:
            if (source := re.match(parts, own)) and source[1] == target[1]:
                yield posixpath.relpath(target[2], posixpath.dirname(source[2]))
        segments = target[2].split("/")
        yield from ("/".join(segments[start:]) for start in range(1, len(segments) - 1) if segments[start])
