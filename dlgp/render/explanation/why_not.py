"""Why a body has no match, as a tree and as JSON."""

from collections.abc import Iterator
from typing import Any

from dlgp.explanation.why_not import FailedLiteral
from dlgp.logic.extended import Comparison, ExtendedRule, Negation
from dlgp.logic.formulas import Atom, Predicate, Rule
from dlgp.render.words import place, plural
from dlgp.syntax.extended_writer import ExtendedWriter
from dlgp.syntax.writer import Writer


def gap_rows(
    gap: FailedLiteral, writer: Writer, lead: str = "  ", indent: str = "  "
) -> Iterator[tuple[str, str, str]]:
    """Each line's branches, dlgp and remark."""
    yield lead, ExtendedWriter(writer).literal(gap.literal), _remark(gap, writer)
    for at, (rule, below) in enumerate(gap.rules):
        branch, under = ("├─ ", "│  ") if at + 1 < len(gap.rules) else ("└─ ", "   ")
        remark = place(rule) if below else f"{place(rule)}: it applies, but gives a null or another value"
        yield indent + branch, _rule_text(rule, writer), remark.removeprefix(": ")
        if below:
            yield from gap_rows(below, writer, indent + under + "└─ ", indent + under + "   ")


def says_more(gap: FailedLiteral) -> bool:
    """Whether it adds anything to naming the part that fails."""
    return bool(gap.rules or gap.meant or not gap.defined)


def gap_json(gap: FailedLiteral, writer: Writer) -> dict[str, Any]:
    rules = [
        {"rule": _rule_text(rule, writer), "fails": below and gap_json(below, writer)} for rule, below in gap.rules
    ]
    return {"literal": ExtendedWriter(writer).literal(gap.literal), "reason": _remark(gap, writer), "rules": rules}


def _rule_text(rule: Rule | ExtendedRule, writer: Writer) -> str:
    return writer.statement(rule) if isinstance(rule, Rule) else ExtendedWriter(writer).statement(rule)


def _remark(gap: FailedLiteral, writer: Writer) -> str:
    if gap.joins:
        return "none of its matches fits the literals before it"
    text = "is false" if isinstance(gap.literal, Comparison | Negation) else "has no match"
    if gap.others:
        text += f", as for {plural(gap.others, 'other choice')} of values"
    if not gap.defined and isinstance(gap.literal, Atom):
        text = f"no fact or rule has {writer.term(gap.literal.predicate.name)}/{gap.literal.predicate.arity}"
    if isinstance(gap.meant, Predicate):
        text += f"; did you mean {writer.term(gap.meant.name)}/{gap.meant.arity}?"
    elif gap.meant:
        text += f", but {writer.atom(gap.meant)} holds"
    return text + f" ({plural(gap.unlisted, 'rule')} not followed)" * bool(gap.unlisted)
