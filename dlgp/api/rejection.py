"""The public form of the answers under a context, and of those that it drops."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from dlgp.api.answers import Answers, AnswerSets
from dlgp.render.answers.rejections import rejection_json, rejection_lines
from dlgp.results.answers import QueryResult
from dlgp.results.rejection import RejectedAnswer
from dlgp.runtime.stops import Stop


class Rejection(RejectedAnswer):
    """A tuple that the trusted facts would give as an answer, if the context allowed it."""

    __slots__ = ()

    def to_json(self) -> dict[str, Any]:
        return rejection_json(self)

    def __str__(self) -> str:
        return "\n".join(rejection_lines(self))


def answer_sets(results: Sequence[QueryResult], stopped: Stop | None) -> AnswerSets:
    """The public form of plain results. `stopped` is why consistency is not established."""
    answers = []
    for result in results:
        rejected = result.rejected and [Rejection(**_fields(one)) for one in result.rejected]
        answers.append(Answers(**_fields(result, rejected=rejected)))
    return AnswerSets(answers, stopped)


def _fields(value: QueryResult | RejectedAnswer, **changes: object) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)} | changes
