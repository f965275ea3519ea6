"""`dlgp check`."""

import argparse
from typing import TYPE_CHECKING

from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.logic.formulas import Span
from dlgp.runtime.diagnostics import Diagnostic, has_errors

if TYPE_CHECKING:
    from dlgp.analysis.analyser import Analysis
    from dlgp.analysis.classes import Property

KINDS = ("facts", "rules", "constraints", "queries")
REQUIREMENTS = {"fes": "that the chase ends", "fus": "that rewriting ends", "bts": "BTS", "decidable": "decidability"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  dlgp check rules.dlgp data/ --strict --require fes"
    options.add_inputs(parser)
    parser.add_argument("--strict", action="store_true", help="fail on warnings too")
    parser.add_argument(
        "--require", choices=REQUIREMENTS, action="append", help="fail unless the rules are shown to be so (repeatable)"
    )
    options.add_format(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    console.empty = {"counts": dict.fromkeys(KINDS, 0), "verdict": None}
    kb = options.knowledge_base(args, console, partial=True)
    report = kb.check()
    console.report(report.diagnostics)
    verdict = None
    # Some rules may be missing after an error, so a promise about the rest would mislead.
    if not has_errors(report.diagnostics):
        analysis = kb.analyse()
        verdict = analysis.verdict
        console.report(_unmet(analysis, name) for name in args.require or () if not getattr(analysis, name))

    errors = sum(found.severity == "error" for found in console.diagnostics)
    warnings = len(console.diagnostics) - errors
    statements = ", ".join(_counted(report.counts[kind], kind) for kind in KINDS)
    problems = f"{_counted(errors, 'errors')}, {_counted(warnings, 'warnings')}"
    refused = bool(args.strict and warnings)
    console.write(
        [
            f"{statements}; {problems}" + (", which --strict does not allow" if refused else ""),
            verdict or "Fix the errors to learn whether reasoning is sure to end.",
        ]
    )
    payload = {"counts": dict(report.counts), "verdict": verdict}
    return console.finish("error" if errors or refused else "complete", payload)


def _unmet(analysis: "Analysis", name: "Property") -> Diagnostic:
    witness = analysis.obstacles[name]
    message = f"--require {name}: no test proves {REQUIREMENTS[name]}: {witness.text}"
    hint = "dlgp analyse shows each class, and why the rules are not in it"
    span = analysis.rules[witness.rules[0]].span or Span("dlgp", 1)
    return Diagnostic("error", "requirement-not-met", message, span, hint, witness.excerpt)


def _counted(number: int, plural: str) -> str:
    singular = "query" if plural == "queries" else plural[:-1]
    return f"{number:,} {singular if number == 1 else plural}"
