"""An explanation as text: a tree for each proof, then the statements that it applies."""

from collections import Counter
from collections.abc import Iterator, Mapping

from dlgp.explanation.claims import Conflict
from dlgp.explanation.findings import Findings, QueryFindings
from dlgp.explanation.justification import Justification
from dlgp.explanation.proof import Proof
from dlgp.logic.formulas import Fact
from dlgp.render.answers.exactness import left_out_lines
from dlgp.render.explanation.as_written import AsWritten
from dlgp.render.explanation.why_not import gap_rows, says_more
from dlgp.render.explanation.wording import (
    conclusion,
    conclusion_of,
    headline,
    no_answer,
    nothing_to_explain,
    origin,
    row_text,
    why,
)
from dlgp.render.painter import Painter
from dlgp.syntax.writer import Writer

MAX_DEPTH = 12
"""A deeper branch goes on below, as a tree of its own."""
MAX_PADDING = 76


def text_lines(findings: Findings, painter: Painter, labels: Mapping[str, str] = {}) -> Iterator[str]:
    writer = AsWritten(findings, findings.header.prefixes, labels)
    if not findings.queries and (only := next(findings.justifications(), None)):
        yield from _justification(only, conclusion(findings, only.claim, writer), writer, painter)
    elif not findings.queries:
        yield nothing_to_explain(findings, writer)
    for index, found in enumerate(findings.queries):
        if index:
            yield ""
        yield from _query(found, writer, painter)
    if findings.left_out:
        yield from ["", *left_out_lines(findings.left_out, "this", "explain")]
        yield "This holds for the translated part of the ontology."


def _query(found: QueryFindings, writer: Writer, painter: Painter) -> Iterator[str]:
    yield painter.code(writer.statement(found.query))
    if not found.justifications:
        yield from ["", *no_answer(found, writer)]
        if found.failure and found.failure.gap and (says_more(found.failure.gap) or found.failure.literals[1:]):
            yield "Why:"
            yield from _aligned(list(gap_rows(found.failure.gap, writer)), painter)
    for justification in found.justifications:
        yield from ["", *_justification(justification, headline(justification.claim, writer), writer, painter)]
    shown = len(found.justifications)
    if found.asked is None and found.total > shown and not isinstance(claim := found.justifications[0].claim, Conflict):
        example = row_text(claim.row, writer)[1:-1].replace("'", "'\\''")
        total = f"{'at least ' * bool(found.unfinished)}{found.total:,}"
        yield from ["", f"Explained {shown} of {total} answers. Choose one as in: --answer '{example}'"]


def _justification(justification: Justification, shown: str, writer: Writer, painter: Painter) -> Iterator[str]:
    claim, statements, proof, minimal, stopped, _ = justification
    if proof:
        yield shown + (":" if proof.roots else ".")
        yield from _aligned(list(_tree(proof, writer)), painter)
    else:
        yield shown + ", but no proof was found in time."
    if isinstance(claim, Conflict):
        title = "These statements conflict" + (", and none can be dropped:" if minimal else ":")
    elif proof:
        title, statements = "Rules:", [statement for statement in statements if not isinstance(statement, Fact)]
    else:
        title = "It follows from:"
    if statements:
        yield title
        yield from _aligned([("  ", writer.statement(one), origin(one)) for one in statements], painter)
    if justification.statements and not minimal and stopped:
        yield "Some of the statements used may be superfluous."


def _tree(proof: Proof, writer: Writer) -> Iterator[tuple[str, str, str]]:
    """Each line's branches, atom and remark. A step with premises is drawn once, and numbered if it is referred to."""
    steps = proof.steps
    uses = Counter([*proof.roots, *(premise for step in steps for premise in step.premises)])
    numbers: dict[int, int] = {}
    trees = [(root, False) for root in proof.roots]
    for root, continued in trees:  # grows as it is read
        stack = [(root, "  ", "  ", 0)]
        while stack:
            index, lead, indent, depth = stack.pop()
            step = steps[index]
            atom = conclusion_of(step, writer)
            if index in numbers and (depth or not continued):
                yield lead, atom, f"see #{numbers[index]}"
                continue
            if step.premises and (uses[index] > 1 or depth == MAX_DEPTH):
                numbers.setdefault(index, len(numbers) + 1)
                if depth == MAX_DEPTH:
                    trees.append((index, True))
                    yield lead, atom, f"see #{numbers[index]}"
                    continue
            yield lead, atom, f"#{numbers[index]}: {why(step)}" if index in numbers else why(step)
            for at, premise in enumerate(reversed(step.premises)):
                stack.append((premise, indent + ("├─ " if at else "└─ "), indent + ("│  " if at else "   "), depth + 1))


def _aligned(rows: list[tuple[str, str, str]], painter: Painter) -> Iterator[str]:
    """Each row is a margin, some dlgp and a remark. The remarks start in one column."""
    lengths = [len(lead) + len(code) for lead, code, _ in rows]
    width = max((length for length in lengths if length <= MAX_PADDING), default=0)
    for (lead, code, remark), length in zip(rows, lengths, strict=True):
        padding = " " * (width - length)
        yield painter.paint(lead, "faint") + painter.code(code) + painter.paint(f"{padding}   {remark}", "faint")
