"""`.step`: the chase, or the rewriting of a query, one round at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from dlgp import InconsistentError
from dlgp.api.editing import chasing
from dlgp.api.editing.chasing import RewritingStep, Round, Variant
from dlgp.logic.formulas import Rule
from dlgp.render.words import plural
from dlgp.repl.arguments import Arguments, UsageError
from dlgp.repl.shell import Question, Shell
from dlgp.runtime.limits import LimitReached


def step(shell: Shell, arguments: Arguments) -> None:
    text = arguments.text or "1"
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text)):
        raise UsageError(f"expected a number of rounds, not {text}", "to step a rewriting: .rewrite --step QUERY")
    rounds: list[Round] = []
    stopped = conflict = None
    try:
        while len(rounds) < int(text) and (not rounds or rounds[-1].effects):
            rounds.append(chasing.step(shell.kb.state, shell.settings.limits, variant_of(arguments)))
    except LimitReached as reached:
        stopped = reached.stop
    except InconsistentError as error:  # the rounds before it show how it came about
        conflict = error
    shell.screen.show(line for done in rounds for line in _round_lines(shell, done))
    if conflict:
        raise conflict
    shell.incomplete(stopped, ", so the next .step starts again")


def step_rewriting(shell: Shell, question: Question) -> None:
    shell.last_query = question
    try:
        done = chasing.step_rewriting(shell.kb.state, question.text, question.label, shell.settings.limits)
    except LimitReached as reached:
        shell.incomplete(reached.stop)
    else:
        shell.screen.show(_rewriting_lines(shell, done))


def variant_of(arguments: Arguments) -> Variant | None:
    return cast(Variant | None, arguments.options.get("--chase"))


def _round_lines(shell: Shell, done: Round) -> Iterator[str]:
    screen, writer = shell.screen, shell.writer
    if not done.effects:
        yield f"Saturated after {plural(done.number, 'round')}: no rule adds anything."
        return
    added, merged = sum(len(one.added) for one in done.effects), sum(len(one.merged) for one in done.effects)
    gains = [plural(added, "fact")] * bool(added) + [plural(merged, "equality", "equalities")] * bool(merged)
    yield screen.paint(f"Round {done.number} adds {' and '.join(gains)}.", "bold")
    for effect in done.effects:
        yield _rule_line(shell, effect.rule, effect.position)
        gained = [(writer.atom(one), effect.matches.get(one)) for one in effect.added]
        gained += [(" = ".join(map(writer.term, pair)), effect.matches.get(pair)) for pair in effect.merged]
        shown = None
        for text, match in gained:
            binding = ", ".join(f"{name} = {writer.term(term)}" for name, term in (match or {}).items())
            note = screen.paint(f"  % {binding}", "faint") if binding and binding != shown else ""
            yield f"  {screen.paint('+', 'good')} {screen.code(text)}{note}"
            shown = binding
    if done.folded:
        yield f"The core folds {plural(len(done.folded), 'fact')} away."
        yield from (f"  {screen.paint('-', 'warning')} {screen.code(writer.atom(one))}" for one in done.folded)


def _rewriting_lines(shell: Shell, done: RewritingStep) -> Iterator[str]:
    screen, writer, size = shell.screen, shell.writer, plural(done.size, "query", "queries")
    if not done.added:
        yield f"Complete after {plural(done.number, 'step')}, with {size}: no rewriting is new."
        return
    yield screen.paint(f"Step {done.number} adds {len(done.added):,}, which makes {size}.", "bold")
    rules, shown = shell.kb.state.plain_program().rules, None
    for query, piece, position in sorted(done.added, key=lambda one: one.position):
        if position != shown:
            yield _rule_line(shell, rules[shown := position], position)
        note = screen.paint(f"  % for {writer.atoms(piece)}", "faint")
        yield f"  {screen.paint('+', 'good')} {screen.code(writer.statement(replace(query, label='')))}{note}"
    for query in done.dropped:
        note = screen.paint("  % subsumed", "faint")
        yield f"  {screen.paint('-', 'warning')} {screen.code(writer.statement(replace(query, label='')))}{note}"


def _rule_line(shell: Shell, rule: Rule, position: int) -> str:
    return shell.screen.code(shell.writer.statement(replace(rule, label=rule.label or f"r{position + 1}")))
