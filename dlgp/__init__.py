"""A reasoner for existential rules (Datalog+).

    kb = dlgp.load("rules.dlgp", "data")
    for row in kb.query("?(X) :- person(X)."):
        print(row)

The names in `__all__` are the public API. Every module below this one but `toolkit` is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dlgp import toolkit
    from dlgp.api.analysis import Analysis
    from dlgp.api.answers import Answers, AnswerSets
    from dlgp.api.checking import Report
    from dlgp.api.explanation import Explanation
    from dlgp.api.hierarchy import Hierarchy
    from dlgp.api.knowledge_base import KnowledgeBase, load
    from dlgp.api.rejection import Rejection
    from dlgp.api.rewriting import Rewriting
    from dlgp.api.saturation import Saturation
    from dlgp.chase.violations import InconsistentError
    from dlgp.context.settings import Context
    from dlgp.engines.store_protocol import Store
    from dlgp.logic.formulas import Predicate
    from dlgp.logic.python_values import Name
    from dlgp.runtime.diagnostics import Diagnostic, DlgpError, DlgpWarning, InputError
    from dlgp.runtime.limits import Limits

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "AnswerSets",
    "Answers",
    "Context",
    "Diagnostic",
    "DlgpError",
    "DlgpWarning",
    "Explanation",
    "Hierarchy",
    "InconsistentError",
    "InputError",
    "KnowledgeBase",
    "Limits",
    "Name",
    "Predicate",
    "Rejection",
    "Report",
    "Rewriting",
    "Saturation",
    "Store",
    "load",
    "toolkit",
]

# Each name is imported on first use, which keeps the command's start short.
_HOMES = {
    "api.analysis": ("Analysis",),
    "chase.violations": ("InconsistentError",),
    "context.settings": ("Context",),
    "runtime.diagnostics": ("Diagnostic", "DlgpError", "DlgpWarning", "InputError"),
    "api.explanation": ("Explanation",),
    "api.hierarchy": ("Hierarchy",),
    "api.knowledge_base": ("KnowledgeBase", "load"),
    "runtime.limits": ("Limits",),
    "logic.formulas": ("Predicate",),
    "logic.python_values": ("Name",),
    "api.answers": ("Answers", "AnswerSets"),
    "api.checking": ("Report",),
    "api.rejection": ("Rejection",),
    "api.rewriting": ("Rewriting",),
    "api.saturation": ("Saturation",),
    "engines.store_protocol": ("Store",),
}


def __getattr__(name: str) -> object:
    if name == "toolkit":
        return import_module("dlgp.toolkit")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"dlgp.{home}"), name)
    raise AttributeError(f"module 'dlgp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
