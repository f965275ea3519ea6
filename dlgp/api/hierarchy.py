"""The public result of `classify`."""

from collections.abc import Mapping
from typing import Any

from dlgp.render.hierarchy import dot_lines, hierarchy_json, summary, tree_lines, turtle_lines
from dlgp.render.painter import PLAIN
from dlgp.render.stops import sentence
from dlgp.results.hierarchy import ClassHierarchy


class Hierarchy(ClassHierarchy):
    """The classes, or unary predicates, in dlgp's spelling and sorted. `labels` come from `KnowledgeBase.labels`."""

    __slots__ = ()

    @property
    def reason(self) -> str:
        """`stopped` in words; empty if the result is complete."""
        return sentence(self.stopped)

    def to_text(self, *, labels: Mapping[str, str] = {}) -> str:
        return "\n".join([*tree_lines(self, PLAIN, labels), summary(self)])

    def to_json(self) -> dict[str, Any]:
        return hierarchy_json(self)

    def to_dot(self, *, labels: Mapping[str, str] = {}) -> str:
        return "\n".join(dot_lines(self, labels))

    def to_turtle(self) -> str:
        return "\n".join(turtle_lines(self))

    def __repr__(self) -> str:
        return f"<Hierarchy: {summary(self)}>"

    def __str__(self) -> str:
        return self.to_text()
