"""See `dlgp.transform.relevance`."""

from dlgp.transform.relevance import Relevance, predicates_of

__all__ = ["Relevance", "predicates_of"]
