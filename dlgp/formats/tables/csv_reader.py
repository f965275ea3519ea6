"""Opening CSV and TSV files."""

from collections.abc import Collection

from dlgp.formats.tables.csv_source import CsvSource
from dlgp.formats.tables.delimited import FieldTerms
from dlgp.formats.tables.tsv_source import TsvSource
from dlgp.formats.text import TextFile


class CsvReader:
    """Opens tables that share their terms, so that a cell met in several is one string."""

    def __init__(
        self, *, header: bool = False, strings: bool = False, quoting: str = "auto", nulls: Collection[str] = ()
    ) -> None:
        self._header, self._strings, self._quoting = header, strings, quoting
        self._terms = {quoted: FieldTerms(strings, quoted, nulls) for quoted in (False, True)}

    def open(self, path: str, stem: str, delimiter: str) -> CsvSource | TsvSource:
        file = TextFile(path)

        def opened(quoted: bool) -> CsvSource:
            return CsvSource(file, stem, delimiter, self._header, self._terms[quoted])

        if delimiter == "\t" and self._quoting == "auto":
            return TsvSource(opened, self._strings)
        return opened(self._quoting != "none")
