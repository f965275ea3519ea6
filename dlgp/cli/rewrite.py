"""`dlgp rewrite`."""

import argparse
from collections.abc import Sequence

from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.logic.formulas import Span
from dlgp.rewriting.sql import DIALECTS
from dlgp.rewriting.targets import TARGETS, Rewriting, cypher_text, document, domain_warnings, sparql_text, sql_script
from dlgp.runtime.diagnostics import Diagnostic


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  dlgp rewrite rules.dlgp -q '?(X) :- person(X).' --to sql"
    options.add_inputs(parser)
    options.add_queries(parser)
    parser.add_argument("--to", choices=TARGETS, default="ucq", help="default: ucq")
    parser.add_argument("--count", action="store_true", help="give only the number of rewritings")
    group = parser.add_argument_group("with --to sql")
    group.add_argument("--dialect", choices=DIALECTS, help="default: standard, for DuckDB, SQLite and PostgreSQL")
    group.add_argument("--schema", action="store_true", help="first create the tables that are read, if missing")
    group = parser.add_argument_group("with --to cypher")
    group.add_argument("--layout", choices=("edges", "atoms"), help="that of the Ladybug store; default: edges")
    options.add_format(parser, "dlgp")
    options.add_limits(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    if (args.dialect or args.schema) and args.to != "sql":
        args.usage_error("--dialect and --schema need --to sql")
    if args.layout and args.to != "cypher":
        args.usage_error("--layout needs --to cypher")
    if args.format == "dlgp" and (args.count or args.to not in ("ucq", "pivotal", "datalog")):
        args.usage_error("--format dlgp needs --to ucq, pivotal or datalog, and no --count")
    console.empty = {"queries": []}
    kb = options.knowledge_base(args, console)
    results = kb.rewrite_all(options.query_text(args), label=args.label, to=args.to, limits=options.limits(args))
    console.report(kb.diagnostics)
    if not results:
        hint = "add one to a file, or give it as -q '?(X) :- p(X).'"
        console.report([Diagnostic("warning", "no-query", "the inputs hold no query", Span(args.inputs[0], 1), hint)])
    if not args.count:  # in JSON, each rewriting is a text of its own
        texts = [[found] for found in results] if console.json else [results]
        console.report(warning for text in texts for warning in domain_warnings(text))
    reason = next((found.reason for found in results if found.reason), "")
    if console.json:
        entries = [found.to_json(args.count) for found in results]
        if args.to in ("sql", "sparql", "cypher") and not args.count:
            for entry, found in zip(entries, results, strict=True):
                entry["rewritings"] = [_text([found], args)]
        return console.conclude(reason, {"queries": entries})
    if args.count:
        console.write(f"[{found.label}] {_size(found.count, found.complete)}" for found in results)
    elif results:
        console.write([_text(results, args).removesuffix("\n")])
    return console.conclude(reason)


def _text(results: Sequence[Rewriting], args: argparse.Namespace) -> str:
    if args.to == "sql":
        return sql_script(results, args.dialect or "standard", schema=args.schema)
    if args.to == "cypher":
        return cypher_text(results, args.layout or "edges")
    return sparql_text(results, triples=args.triples) if args.to == "sparql" else document(results)


def _size(count: int, complete: bool) -> str:
    return f"{count:,} rewriting{'' if count == 1 else 's'}{'' if complete else ' (incomplete)'}"
