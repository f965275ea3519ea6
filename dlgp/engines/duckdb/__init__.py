"""DuckDB as a temporary engine, with terms encoded as integers."""
