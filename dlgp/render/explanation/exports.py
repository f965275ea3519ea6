"""An explanation as JSON, as a Graphviz graph, and as dlgp. Proofs stay flat lists, so depth costs no stack."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dlgp.explanation.claims import Answer
from dlgp.explanation.failure import Failure
from dlgp.explanation.findings import Findings, QueryFindings, SubsumptionFindings
from dlgp.explanation.justification import Justification
from dlgp.logic.extended import ExtendedQuery
from dlgp.logic.formulas import Fact, Statement
from dlgp.render.answers.exactness import exactness_json
from dlgp.render.explanation.as_written import AsWritten
from dlgp.render.explanation.why_not import gap_json
from dlgp.render.explanation.wording import conclusion, conclusion_of, no_answer, nothing_to_explain, origin, why
from dlgp.render.markup import dot_label
from dlgp.syntax.extended_writer import ExtendedWriter
from dlgp.syntax.places import atoms_of
from dlgp.syntax.writer import Writer


def as_json(findings: Findings) -> dict[str, Any]:
    writer = AsWritten(findings, {})
    return {
        "conflict": _justification(findings.conflict, writer) if findings.conflict else None,
        "queries": [_query(found, findings, writer) for found in findings.queries],
        **exactness_json(findings.left_out),
    } | ({"subsumption": _subsumption(findings.subsumption, writer)} if findings.subsumption else {})


def _subsumption(found: SubsumptionFindings, writer: Writer) -> dict[str, Any]:
    return {
        "class": found.part.name,
        "below": found.whole and found.whole.name,
        "holds": True if found.justification else None if found.stopped else False,
        "explanation": found.justification and _justification(found.justification, writer),
    }


def _query(found: QueryFindings, findings: Findings, writer: Writer) -> dict[str, Any]:
    failure, written = found.failure, findings.written.get(found.query)
    outputs = written.answer if isinstance(written, ExtendedQuery) else found.query.answer
    return {
        "label": found.query.label,
        "variables": [one if isinstance(one, str) else ExtendedWriter(writer).argument(one) for one in outputs],
        "count": found.total,
        "complete": not found.unfinished,
        "explanations": [_justification(each, writer) for each in found.justifications],
        "failure": failure and _failure(failure, writer),
        "why_not": failure and failure.gap and gap_json(failure.gap, writer),
    }


def _failure(failure: Failure, writer: Writer) -> dict[str, Any]:
    atoms = list(map(ExtendedWriter(writer).literal, () if failure.matches else failure.literals or failure.part))
    instead = {"instead": list(map(list, failure.instead))} if failure.instead else {}
    return {"atoms": atoms, "unnamed": list(failure.unnamed), **instead}


def _justification(justification: Justification, writer: Writer) -> dict[str, Any]:
    claim, statements, proof, minimal, *_ = justification
    places: dict[Statement | None, int] = {statement: index for index, statement in enumerate(statements)}
    steps = [
        {
            "atom": conclusion_of(step, writer),
            "kind": step.kind,
            "statement": places.get(step.statement),
            "premises": list(step.premises),
            "invents": list(step.invents),
        }
        | ({"tuples": step.tuples} if step.aggregate else {})
        for step in (proof.steps if proof else ())
    ]
    if isinstance(claim, Answer):
        subject: dict[str, Any] = {"answer": list(claim.row)}
    else:
        subject = {"clash": claim.violation.clash and list(claim.violation.clash)}
    return subject | {
        "statements": [_statement(statement, writer) for statement in statements],
        "minimal": minimal,
        "proof": proof and {"roots": list(proof.roots), "steps": steps},
    }


def _statement(statement: Statement, writer: Writer) -> dict[str, Any]:
    span = statement.span
    return {
        "kind": "fact" if isinstance(statement, Fact) else type(statement).__name__.lower(),
        "label": statement.label,
        "text": writer.statement(replace(statement, label="")),
        "file": span and span.file,
        "line": span and span.line,
    }


def dot_lines(findings: Findings) -> Iterator[str]:
    """Arrows go from premises to conclusions."""
    writer = AsWritten(findings, findings.header.prefixes)
    yield from ["digraph explanation {", "  rankdir=BT;", "  node [shape=box];"]
    for number, (claim, _, proof, *_) in enumerate(findings.justifications()):
        label = [writer.statement(claim.query)] if isinstance(claim, Answer) else []
        yield f"  goal{number} [label={dot_label(*label, conclusion(findings, claim, writer))}, style=bold];"
        for index, step in enumerate(proof.steps if proof else ()):
            style = "filled" if step.kind == "fact" else "rounded"
            yield f"  s{number}_{index} [label={dot_label(conclusion_of(step, writer), why(step))}, style={style}];"
            yield from (f"  s{number}_{premise} -> s{number}_{index};" for premise in step.premises)
        yield from (f"  s{number}_{root} -> goal{number};" for root in (proof.roots if proof else ()))
    for number, found in enumerate(findings.queries):
        if not found.justifications:
            label = [writer.statement(found.query), *no_answer(found, writer)]
            yield f"  failure{number} [label={dot_label(*label)}, style=dashed];"
    if not findings.queries and not any(findings.justifications()):
        yield f"  label={dot_label(nothing_to_explain(findings, writer))};"
    yield "}"


def dlgp_lines(findings: Findings) -> Iterator[str]:
    """The statements behind the conflict or the first answer; failing that, the parts of the queries that fail."""
    writer = AsWritten(findings, findings.header.prefixes, runs=True)
    justification = next(findings.justifications(), None)
    lines: list[str] = []
    statements: list[Statement] = []
    if justification and justification.whole:
        yield _comment(f"{conclusion(findings, justification.claim, writer)}. This is all that it depends on.")
        yield from ExtendedWriter(writer).program(justification.whole)
        return
    if justification:
        claim = justification.claim
        statements += justification.statements
        lines += [f"{writer.statement(statement)}  {_comment(origin(statement))}" for statement in statements]
        if isinstance(claim, Answer):
            statements.append(claim.query)
            lines.append(writer.statement(claim.query))
        if justification.minimal:
            remark = "No statement can be dropped."
        elif not justification.stopped:
            remark = "These statements give it, and fewer may do."
        elif justification.proof or justification.statements:
            remark = "Incomplete: some statements may be superfluous."
        else:
            remark = "Incomplete: the statements behind this were not found."
        yield _comment(f"{conclusion(findings, claim, writer)}. {remark}")
    elif not findings.queries:
        yield _comment(nothing_to_explain(findings, writer))
    else:
        for found in findings.queries:
            lines.append(_comment(no_answer(found, writer)[0]))
            if found.failure and found.failure.part:
                statements.append(replace(found.query, answer=found.failure.unnamed, body=found.failure.part))
                lines.append(writer.statement(statements[-1]))
            elif found.failure and found.failure.literals and not found.failure.matches:
                lines.append(
                    ExtendedWriter(writer).statement(ExtendedQuery((), found.failure.literals, found.query.label))
                )
    used = {atom.predicate for statement in statements for atom in atoms_of(statement)}
    used |= findings.header.tops if findings.written else set()  # a `not` may name one
    yield from writer.header(replace(findings.header, tops=findings.header.tops & used))
    yield from lines


def _comment(text: str) -> str:
    return "% " + " ".join(text.splitlines())
