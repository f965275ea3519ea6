"""`dlgp query`."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from dlgp.api.answers import Answers, AnswerSets
from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.api.outputs import require_path, write_text
from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.logic.formulas import Span
from dlgp.render.answers.exactness import exactness_lines
from dlgp.render.answers.tables import open_table, unknown_lines
from dlgp.render.answers.writers import answer_pieces
from dlgp.runtime.diagnostics import Diagnostic

if TYPE_CHECKING:
    from dlgp.api.planning import QueryPlan


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  dlgp query rules.dlgp data/ -q '?(X) :- person(X).' --format csv"
    options.add_inputs(parser, required=False)
    options.add_queries(parser)
    parser.add_argument("--count", action="store_true", help="give only the number of answers")
    parser.add_argument(
        "--show-open", action="store_true", help="list the tuples that an incomplete result leaves open"
    )
    parser.add_argument("--show-unknown", action="store_true", help="list the rows that an empty cell keeps out")
    output = "write here, in the format of the extension; a folder gets a file for each query"
    parser.add_argument("-o", "--output", metavar="OUT", help=output)
    options.add_strategy(parser)
    parser.add_argument("--plan", action="store_true", help="show the methods, rules and engine, and do not run them")
    parser.add_argument("--profile", action="store_true", help="run, and add the plan with each rule's time and facts")
    options.add_store(parser)
    options.add_format(parser, "csv", "dlgp", "tsv", "parquet", "turtle", "ntriples", "sparql-json", "sparql-csv")
    parser.set_defaults(format=None)  # so that `--format text` can overrule an extension
    options.add_labels(parser)
    options.add_limits(parser)
    options.add_context(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    args.inputs = list(dict.fromkeys([*args.inputs, *(path for path, _ in args.source)]))
    console.empty = {"queries": []}
    out, to = _destination(args)
    context = options.context(args)
    if (args.plan or args.profile) and (context or args.source or args.show_rejected):
        args.usage_error("--plan and --profile do not apply under a context")
    if args.plan and not args.profile and (out or to not in ("text", "json")):
        args.usage_error("--plan gives no answers: it prints text or JSON, and takes no -o")
    kb = options.knowledge_base(args, console)
    plan = _plan(kb, args) if args.plan or args.profile else None
    if plan is None:
        results = kb.query_all(
            options.query_text(args),
            label=args.label,
            strategy=args.strategy,
            limits=options.limits(args),
            count=args.count,
            context=context,
            rejected=args.show_rejected,
            unknown=args.show_unknown,
        )
    elif plan.answers is not None:
        results = plan.answers
    else:
        console.report(kb.diagnostics)
        return _show(plan, args, console)
    console.report(kb.diagnostics)
    profile = {"plan": plan.to_json()} if plan else {}
    if to == "text" and (labels := options.labels(args, kb)):
        results = AnswerSets([found.with_labels(labels) for found in results], results.stopped)
    if not args.show_open and any(found.open for found in results):
        results = AnswerSets([replace(found, open=None) for found in results], results.stopped)
    if not args.show_unknown and to != "text" and any(found.unknown for found in results):
        results = AnswerSets([replace(found, unknown=None) for found in results], results.stopped)
    if not results:
        console.report([options.no_query(args)])
    if to in ("turtle", "ntriples") and any(value < 1 for found in results for value in found.confidence or ()):
        message = f"{to} holds only facts; left out: the confidences"
        console.report([Diagnostic("warning", "not-written", message, Span(out or "<stdout>", 1))])
    if out:
        _save(results, out, to, args.count, console)
        if console.json:
            return console.conclude(results.stopped, {"queries": list(map(_without_rows, results)), **profile})
    elif console.json:
        return console.conclude(results.stopped, {"queries": answer_pieces(results, to, args.count), **profile})
    else:
        console.stream(answer_pieces(results, to, args.count))
    if to not in ("text", "json"):  # the output is for the table or the facts alone
        for answers in results:
            for rejection in answers.rejected or ():
                console.note(f"[{answers.label}] {rejection}")
    for answers in results:
        unknown = unknown_lines(answers, "" if args.show_unknown else "--show-unknown")
        for lines in filter(None, map("\n".join, (open_table(answers), unknown))):
            text = f"[{answers.label}] {lines}"
            if to == "text" and not out:
                console.write(["", text])
            else:
                console.note(text)
    if (footer := list(exactness_lines(results))) and to == "text" and not out:
        console.write(["", *footer])
    elif footer and not console.json:
        console.note("\n".join(footer))
    if plan and to == "text" and not out:
        console.write(["", plan.to_text()])
    elif plan:
        console.note(plan.to_text())
    return console.conclude(results.stopped)


def _plan(kb: KnowledgeBase, args: argparse.Namespace) -> "QueryPlan":
    text, limits = options.query_text(args), options.limits(args)
    return kb.plan(
        text, label=args.label, strategy=args.strategy, limits=limits, profile=args.profile, count=args.count
    )


def _show(plan: "QueryPlan", args: argparse.Namespace, console: Console) -> int:
    found = plan.to_json()
    if not any(job["queries"] for job in found["jobs"]):
        console.report([options.no_query(args)])
    if not console.json:
        console.write([plan.to_text()])
    console.empty = {}  # no query was answered
    return console.finish("complete", {"plan": found})


def _destination(args: argparse.Namespace) -> tuple[str | None, str]:
    """The file or folder, if any, and the format. They are checked before the work is done."""
    if args.output in (None, "-"):
        if args.format == "parquet":
            args.usage_error("Parquet is not written to standard output: give -o OUT")
        return None, args.format or "text"
    from dlgp.render.answers.saving import answer_format

    require_path(args.output)
    return args.output, answer_format(args.output, args.format)


def _save(results: AnswerSets, out: str, to: str, count: bool, console: Console) -> None:
    from dlgp.render.answers.saving import save_answers

    if to != "json":
        console.report(save_answers(results, out, to, count))
        return
    whole = console.conclusion(results.stopped, {"queries": answer_pieces(results, to, count)})
    write_text(out, console.json_text(*whole))  # with the status, so that the file says whether it is complete


def _without_rows(answers: Answers) -> dict[str, object]:
    return replace(answers, rows=None, confidence=None).to_json()
