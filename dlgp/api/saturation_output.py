"""The two choices that `dlgp saturate` makes for its user: when a store is made, and how much of a chase is kept."""

from dataclasses import fields

from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.api.saturation import Saturation
from dlgp.chase.variants import Variant
from dlgp.runtime.limits import Limits
from dlgp.stores.urls import exists, is_temporary

KEPT_FACTS = 100_000
KEPT_PER_STATED_FACT = 10


def is_lasting(store: str | None) -> bool:
    """Whether the derived facts are to be added to it."""
    return bool(store and not is_temporary(store))


def is_yet_to_make(store: str | None) -> bool:
    """Such a store is only made once there are facts to put in it."""
    return bool(store and is_lasting(store) and not exists(store))


def writable_saturation(kb: KnowledgeBase, chase: Variant, compiled_only: bool, limits: Limits) -> Saturation:
    """A chase that explodes derives in seconds what takes minutes to write. With no limit, only its start is kept."""
    whole = kb.saturate(chase=chase, compiled_only=compiled_only, limits=limits)
    if whole.stopped is None or any(getattr(limits, field.name) is not None for field in fields(Limits)):
        return whole
    most = KEPT_FACTS + KEPT_PER_STATED_FACT * max(0, len(whole) - whole.derived)
    if whole.derived <= most:
        return whole
    whole.close()
    start = kb.saturate(chase=chase, compiled_only=compiled_only, limits=Limits(max_facts=most))
    start.stopped = whole.stopped._replace(cut_from=whole.derived)
    return start
