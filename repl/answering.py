"""Typed statements and queries, and the commands about a query: `.run`, `.explain` and `.rewrite`."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dlgp.api import rewriting_queries
from dlgp.api.answering import answer
from dlgp.api.answers import Answers
from dlgp.api.editing.chasing import births
from dlgp.api.outputs import without_password
from dlgp.api.rewriting import plain_rewritings
from dlgp.formats.sparql.detection import is_sparql
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Query, substitute, variables
from dlgp.logic.terms import is_null
from dlgp.render.answers.exactness import exactness_lines
from dlgp.render.answers.tables import answer_table, open_table, summary, unknown_lines
from dlgp.render.answers.terminal import fitted_table, records
from dlgp.render.rewritings import document
from dlgp.render.words import plural
from dlgp.repl import exporting, stepping
from dlgp.repl.arguments import Arguments, UsageError, suggestion, unquoted
from dlgp.repl.naming import parse_operand, query_labels
from dlgp.repl.shell import Question, Shell
from dlgp.syntax.writer import Writer

EXPLANATION_FORMATS = ("text", "json", "dot", "dlgp")
_NULL = re.compile(r'"(?:[^"\\]|\\.)*"|<[^<>\s]*>|(?<![\w:])(_:\w+)')
"""Its group is a null, outside any string or IRI."""


def enter(shell: Shell, typed: ExtendedProgram, text: str) -> None:
    """Add the statements of a text, then answer its queries."""
    added = shell.kb.enter(typed)._replace(queries=0)
    shell.report()
    if any(added) and shell.screen.interactive:
        shell.screen.confirm(f"Added {added}.")
    queries, header = typed.all_queries(), typed.pure
    directives = header.prefixes or header.base or header.tops or header.una or typed.imports or typed.views
    is_alone = len(queries) == 1 and not (any(added) or directives)
    for query in queries:
        if len(queries) > 1:
            shell.screen.say(shell.screen.code(shell.written(query)))
        in_full = shell.written(query, Writer())  # so that it keeps its meaning when a prefix changes
        shell.last_query = Question(in_full)
        _answer(shell, text if is_alone else in_full, None, count=False)


def run(shell: Shell, arguments: Arguments) -> None:
    labels = query_labels(shell.kb.stated)
    if not labels:
        raise UsageError("there is no stored query", "load some, or type one with a label: [all] ?(X) :- p(X).")
    words = [arguments.text] if _label(arguments.text) in labels else arguments.words
    wanted = [_known_label(word, labels) for word in words]
    queries = zip(labels, shell.kb.stated.all_queries(), strict=True)
    chosen = [(label, query) for label, query in queries if not wanted or label in wanted]
    label, last = chosen[-1]
    shell.last_query = Question(label=label) if labels.count(label) == 1 else Question(shell.written(last, Writer()))
    titles = [shell.written(replace(query, label=label)) for label, query in chosen]
    _answer(shell, None, wanted, count="--count" in arguments.options, titles=titles)


def explain(shell: Shell, arguments: Arguments) -> None:
    from dlgp.api import explaining
    from dlgp.api.explanation import explanation_lines

    text, label = _question(shell, arguments.text)
    terms = [_unwrapped(arguments.options["--answer"])] if "--answer" in arguments.options else None
    if terms and text is None and label is None:
        raise UsageError("--answer needs a query", "as in: .explain ancestors --answer bob")
    name, below = arguments.options.get("--class"), arguments.options.get("--below")
    if (name and (arguments.text or terms)) or (below and not name):
        raise UsageError("give a query, or --class and maybe --below", "as in: .explain --class cat --below animal")
    if name:
        found = explaining.explain_class(shell.kb.state, name, below, shell.settings.limits)
    else:
        found = explaining.explain(shell.kb.state, text, label, terms, shell.settings.strategy, shell.settings.limits)
    shell.report()
    match arguments.options.get("--format"):
        case "json":
            shell.screen.show(json.dumps(found.to_json(), ensure_ascii=False, indent=2).split("\n"))
        case "dot":
            shell.screen.show(_lines(found.to_dot()))
        case "dlgp":
            shell.screen.show(map(shell.screen.code, _lines(found.to_dlgp())))
        case _:
            shell.screen.show(explanation_lines(found, shell.screen, shell.labels))
    if found.inconsistent:
        shell.meet("inconsistent")
    shell.incomplete(found.stopped)


def rewrite(shell: Shell, arguments: Arguments) -> None:
    text, label = _question(shell, arguments.text)
    if "--step" in arguments.options:
        if len(arguments.options) > 1:
            raise UsageError("--step takes no other option")
        stepping.step_rewriting(shell, Question(text, label))
        return
    to = arguments.options.get("--to", "ucq")
    results = rewriting_queries.rewrite(shell.kb.state, text, label, to, shell.settings.limits)
    if not results:
        raise UsageError("there is no query to rewrite", "as in: .rewrite ?(X) :- p(X).")
    seconds = shell.screen.seconds
    shell.report()
    if "--count" not in arguments.options:
        lines = _lines(document(plain_rewritings(results)))
        shell.screen.show(map(shell.screen.code, lines) if to in ("ucq", "pivotal", "datalog") else lines)
    elif len(results) > 1:
        shell.screen.show(f"[{found.label}] {found.count:,}" for found in results)
    total, stopped = sum(one.count for one in results), next((one.stopped for one in results if one.stopped), None)
    shell.conclude(f"{plural(total, 'rewriting')} ({to}{', incomplete' if stopped else ''})", stopped, seconds=seconds)


def _answer(
    shell: Shell, text: str | None, labels: Sequence[str] | None, *, count: bool, titles: Sequence[str] = ()
) -> None:
    settings, screen = shell.settings, shell.screen
    screen.start_clock()
    results = answer(
        shell.kb.state,
        text,
        labels,
        settings.strategy,
        settings.limits,
        count=count or settings.is_on("count"),
        context=shell.contexts.current(shell.kb),
        rejected=shell.contexts.rejected,
        unknown=settings.is_on("unknown"),
    )
    seconds = screen.seconds
    shell.report()
    if shell.output or shell.mode not in exporting.TABLES:
        exporting.export(shell, results, count or settings.is_on("count"))
        for line in exactness_lines(results):
            screen.complain(line)
        if not (shell.output or screen.interactive):  # a script's output is for the data alone
            shell.incomplete(results.stopped)
            return
    else:
        screen.show(_report(shell, results, titles))
    last = summary(results[0]) if len(results) == 1 else f"{len(results):,} queries answered"
    shell.conclude(last, results.stopped, seconds=seconds)


def _report(shell: Shell, results: Sequence[Answers], titles: Sequence[str]) -> Iterator[str]:
    screen, labels = shell.screen, shell.labels
    for place, answers in enumerate(results):
        if titles:
            yield screen.code(titles[place])
        yield from _table(shell, answers.with_labels(labels) if labels else answers)
        yield from open_table(answers.with_labels(labels) if labels else answers, screen)
        yield from unknown_lines(answers, "" if shell.settings.is_on("unknown") else ".set unknown on", screen)
        for rejection in answers.rejected or ():
            yield from str(rejection).split("\n")
        if len(results) > 1:
            yield screen.paint(summary(answers), "faint" if answers.complete else "warning")
            yield ""
    yield from (screen.paint(line, "warning") for line in exactness_lines(results))


def _table(shell: Shell, answers: Answers) -> Iterator[str]:
    screen = shell.screen
    if shell.mode == "records":
        return records(answers, screen)
    if screen.room:
        return fitted_table(answers, screen, screen.room, ".mode records shows all")
    return answer_table(answers, screen)


def _question(shell: Shell, operand: str) -> Question:
    """A label, a query, or atoms, which stand for the query that asks for all their variables."""
    if not operand:
        return shell.last_query or Question()
    if is_sparql(operand):
        return Question(operand)
    labels = query_labels(shell.kb.stated)
    if _label(operand) in labels or not any(mark in operand for mark in "(?="):
        return Question(label=_known_label(operand, labels))
    nulls = [found[1] for found in _NULL.finditer(operand) if found[1]]
    typed = parse_operand(shell, _NULL.sub(lambda found: _variable(found[1]) if found[1] else found[0], operand))
    if len(typed.pure.facts) == 1 and not (typed.all_rules() or typed.all_constraints() or typed.all_queries()):
        atoms, origins = typed.pure.facts[0].atoms, births(shell.kb.state, nulls)
        names = {
            term: _variable(term)
            for term in [*nulls, *(term for one in origins for term in one.terms)]
            if is_null(term)
        }
        asked = tuple(name for name in variables(atoms) if name not in names.values())
        return Question(shell.writer.statement(Query(asked, substitute(atoms + origins, names))))
    return Question(operand)


def _variable(null: str) -> str:
    """A query cannot hold a null, so it asks for something of which the same is true."""
    return f"Null_{null[2:]}"


def _label(word: str) -> str:
    return unquoted(word).removeprefix("[").removesuffix("]")


def _known_label(word: str, labels: Sequence[str]) -> str:
    if (label := _label(word)) not in labels:
        raise UsageError(
            f"no query is labelled {without_password(label)}", suggestion(label, labels) or ".queries lists them"
        )
    return label


def _unwrapped(terms: str) -> str:
    """Single quotes keep several terms together, as they do on a command line. Double quotes make a string."""
    return terms[1:-1].replace("'\\''", "'") if len(terms) > 1 and terms[0] == terms[-1] == "'" else terms


def _lines(text: str) -> list[str]:
    return text.removesuffix("\n").split("\n") if text else []
