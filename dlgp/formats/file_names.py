"""What the name of a file says: its format and, for a table, its predicate."""

import os

from dlgp.formats.archives import SUFFIXES
from dlgp.logic.terms import Term, iri, iri_text

FRAME = "<frame>"
"""The input that the facts of a data frame are credited to."""
ROWS = "<rows>"
"""The same for tuples of Python values. A row's number stands for its line."""
EXTENSIONS = {
    ".dlgp": "dlgp",
    ".dlp": "dlgp",
    ".csv": "csv",
    ".tsv": "tsv",
    ".parquet": "parquet",
    ".ttl": "turtle",
    ".n3": "turtle",
    ".nt": "ntriples",
    ".nq": "nquads",
    ".trig": "trig",
    ".rdf": "rdfxml",
    ".rdfs": "rdfxml",
    ".jsonld": "jsonld",
    ".owl": "owl",
    ".owx": "owl",
    ".ofn": "owl",
    ".omn": "owl",
    ".rq": "sparql",
    ".sparql": "sparql",
    ".ruleml": "ruleml",
    ".xml": "xml",
    ".json": "json",
    ".txt": "txt",
}
"""The content of an `xml`, a `json` or a `txt` file tells which format it is in, if any."""


def split_name(name: str) -> tuple[str, str]:
    """The stem and the lower-case extension of a file's own name, leaving out that of an archive."""
    if name.lower().endswith(SUFFIXES):
        name = name.rpartition(".")[0]
    stem, dot, extension = name.rpartition(".")
    return (stem, dot + extension.lower()) if dot else (name, "")


def format_by_name(path: str) -> str | None:
    return EXTENSIONS.get(split_name(os.path.basename(path))[1])


def predicate_name(stem: str) -> Term:
    """The predicate of a table. Percent escapes let a file's name hold any IRI."""
    if "%" in stem:
        from urllib.parse import unquote

        stem = unquote(stem)
    if not stem.isascii():
        import unicodedata

        stem = unicodedata.normalize("NFC", stem.encode(errors="replace").decode())  # macOS decomposes accents
    return iri(stem)


def table_stem(name: Term) -> str | None:
    """The inverse of `predicate_name`, or None if no portable file name gives this predicate."""
    from urllib.parse import quote

    stem = quote(iri_text(name), safe="")
    reserved = {"con", "prn", "aux", "nul"} | {f"{port}{digit}" for port in ("com", "lpt") for digit in range(10)}
    if stem.startswith((".", "~")) or stem.partition(".")[0].lower() in reserved:
        stem = f"%{ord(stem[0]):02X}{stem[1:]}"
    return stem if 0 < len(stem) <= 200 and predicate_name(stem) == name else None
