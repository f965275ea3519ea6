"""DuckDB's Python client, without its relational API, whose import takes as long as all of ours."""

from typing import TYPE_CHECKING

__all__ = ["duckdb"]

SELF_SUFFICIENT = ("2.0.",)
"""The releases whose extension module is known to run SQL without the package around it. The module is private."""

if TYPE_CHECKING:
    import duckdb
else:
    try:
        import _duckdb as duckdb
    except ImportError:
        duckdb = None
    if not getattr(duckdb, "__version__", "").startswith(SELF_SUFFICIENT):
        import duckdb
