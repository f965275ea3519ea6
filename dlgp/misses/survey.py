"""Looking for what answers miss, in a sample of the facts.

Most calls end at a cheap test: no two terms that are compared are spelt alike, and no unknown cell can reach an answer.
Otherwise a `LooseChase` runs the statements, and its answers are compared with the real ones.
"""

import sys
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from typing import TYPE_CHECKING, NamedTuple

from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Predicate, Query
from dlgp.logic.program import FactSource
from dlgp.logic.terms import Row, Term, is_null
from dlgp.misses.outliner import Outliner
from dlgp.misses.outlines import Outline, Place, constants_of, watched_places
from dlgp.misses.samples import FEWEST_ROWS, MOST_ROWS, UNKNOWN, FirstRows, Sampler
from dlgp.misses.spellings import spelling_key
from dlgp.results.answers import UNBOUND, QueryResult, UnknownRows, held_rows

if TYPE_CHECKING:
    from dlgp.logic.extended import ExtendedQuery
    from dlgp.misses.loose_chase import LooseChase, Marks, NearMiss

FEW_ROWS = 1_000
MOST_PARTS = 50


class Missed(NamedTuple):
    near: "list[NearMiss]"
    unknown: list[UnknownRows | None]
    """For each query."""


class Survey:
    """The search on one program. It keeps its samples for later calls. With `thorough`, they are all the facts."""

    def __init__(self, program: ExtendedProgram, stored: Sequence[FactSource], *, thorough: bool = False) -> None:
        self.program, self._thorough = program, thorough
        self._outliner = Outliner(program)
        self._sampler = Sampler(program.pure, stored, sys.maxsize >> 1 if thorough else MOST_ROWS)
        self._spellings: tuple[set[Place], dict[str, Term], bool] = set(), {}, False
        """For the places last compared: a term for each key, and whether some key has two."""

    def missed(self, queries: "Sequence[Query | ExtendedQuery]", results: Sequence[QueryResult]) -> Missed | None:
        outlines, is_whole = self._outliner.outlines(queries)
        compared, shown = watched_places(outlines, len(queries))
        wanted = dict.fromkeys(atom.predicate for outline in outlines for atom in outline.atoms())
        some_empty = not all(result.count for result in results)
        samples = self._sampler.samples(wanted, self._outliner.reads, large_tables=some_empty)
        if self._sampler.unsampled:
            from dlgp.misses.probes import probes

            for predicate, read in list(probes(self._sampler.unsampled, outlines, samples)):
                samples[predicate].rows += self._sampler.table_rows(read, FEWEST_ROWS)
        has_gaps = any(at in samples[predicate].gaps for predicate, at in shown if predicate in samples)
        if not (has_gaps or self._may_miss(outlines, compared, samples)):
            return None
        from dlgp.misses.loose_chase import STEPS, LooseChase

        chase = LooseChase(samples, 1_000 * STEPS if self._thorough else STEPS)
        chase.run(outlines)
        is_whole &= chase.is_whole and all(sample.is_whole for sample in samples.values())
        pure = self.program.pure
        merges = self._outliner.equates or bool(pure.ontologies) or any(True for _ in pure.equalities())
        is_sound = is_whole or not any(outline.negations for outline in outlines)
        found = Missed([], [])
        for outline, result in zip(outlines, results, strict=False):
            loose = chase.derived.get(outline.head[0].predicate, {})
            is_checked = not merges or held_rows(result) is not None or not result.count
            found.near.extend(_near_misses(loose, result) if is_checked else ())
            rows = _unknown_rows(loose, result, merges) if is_checked and is_sound else []
            found.unknown.append(UnknownRows(rows, is_whole) if rows else None)
        if not (found.near or is_whole or any(result.count for result in results)):
            found.near.extend(_misses_of_parts(LooseChase(samples), outlines))
        return found

    def _may_miss(self, outlines: list[Outline], compared: set[Place], samples: Mapping[Predicate, FirstRows]) -> bool:
        if self._spellings[0] != compared:
            terms = set[Term]().union(*(samples[predicate].columns[at] for predicate, at in compared))
            by_key = dict(zip(map(spelling_key, terms), terms, strict=True))
            self._spellings = compared, by_key, len(by_key) < len(terms)
        _, by_key, has_twins = self._spellings
        constants = constants_of(outlines)
        keys = {spelling_key(term): term for term in constants}
        if has_twins or len(keys) < len(constants) or any(by_key.get(key, term) != term for key, term in keys.items()):
            return True
        computes = any(part.tests for outline in outlines for part in outline.parts())  # its results are in no sample
        return computes and sum(len(sample.rows) for sample in samples.values()) <= FEW_ROWS


def _near_misses(loose: "Mapping[Row, Marks]", result: QueryResult) -> "Iterator[NearMiss]":
    """Those that keep a tuple out of the real answer, or let one in."""
    from dlgp.misses.loose_chase import TOTAL, is_real

    rows = held_rows(result)
    for row, marks in loose.items():
        nulls = [term for term in row if is_null(term)]
        if all(isinstance(mark, str) for mark in marks) or not all(null.startswith(TOTAL) for null in nulls):
            continue
        can_tell = rows is not None and not nulls
        if not can_tell or _is_among(row, rows or ()) == is_real(marks):
            misses = (mark for mark in marks if not isinstance(mark, str) and mark.is_surplus == is_real(marks))
            yield from sorted(misses, key=lambda miss: miss[1:])


def _is_among(row: Row, rows: Sequence[Row]) -> bool:
    """The rows must be sorted."""
    at = bisect_left(rows, "\t".join(row), key="\t".join)
    return at < len(rows) and rows[at] == row


def _unknown_rows(loose: "Mapping[Row, Marks]", result: QueryResult, merges: bool) -> list[Row]:
    """The rows that are no answers only because of an unknown cell.

    With `merges`, an equality may have given the cell a value. A row that agrees with a real answer is then left out.
    """
    found = []
    answers: dict[tuple[int, ...], set[Row]] = {}
    for row, marks in loose.items():
        nulls = [term for term in row if is_null(term)]
        if not (nulls and all(null.startswith(UNKNOWN) for null in nulls)):
            continue
        if not all(mark == "gap" or (not isinstance(mark, str) and mark.is_surplus) for mark in marks):
            continue
        known = tuple(at for at, term in enumerate(row) if not is_null(term))
        if merges and known not in answers:
            answers[known] = {tuple(answer[at] for at in known) for answer in held_rows(result) or ()}
        if not (merges and tuple(row[at] for at in known) in answers[known]):
            found.append(tuple(UNBOUND if is_null(term) else term for term in row))
    return sorted(found)


def _misses_of_parts(chase: "LooseChase", outlines: Sequence[Outline]) -> "Iterator[NearMiss]":
    """The samples of several large tables seldom join. So try each atom, and each two that share a variable."""
    parts = (
        Outline(outline.written, (), atoms)
        for outline in outlines
        for size in (1, 2)
        for atoms in combinations(outline.body, size)
        if size == 1 or set(atoms[0].terms) & set(atoms[1].terms)
    )
    for part in islice(parts, MOST_PARTS):
        matches = [marks for _, marks in chase.matches(part)]
        if matches and all(matches):
            yield from (mark for mark in matches[0] if not isinstance(mark, str))
