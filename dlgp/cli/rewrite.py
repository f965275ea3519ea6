"""`dlgp rewrite`."""

import argparse
from collections.abc import Sequence

from dlgp.api.rewriting import Rewriting, plain_rewritings
from dlgp.api.rewriting_queries import TARGETS
from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.render.rewritings import document, domain_warnings
from dlgp.render.sql import DIALECTS
from dlgp.render.words import plural


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  dlgp rewrite rules.dlgp -q '?(X) :- person(X).' --to sql"
    options.add_inputs(parser)
    options.add_queries(parser)
    parser.add_argument("--to", choices=TARGETS, default="ucq", help="default: ucq")
    parser.add_argument("--count", action="store_true", help="give only the number of rewritings")
    group = parser.add_argument_group("with --to sql")
    group.add_argument("--store", action=options.Once, metavar="URL", help="name the tables of this relational store")
    group.add_argument("--dialect", choices=DIALECTS, help="default: standard, for DuckDB, SQLite and PostgreSQL")
    group.add_argument("--schema", action="store_true", help="first create the tables that are read, if missing")
    group = parser.add_argument_group("with --to cypher")
    group.add_argument("--layout", choices=("edges", "atoms"), help="that of the Ladybug store; default: edges")
    options.add_format(parser, "dlgp")
    options.add_limits(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    if (args.dialect or args.schema) and args.to != "sql":
        args.usage_error("--dialect and --schema need --to sql")
    if args.store and args.to != "sql":
        args.usage_error("--store needs --to sql")
    if args.layout and args.to != "cypher":
        args.usage_error("--layout needs --to cypher")
    if args.format == "dlgp" and (args.count or args.to not in ("ucq", "pivotal", "datalog")):
        args.usage_error("--format dlgp needs --to ucq, pivotal or datalog, and no --count")
    console.empty = {"queries": []}
    kb = options.knowledge_base(args, console)
    results = kb.rewrite_all(options.query_text(args), label=args.label, to=args.to, limits=options.limits(args))
    console.report(kb.diagnostics)
    if not results:
        console.report([options.no_query(args)])
    if not args.count:  # in JSON, each rewriting is a text of its own
        texts = [[found] for found in results] if console.json else [results]
        console.report(warning for text in texts for warning in domain_warnings(plain_rewritings(text)))
    stopped = next((found.stopped for found in results if found.stopped), None)
    if console.json:
        entries = [found.to_json(args.count) for found in results]
        if args.to in ("sql", "sparql", "cypher") and not args.count:
            for entry, found in zip(entries, results, strict=True):
                entry["rewritings"] = [_text([found], args)]
        return console.conclude(stopped, {"queries": entries})
    if args.count:
        console.write(
            f"[{found.label}] {plural(found.count, 'rewriting')}" + " (incomplete)" * (not found.complete)
            for found in results
        )
    elif results:
        console.write([_text(results, args).removesuffix("\n")])
    return console.conclude(stopped)


def _text(results: Sequence[Rewriting], args: argparse.Namespace) -> str:
    dialect, layout = args.dialect or "standard", args.layout or "edges"
    return document(plain_rewritings(results), dialect=dialect, schema=args.schema, layout=layout, triples=args.triples)
