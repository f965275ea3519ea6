"""The commands that show the rules at work: `.step`, `.saturate`, `.check`, `.analyse` and `.graph`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from dlgp import InconsistentError
from dlgp.api import checking
from dlgp.api.editing import chasing
from dlgp.api.editing.chasing import Round
from dlgp.api.editing.contents import Sizes
from dlgp.formats.output import replacing
from dlgp.logic.program import Program
from dlgp.repl.arguments import Arguments, UsageError
from dlgp.repl.editing import one_path
from dlgp.repl.listing import table
from dlgp.repl.naming import rule_labels
from dlgp.repl.shell import Shell
from dlgp.runtime.limits import LimitReached

if TYPE_CHECKING:
    from dlgp import Analysis


def step(shell: Shell, arguments: Arguments) -> None:
    text = arguments.text or "1"
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text)):
        raise UsageError(f"expected a number of rounds, not {text}")
    rounds: list[Round] = []
    reason, conflict = "", None
    try:
        while len(rounds) < int(text) and (not rounds or rounds[-1].effects):
            rounds.append(chasing.step(shell.kb.state, shell.settings.limits))
    except LimitReached as stop:
        reason = f"{stop}, so the next .step starts again"
    except InconsistentError as error:  # the rounds before it show how it came about
        conflict = error
    shell.screen.show(line for done in rounds for line in _round_lines(shell, done))
    if conflict:
        raise conflict
    shell.incomplete(reason)


def saturate(shell: Shell, arguments: Arguments) -> None:
    facts, derived, reason = chasing.warm(shell.kb.state, shell.settings.limits)
    outcome = "Stopped at" if reason else "Saturated:"
    shell.conclude(f"{outcome} {Sizes(facts) if facts else '0 facts'}, {derived:,} derived", reason)


def check(shell: Shell, arguments: Arguments) -> None:
    report = checking.check(shell.kb.state)
    shell.report(report.diagnostics)
    problems = len(report.diagnostics)
    found = f"{problems:,} {'warning' if report.ok else 'problem'}{'s' * (problems != 1)}"
    sizes = Sizes(**report.counts)
    shell.screen.say(f"{sizes if any(sizes) else 'No statements'}; {found}")
    shell.screen.say(_analysis(shell).verdict)


def analyse(shell: Shell, arguments: Arguments) -> None:
    verdict, *details = _analysis(shell).to_text().rstrip("\n").split("\n")
    shell.screen.show([shell.screen.paint(verdict, "bold"), *details])


def graph(shell: Shell, arguments: Arguments) -> None:
    analysis = _analysis(shell)
    if arguments.text:
        path = one_path(arguments)
        if not path.lower().endswith((".html", ".dot", ".gv")):
            raise UsageError(f"cannot draw the graph as {path}", "end the name in .html or .dot")
        drawing = analysis.to_html() if path.lower().endswith(".html") else analysis.to_dot()
        with replacing(path) as file:
            file.write(drawing)
        shell.screen.say(shell.screen.paint(f"Wrote {path}.", "faint"))
        return
    if not analysis.rules:
        shell.screen.say(shell.screen.paint("No rules.", "faint"))
        return
    labels = ["".join(filter(str.isprintable, label)) for label in rule_labels(Program(rules=list(analysis.rules)))]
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


def _round_lines(shell: Shell, done: Round) -> Iterator[str]:
    screen, writer = shell.screen, shell.writer
    if not done.effects:
        yield f"Saturated after {done.number} round{'s' * (done.number != 1)}: no rule adds anything."
        return
    added, merged = sum(len(one.added) for one in done.effects), sum(len(one.merged) for one in done.effects)
    gains = [str(Sizes(added))] * bool(added) + [f"{merged:,} equalit{'y' if merged == 1 else 'ies'}"] * bool(merged)
    yield screen.paint(f"Round {done.number} adds {' and '.join(gains)}.", "bold")
    for index, rule, atoms, pairs in done.effects:
        yield screen.code(writer.statement(replace(rule, label=rule.label or f"r{index + 1}")))
        plus = f"  {screen.paint('+', 'good')} "
        yield from (plus + screen.code(writer.atom(one)) for one in atoms)
        yield from (plus + screen.code(" = ".join(map(writer.term, pair))) for pair in pairs)
