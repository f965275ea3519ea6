"""The former name."""

from dlgp.engines.generic.memory_store import MemoryStore

__all__ = ["MemoryStore"]
