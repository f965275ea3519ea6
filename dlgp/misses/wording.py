"""The warning `near-miss`."""

from collections.abc import Iterable, Iterator

from dlgp.logic.formulas import Query, Rule
from dlgp.logic.program import Program
from dlgp.logic.terms import is_variable
from dlgp.misses.loose_chase import NearMiss
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.syntax.lints import located
from dlgp.syntax.places import Lint
from dlgp.syntax.writer import Writer


def near_miss_warnings(program: Program, misses: Iterable[NearMiss]) -> list[Diagnostic]:
    """One for each constant or variable of a statement, with the first pair of spellings that was met."""
    first: dict[object, NearMiss] = {}
    for miss in misses:
        first.setdefault((id(miss.written), miss.term), miss)
    return located(program, _lints(first.values(), Writer(program.prefixes)))


def _lints(misses: Iterable[NearMiss], writer: Writer) -> Iterator[Lint]:
    for written, term, *spellings, _ in misses:
        wanted, found = (writer.term(str(one)) for one in spellings)
        if term == spellings[0]:
            message, hint = f"{wanted} does not match {found}, which differs only in its spelling", f"write {found}"
            hint += " for those rows"
        else:
            subject = f"the join on {term}" if is_variable(term) and term.isidentifier() else "a test"
            message = f"{subject} misses rows: {wanted} and {found} differ only in their spelling"
            hint = "spell them alike in the data, or compare numbers with == and texts with #str"
        if isinstance(written, Rule | Query):
            yield Lint("near-miss", message, hint, written, term=term)
        else:
            yield Lint("near-miss", message, hint, Query((), (), span=written.span), word=writer.term(term))
