"""The phrases that the formats of an explanation share."""

from dlgp.explanation.claims import Answer, Claim
from dlgp.explanation.findings import SUPPOSED, Findings, QueryFindings, SubsumptionFindings
from dlgp.explanation.proof import ProofStep
from dlgp.logic.formulas import Constraint, Statement
from dlgp.logic.terms import Row, is_literal
from dlgp.owl.members import BY_VALUE, ENTAILED
from dlgp.render.words import place, plural
from dlgp.syntax.extended_writer import ExtendedWriter
from dlgp.syntax.writer import Writer

_REMARKS = {
    "test": "test",
    "computed": "computed",
    "absent": "absent: nothing known matches",
    "row": "row of the table",
    "tuple": "aggregated",
}
_UNSTATED = {SUPPOSED: "supposed", ENTAILED: "entailed by the ontology", BY_VALUE: "true of the value"}
"""By their labels, the facts that no input states."""


def origin(statement: Statement) -> str:
    return place(statement) or _UNSTATED.get(statement.label, "the input")


def cite(statement: Statement) -> str:
    label = " ".join(statement.label.split())
    return f"[{label}] {origin(statement)}" if label else origin(statement)


def conclusion_of(step: ProofStep, writer: Writer) -> str:
    if step.literal:
        return ExtendedWriter(writer).literal(step.literal)
    if step.aggregate:
        return f"{ExtendedWriter(writer).argument(step.aggregate)} = {writer.term(step.atom.terms[0])}"
    return row_text(step.atom.terms, writer) if step.kind == "tuple" else writer.atom(step.atom)


def why(step: ProofStep) -> str:
    if step.kind in _REMARKS:
        return _REMARKS[step.kind]
    if step.kind == "aggregate":
        shown = f", of which {len(step.premises)} are shown" * (len(step.premises) < step.tuples)
        return f"over {plural(step.tuples, 'distinct tuple')}{shown}"
    if step.kind == "equality":
        return "by equality"
    if step.kind == "top":
        return "by @top" + (f", named at {cite(step.statement)}" if step.statement else "")
    if step.statement and step.statement.label in _UNSTATED and not step.statement.span:
        return origin(step.statement)
    invents = f", which invents {', '.join(step.invents)}" if step.invents else ""
    return f"{step.kind} {cite(step.statement) if step.statement else ''}{invents}"


def row_text(row: Row, writer: Writer) -> str:
    return "(" + ", ".join(map(writer.term, row)) + ")"


def headline(claim: Claim, writer: Writer) -> str:
    if isinstance(claim, Answer):
        return f"{row_text(claim.row, writer)} is an answer" if claim.row else "The query is true"
    violated, clash = claim.violation.statement, claim.violation.clash
    if clash:
        why_not = "" if all(map(is_literal, clash)) else " under @una"
        return f"Inconsistent: {' and '.join(map(writer.term, clash))} cannot be equal{why_not}, yet they are"
    assert isinstance(violated, Constraint)
    return f"Inconsistent: the constraint {cite(violated)} is violated"


def conclusion(findings: Findings, claim: Claim, writer: Writer) -> str:
    """What a justification of the claim shows."""
    return verdict_on(findings.subsumption, writer) if findings.subsumption else headline(claim, writer)


def verdict_on(found: SubsumptionFindings, writer: Writer) -> str:
    part = writer.term(found.part.name)
    asked = f"{part} is below {writer.term(found.whole.name)}" if found.whole else f"{part} is unsatisfiable"
    if found.justification is None:
        return f"It was not found that {asked}, but it may be" if found.stopped else f"It does not follow that {asked}"
    if found.whole and not isinstance(found.justification.claim, Answer):
        return f"{asked}, since it is unsatisfiable"
    return asked


def no_answer(found: QueryFindings, writer: Writer) -> list[str]:
    """What to say of a query for which there is nothing to prove."""
    asked, failure = row_text(found.asked, writer) if found.asked else "", found.failure
    if failure is None:
        return [f"{asked} was not found to be an answer, but may be one." if asked else "No answer was found so far."]
    verdict = f"{asked} is no answer" if asked else "No answer" if found.query.answer else "The query is false"
    if failure.instead:
        return [f"{verdict}. Its group gives {', '.join(row_text(row, writer) for row in failure.instead)}."]
    if failure.matches:
        why_not = "gives these terms" if asked else "gives a known value to each answer term"
        return [f"{verdict}. The body has matches, but none {why_not}."]
    if failure.literals:
        return [f"{verdict}. This part already has no match:", "  " + ExtendedWriter(writer).literals(failure.literals)]
    if not failure.part:
        return [f"{verdict}: it holds a constant that is in no fact or rule."]
    part = "  " + writer.atoms(failure.part)
    if failure.unnamed:
        names = " or ".join(failure.unnamed)
        return [f"{verdict}. This part has matches, but each has a null for {names}, and answers are constants:", part]
    return [f"{verdict}. This part already has no match:", part]


def nothing_to_explain(findings: Findings, writer: Writer) -> str:
    if findings.subsumption:
        return verdict_on(findings.subsumption, writer) + "."
    if findings.unchecked:
        return "No conflict was found so far, and the inputs hold no query."
    return "The inputs are consistent and hold no query, so there is nothing to explain."
