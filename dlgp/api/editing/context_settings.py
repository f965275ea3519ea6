"""The context and the confidences under which the shell answers queries."""

import os
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from dlgp.api.editing.editable import EditableKnowledgeBase
from dlgp.api.editing.files import shown_path

if TYPE_CHECKING:
    from dlgp.context.settings import Context


@dataclass(slots=True)
class Contexts:
    """What `.context` and `.source` have set."""

    context: "Context | None" = None
    sources: dict[str, float] = field(default_factory=dict)
    rejected: bool = False

    def loaded(self, kb: EditableKnowledgeBase) -> dict[str, float]:
        """A source that has been dropped counts again if an undo brings it back."""
        return {shown_path(path): value for path, value in self.sources.items() if kb.is_loaded(path)}

    def current(self, kb: EditableKnowledgeBase) -> "Context | None":
        sources = self.loaded(kb)
        if self.context is None and not sources:
            return None
        from dlgp.context.settings import Context, with_sources

        return with_sources(self.context or Context(), sources)

    def stored(self, sources: Collection[str]) -> None:
        """These have moved into a store. It has their confidences now, which only a context shows."""
        from dlgp.context.settings import Context

        if sources:
            self.sources, self.context = {}, self.context or Context()

    @property
    def file(self) -> str:
        return os.fspath((self.context and self.context.file) or "")

    def reread(self) -> "Context | None":
        """The context as its file now is."""
        return self.context and replace(self.context)
