"""What a store holds. The data is in `tables/TABLE/confidence=C/*.parquet`, and a manifest lists the files that count.

Invariant: the store is what its newest manifest says. A change writes new files, then makes `manifest-N.json` appear
by one rename, which every file system does whole or not at all. Files are never altered.
"""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dlgp.engines.sql.layout import table_name
from dlgp.engines.store_protocol import confidence_term
from dlgp.logic.formulas import Predicate
from dlgp.logic.terms import Term
from dlgp.stores.spark.address import SparkAddress
from dlgp.stores.spark.folders import LOCK, PENDING, Folder

FORMAT = 1
TABLES = "tables"
STORED_NULL = "_:k"
"""How the name of a loaded null starts. The number of its load follows."""


class Partition(NamedTuple):
    """The facts of one predicate with one confidence. No fact is in two partitions."""

    rows: int
    files: Mapping[str, int]
    """Their names from the store's folder, and their bytes."""


Table = Mapping[Term, Partition]
"""By `confidence_term`."""


@dataclass(frozen=True, slots=True)
class Manifest:
    generation: int = 0
    tables: Mapping[Predicate, Table] = field(default_factory=dict)
    equalities: Mapping[tuple[Term, Term], Term] = field(default_factory=dict)
    """Each with its confidence."""
    tops: frozenset[Predicate] = frozenset()
    una: bool = False
    prefixes: Mapping[str, str] = field(default_factory=dict)
    base: str = ""

    @property
    def name(self) -> str:
        return f"manifest-{self.generation}.json"

    def files(self) -> dict[str, int]:
        return dict(file for table in self.tables.values() for part in table.values() for file in part.files.items())

    def lowest_confidence(self) -> float:
        return min((float(found) for table in self.tables.values() for found in table), default=1.0)

    def trusted(self, least: float) -> dict[Predicate, Table]:
        """The tables without the partitions below a confidence."""
        bound = confidence_term(least)
        pruned = {key: {c: part for c, part in table.items() if c >= bound} for key, table in self.tables.items()}
        return {predicate: table for predicate, table in pruned.items() if table}

    def encode(self) -> bytes:
        partitions = [
            {"predicate": predicate, "confidence": confidence, "rows": part.rows, "files": part.files}
            for predicate, table in sorted(self.tables.items())
            for confidence, part in sorted(table.items())
        ]
        whole = {
            "format": FORMAT,
            "partitions": partitions,
            "equalities": [[*pair, confidence] for pair, confidence in self.equalities.items()],
            "tops": sorted(self.tops),
            "una": self.una,
            "prefixes": self.prefixes,
            "base": self.base,
        }
        return json.dumps(whole, indent=1).encode() + b"\n"


def table_folder(predicate: Predicate) -> str:
    return f"{TABLES}/{table_name(predicate)}"


def generations(folder: Folder) -> Iterator[int]:
    return (int(found[1]) for name in folder.names() if (found := re.fullmatch(r"manifest-(\d+)\.json", name)))


def read_manifest(folder: Folder, address: SparkAddress) -> Manifest | None:
    """None if the folder is missing or empty."""
    generation = max(generations(folder), default=None)
    if generation is None:
        if any(name[0] != "." for name in set(folder.names()) - {LOCK, PENDING}):
            raise address.error("store", "this folder is not a Spark store of dlgp", "name a new or empty folder")
        return None
    name = Manifest(generation).name
    try:
        whole = json.loads(folder.read(name))
        if whole["format"] > FORMAT:
            message = f"this store has format {whole['format']}, which is newer than this dlgp knows ({FORMAT})"
            raise address.error("store", message, "upgrade dlgp")
        return _decode(whole, generation)
    except (ValueError, KeyError, TypeError):
        raise address.error("store", f"this store is damaged: {name} cannot be read") from None


def _decode(whole: Any, generation: int) -> Manifest:
    tables: dict[Predicate, dict[Term, Partition]] = {}
    for entry in whole["partitions"]:
        table = tables.setdefault(Predicate(*entry["predicate"]), {})
        table[entry["confidence"]] = Partition(int(entry["rows"]), dict(entry["files"]))
    equalities = {(left, right): confidence for left, right, confidence in whole["equalities"]}
    tops = frozenset(Predicate(*top) for top in whole["tops"])
    return Manifest(generation, tables, equalities, tops, whole["una"], dict(whole["prefixes"]), whole["base"])
