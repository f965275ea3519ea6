"""The public result of `explain`."""

from collections.abc import Iterator, Mapping
from typing import Any

from dlgp.explanation.findings import Findings
from dlgp.render.explanation.exports import as_json, dlgp_lines, dot_lines
from dlgp.render.explanation.text import text_lines
from dlgp.render.markup import elements
from dlgp.render.painter import PLAIN, Painter
from dlgp.render.stops import sentence
from dlgp.runtime.stops import Stop


class Explanation:
    """Proofs of answers or of a subsumption, the part of a query that fails, or a minimal conflict."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    @property
    def inconsistent(self) -> bool:
        """Whether the inputs have no model. The explanation is then a conflict, whatever was asked."""
        return self._findings.conflict is not None

    @property
    def stopped(self) -> Stop | None:
        """Why an answer, a proof or minimality is not established; None if all is."""
        return self._findings.stopped

    @property
    def reason(self) -> str:
        """`stopped` in words; empty if the result is complete."""
        return sentence(self.stopped)

    @property
    def complete(self) -> bool:
        return not self.stopped

    def to_text(self, *, labels: Mapping[str, str] = {}) -> str:
        return "\n".join(text_lines(self._findings, PLAIN, labels))

    def to_json(self) -> dict[str, Any]:
        return as_json(self._findings)

    def to_dot(self) -> str:
        return "\n".join(dot_lines(self._findings))

    def to_dlgp(self) -> str:
        """A part of the input that still gives the conflict or the first answer, and has no statement to spare."""
        return "\n".join(dlgp_lines(self._findings))

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<Explanation: {next(text_lines(self._findings, PLAIN), '')} ({self.reason or 'complete'})>"

    def _repr_html_(self) -> str:
        return elements("pre", [self.to_text()])


def explanation_lines(explanation: Explanation, painter: Painter, labels: Mapping[str, str]) -> Iterator[str]:
    """The lines of `to_text`, styled for a terminal."""
    return text_lines(explanation._findings, painter, labels)
