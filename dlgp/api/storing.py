"""Writing facts to a store, and telling what does not pass between a store and a program."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from typing import TypeAlias

from dlgp.engines.store_protocol import Database, Live, PartlyReadable, Store, StoredFacts
from dlgp.logic.formulas import Query, Span, Statement
from dlgp.logic.program import Program
from dlgp.logic.terms import is_null
from dlgp.reasoning.engine_choice import EngineChoice
from dlgp.runtime.diagnostics import Diagnostic, DlgpError, InputError
from dlgp.runtime.limits import Budget, Limits
from dlgp.stores.deadline import enforcing_timeout
from dlgp.stores.urls import is_temporary, open_store, store_error
from dlgp.syntax.writer import Writer
from dlgp.transform.relevance import Relevance, predicates_of

Part: TypeAlias = tuple[Program, float]
"""A program, and the confidence of its facts."""
_GIVE_AGAIN = "give their file again when you query: dlgp query FILE --store URL"


@contextmanager
def snapshot(engines: EngineChoice, limits: Limits | None) -> Iterator[bool]:
    """Let a block see one state of the engines' store. It gives whether what was read before is out of date."""
    database = engines.database
    with (
        enforcing_timeout(limits),
        database.snapshot() if isinstance(database, Live) else nullcontext(False) as outdated,
    ):
        yield outdated


def persist(engines: EngineChoice, url: str | None, parts: Sequence[Part], budget: Budget) -> int:
    """Write to the store at the URL, or else to that of the engines. Returns how many facts were new."""
    if url is not None:
        require_lasting(url)
        return write(url, parts, budget)
    if not isinstance(store := engines.store, str):
        if store is None:
            raise DlgpError("this knowledge base has no store, so give the URL of one")
        return write(store, parts, budget)
    require_lasting(store)
    engines.close()
    try:
        return write(store, parts, budget)
    finally:
        engines.connect()


def write(store: "str | Store", parts: Sequence[Part], budget: Budget) -> int:
    if isinstance(store, str):
        with closing(open_store(store, write=True)) as database:
            return database.load(parts, budget)
    if isinstance(store, Database):
        return store.load(parts, budget)
    return _add(store, parts)


def _add(store: Store, parts: Sequence[Part]) -> int:
    """A bare store has no transaction, so all that could fail on our side is tried before the first row goes in."""
    for program, confidence in parts:
        for left, right, _ in program.equalities():
            raise DlgpError(f"this store keeps only atoms, so it cannot keep the equality {left} = {right}")
        if confidence < 1:
            raise DlgpError(f"this store keeps only atoms, so it cannot keep the confidence {confidence:g}")
        for source in program.sources:
            source.count()
    names = [term for term in store.terms() if is_null(term)]
    number = max((int(digits) for name in names if (digits := name[3:].partition("_")[0]).isdecimal()), default=0)
    scoped = (program.batches(None, f"k{number + 1}_{place}") for place, (program, _) in enumerate(parts))
    return sum(store.add(predicate, rows) for batches in scoped for predicate, rows in batches)


def require_lasting(url: str) -> None:
    if is_temporary(url):
        raise store_error(
            url, "this store is temporary, so it would keep nothing", "give a path, as in duckdb:facts.db"
        )


def unstored(program: Program) -> list[Diagnostic]:
    """Warnings about what the program has, and no store keeps."""
    return [*_unstored_statements(program), *_unstored_annotations(program)]


def undumped(stored: Program) -> list[Diagnostic]:
    """Warnings about what a store has, and no format keeps."""
    return [
        Diagnostic("warning", "not-written", "the store's confidences are not written", Span(source.name, 1))
        for source in stored.sources
        if isinstance(source, StoredFacts) and source.lowest_confidence() < 1
    ]


def require_readable(stored: Program, program: Program, queries: Sequence[Query]) -> None:
    """A table that cannot be read is not an empty one, so nothing that depends on it may be called complete."""
    for source in stored.sources:
        if isinstance(source, PartlyReadable) and (unreadable := source.unreadable):
            bodies = [query.body for query in queries] + [check.body for check in program.constraints]
            bodies += [rule.body for rule in Relevance(program.rules).rules(bodies)]
            if names := sorted(unreadable.keys() & {found.name for found in predicates_of(bodies)}):
                raise InputError(replace(unreadable[name], severity="error") for name in names)


def _unstored_annotations(program: Program) -> Iterator[Diagnostic]:
    """Those that an ontology holds back until a query asks for them."""
    for ontology in program.ontologies:
        for file, found in ontology.annotation_properties():
            if names := sorted(map(Writer(program.prefixes).term, found)):
                listed = ", ".join(names[:3]) + ", …" * (len(names) > 3)
                message = f"some annotations of this ontology are not stored: {listed}"
                yield Diagnostic("warning", "not-stored", message, Span(file, 1), _GIVE_AGAIN)


def _unstored_statements(program: Program) -> list[Diagnostic]:
    kinds: dict[str, Sequence[Statement]]
    kinds = {"rules": program.rules, "constraints": program.constraints, "queries": program.queries}
    present = {kind: statements[0] for kind, statements in kinds.items() if statements}
    if not present:
        return []
    *others, last = present
    message = f"only facts are stored, not {', '.join(others)}{' or ' * bool(others)}{last}"
    span = next(iter(present.values())).span or Span("<input>", 1)
    return [Diagnostic("warning", "not-stored", message, span, _GIVE_AGAIN)]


def split_by_confidence(program: Program, weighted: Sequence[Part]) -> list[Part]:
    """The program in parts, most trusted first. `weighted` are those parts of it that have a confidence."""
    rest = without(program, [part for part, _ in weighted])
    return sorted([(rest, 1.0), *weighted], key=lambda part: -part[1])


def without(program: Program, parts: Sequence[Program]) -> Program:
    """The program, less the very facts and sources of the parts."""
    gone = {id(item) for part in parts for item in (*part.facts, *part.sources)}
    facts = [fact for fact in program.facts if id(fact) not in gone]
    return replace(program, facts=facts, sources=[source for source in program.sources if id(source) not in gone])
