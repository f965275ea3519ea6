"""The public form of an answer that a context drops."""

from typing import Any

from dlgp.render.answers.rejections import rejection_json, rejection_lines
from dlgp.results.rejection import RejectedAnswer


class Rejection(RejectedAnswer):
    """A tuple that the trusted facts would give as an answer, if the context allowed it."""

    __slots__ = ()

    def to_json(self) -> dict[str, Any]:
        return rejection_json(self)

    def __str__(self) -> str:
        return "\n".join(rejection_lines(self))
