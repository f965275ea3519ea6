"""`dlgp check`."""

import argparse
from typing import TYPE_CHECKING

from dlgp.cli import options
from dlgp.cli.console import Console
from dlgp.logic.formulas import Span
from dlgp.render.words import Sizes, plural
from dlgp.runtime.diagnostics import Diagnostic, has_errors

if TYPE_CHECKING:
    from dlgp.analysis.classes import Property
    from dlgp.api.analysis import Analysis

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
    console.empty = {"counts": Sizes()._asdict(), "verdict": None}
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
    statements = ", ".join(Sizes(**report.counts).phrases())
    problems = f"{plural(errors, 'error')}, {plural(warnings, 'warning')}"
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
