"""The commands that show the rules at work: `.saturate`, `.check`, `.analyse` and `.graph`."""

import json
from typing import TYPE_CHECKING

from dlgp.api import checking
from dlgp.api.editing import chasing
from dlgp.api.outputs import write_text
from dlgp.render.words import Sizes, plural
from dlgp.repl.arguments import Arguments, UsageError
from dlgp.repl.editing import one_path
from dlgp.repl.listing import table
from dlgp.repl.shell import Shell
from dlgp.repl.stepping import variant_of

if TYPE_CHECKING:
    from dlgp import Analysis


def saturate(shell: Shell, arguments: Arguments) -> None:
    facts, derived, stopped = chasing.chase_all(shell.kb.state, shell.settings.limits, variant_of(arguments))
    outcome = "Stopped at" if stopped else "Saturated:"
    shell.conclude(f"{outcome} {plural(facts, 'fact')}, {derived:,} derived", stopped)


def check(shell: Shell, arguments: Arguments) -> None:
    report = checking.check(shell.kb.state)
    shell.report(report.diagnostics)
    found = plural(len(report.diagnostics), "warning" if report.ok else "problem")
    sizes = Sizes(**report.counts)
    shell.screen.say(f"{sizes if any(sizes) else 'No statements'}; {found}")
    if all(found.code != "not-stratified" for found in report.diagnostics):
        shell.screen.say(_analysis(shell).verdict)


def analyse(shell: Shell, arguments: Arguments) -> None:
    from dlgp.api.analysis import analysis_lines

    shell.screen.show(analysis_lines(_analysis(shell), shell.screen))


def classify(shell: Shell, arguments: Arguments) -> None:
    from dlgp.api import classifying
    from dlgp.render.hierarchy import summary, tree_lines

    path = one_path(arguments) if arguments.text else ""
    extension = path.lower().rpartition(".")[2]
    if path and extension not in ("json", "dot", "gv", "ttl"):
        raise UsageError(f"cannot write the hierarchy as {path}", "end the name in .json, .dot or .ttl")
    hierarchy = classifying.classify(shell.kb.state, shell.settings.limits)
    shell.report()
    if path:
        writers = {"json": lambda: json.dumps(hierarchy.to_json(), ensure_ascii=False), "ttl": hierarchy.to_turtle}
        text = writers[extension]() if extension in writers else hierarchy.to_dot(labels=shell.labels)
        write_text(path, [text, "\n"])
        shell.screen.confirm(f"Wrote {path}.")
    else:
        shell.screen.show(tree_lines(hierarchy, shell.screen, shell.labels))
    shell.conclude(summary(hierarchy), hierarchy.stopped)


def graph(shell: Shell, arguments: Arguments) -> None:
    analysis = _analysis(shell)
    if arguments.text:
        path = one_path(arguments)
        if not path.lower().endswith((".html", ".dot", ".gv")):
            raise UsageError(f"cannot draw the graph as {path}", "end the name in .html or .dot")
        drawing = analysis.to_html() if path.lower().endswith(".html") else analysis.to_dot()
        write_text(path, [drawing])
        shell.screen.confirm(f"Wrote {path}.")
        return
    if not analysis.rules:
        shell.screen.confirm("No rules.")
        return
    labels = [
        "".join(filter(str.isprintable, label))
        for label in (rule.label or f"r{place}" for place, rule in enumerate(analysis.rules, 1))
    ]
    targets: dict[int, list[int]] = {}
    for source, target in sorted(analysis.edges):
        targets.setdefault(source, []).append(target)
    rows, cycles = [], 0
    for members, _ in analysis.components:
        cyclic = len(members) > 1 or members[0] in targets.get(members[0], ())
        cycles += cyclic
        for rule in members:
            triggered = ", ".join(labels[target] for target in targets.get(rule, ()))
            rows.append((labels[rule], str(cycles) if cyclic else "", triggered))
    shell.screen.show(line.rstrip() for line in table(shell, ("rule", "cycle", "can trigger"), rows))


def _analysis(shell: Shell) -> "Analysis":
    from dlgp.api import analysing

    return analysing.analyse(shell.kb.state)
