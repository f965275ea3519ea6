"""The options that several commands share, and what they mean to the API."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar

from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.api.loading import EVALUATORS, QUOTINGS, ReadOptions, enforcing_timeout
from dlgp.cli.console import Console
from dlgp.logic.formulas import Span
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import Limits, SharedLimits, size_in_bytes

if TYPE_CHECKING:
    from dlgp import Context

Number = TypeVar("Number", int, float)


class Once(argparse.Action):
    """For an option that names an input, where keeping only the last would drop the others in silence."""

    def __call__(
        self, parser: argparse.ArgumentParser, args: argparse.Namespace, value: object, option: str | None = None
    ) -> None:
        if getattr(args, self.dest, None) not in (None, value):
            raise argparse.ArgumentError(self, "can be given only once")
        setattr(args, self.dest, value)


def add_inputs(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument("inputs", nargs="+" if required else "*", metavar="INPUT", help="a file, a folder, or -")
    group = parser.add_argument_group("reading")
    group.add_argument("--header", action="store_true", help="drop the first row of each CSV and TSV file")
    group.add_argument("--strings", action="store_true", help="read every cell as a string")
    quoting = "whether quotes enclose a table's cells, or are part of them (default: auto, by which a TSV file tells)"
    group.add_argument("--quoting", choices=QUOTINGS, default="auto", help=quoting)
    null = "take this cell of a CSV or TSV file, such as NA, for an empty one; may be repeated"
    group.add_argument("--null", action="append", metavar="TEXT", help=null)
    group.add_argument("--triples", action="store_true", help="read RDF as one ternary predicate")


def add_format(parser: argparse.ArgumentParser, *others: str) -> None:
    parser.add_argument("--format", choices=("text", "json", *others), default="text", help="default: text")


def add_queries(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-q",
        "--query",
        action="append",
        metavar="TEXT",
        help="this query, in dlgp or SPARQL, instead of the inputs' own",
    )
    parser.add_argument("--label", action="append", metavar="L", help="only the queries labelled L (repeatable)")


def add_labels(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--show-labels", action="store_true", help="in text, show each name's rdfs:label in its place")
    parser.add_argument("--label-language", metavar="TAG", help="the same, preferring this language to en")


def add_strategy(parser: argparse.ArgumentParser) -> None:
    from dlgp.api.answering import STRATEGIES

    parser.add_argument("--strategy", choices=STRATEGIES, default="auto", help="default: auto")


def add_store(parser: argparse.ArgumentParser) -> None:
    schemes = "memory:, duckdb:[PATH], sqlite:[PATH], postgresql://…, mysql://…, oxigraph:, ladybug: or spark:[PATH]"
    parser.add_argument("--store", action=Once, metavar="URL", help=f"{schemes} (default: chosen by size)")
    parser.add_argument("--evaluator", choices=EVALUATORS, default="native", help="default: the store's own language")


def add_timeout(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--timeout", type=_not_negative(float), metavar="SECONDS", help="reading included")


def add_limits(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("limits", "With none, a run that is not sure to end gets a default budget.")
    add_timeout(group)
    group.add_argument("--max-rounds", type=_not_negative(int), metavar="N", help="rounds of the chase or rewriting")
    group.add_argument("--max-facts", type=_not_negative(int), metavar="N", help="facts that the chase derives")
    group.add_argument("--max-rewritings", type=_not_negative(int), metavar="N", help="queries in one rewriting")
    group.add_argument("--memory-limit", type=_size, metavar="SIZE", help="as in 500MB or 2GB")


def add_context(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("context", "With any of these, each answer has a confidence.").add_argument
    add("--context", action=Once, metavar="FILE", help="constraints that the facts of an answer must meet")
    add(
        "--source",
        action="append",
        default=[],
        type=weighted_input,
        metavar="INPUT=CONFIDENCE",
        help="an input whose facts have this confidence instead of 1 (repeatable)",
    )
    add("--min-confidence", type=confidence, metavar="T", help="ignore the facts, and the answers, below T")
    add("--keep-sources", action="store_true", help="ignore no fact: apply --min-confidence only to the answers")
    add("--combine", choices=("min", "avg"), help="how the facts of a match give its confidence (default: min)")
    add("--validate", choices=("auto", "rewrite", "subqueries"), help="how constraints are checked (default: auto)")
    add("--show-rejected", action="store_true", help="list the answers that the context drops, and why")


def context(args: argparse.Namespace) -> "Context | None":
    values = args.context, args.min_confidence, args.combine, args.validate
    if not (args.source or args.keep_sources or args.show_rejected) and all(value is None for value in values):
        return None
    from dlgp import Context

    return Context(
        args.context,
        sources=dict(sorted(args.source)),  # the highest, for an input that is named twice
        min_confidence=args.min_confidence or 0,
        keep_sources=args.keep_sources,
        combine=args.combine or "min",
        validate=args.validate or "auto",
    )


def reading(args: argparse.Namespace) -> dict[str, Any]:
    """The options of `add_inputs` that were given, by the names that `load` and `ReadOptions` give them."""
    return {
        one.name: value for one in fields(ReadOptions) if (value := getattr(args, one.name)) not in (one.default, None)
    }


def labels(args: argparse.Namespace, kb: KnowledgeBase) -> dict[str, str]:
    return kb.labels(args.label_language or "en") if args.show_labels or args.label_language else {}


def query_text(args: argparse.Namespace) -> str | None:
    return "\n".join(args.query) if args.query else None


def no_query(args: argparse.Namespace) -> Diagnostic:
    hint, place = "add one to a file, or give it as -q '?(X) :- p(X).'", args.inputs[0] if args.inputs else "dlgp"
    return Diagnostic("warning", "no-query", "the inputs hold no query", Span(place, 1), hint)


def limits(args: argparse.Namespace) -> Limits:
    """Once `knowledge_base` has begun to read, the timeout counts from the start of the command."""
    given = {field.name: getattr(args, field.name, None) for field in fields(Limits)}
    return SharedLimits(start=args.start, **given) if hasattr(args, "start") else Limits(**given)


def knowledge_base(args: argparse.Namespace, console: Console, *, partial: bool = False) -> KnowledgeBase:
    """Load the inputs. The console closes the result, and reports its warnings when the command finishes."""
    if not args.inputs and not args.store:
        args.usage_error("give an INPUT or a --store")
    store, evaluator = getattr(args, "store", None), getattr(args, "evaluator", "native")
    args.start = console.start
    with enforcing_timeout(limits(args) if store else None):
        kb = console.own(KnowledgeBase(store=store, evaluator=evaluator, progress=console.progress))
    kb.load(*args.inputs, **reading(args), partial=partial, limits=limits(args))
    console.pending = lambda: kb.diagnostics
    return kb


def confidence(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected a number from 0 to 1, not {text!r}")


def weighted_input(text: str) -> tuple[str, float]:
    path, _, number = text.rpartition("=")
    with suppress(argparse.ArgumentTypeError):
        if path:
            return path, confidence(number)
    raise argparse.ArgumentTypeError(f"expected INPUT=CONFIDENCE, with a number from 0 to 1, not {text!r}")


def _size(text: str) -> int:
    try:
        return size_in_bytes(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _not_negative(kind: type[Number]) -> Callable[[str], Number]:
    def number(text: str) -> Number:
        if not (value := kind(text)) >= 0:
            raise argparse.ArgumentTypeError(f"must be zero or more, not {text}")
        return value

    return number
