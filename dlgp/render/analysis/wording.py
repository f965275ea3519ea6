"""Rules, positions, witnesses and verdicts in the user's terms."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

from dlgp.analysis.analyser import RuleAnalysis
from dlgp.analysis.classes import RULE_CLASSES
from dlgp.analysis.findings import Part
from dlgp.logic.formulas import DOMAIN, Atom, Predicate, Rule, is_condition
from dlgp.render.words import one_line, place, plural
from dlgp.syntax.writer import Writer

ANSWERS = {True: "yes", False: "no", None: "unknown"}
PROPERTIES = {"fes": "FES", "fus": "FUS", "bts": "BTS", "decidable": "decidable"}
MAX_MENTIONS = 12


class Wording:
    def __init__(self, analysis: RuleAnalysis) -> None:
        program = analysis.program
        self._rules = analysis.written
        self._writer = Writer(program.prefixes)
        self._lines = cache(lambda file: re.split(r"\r\n?|\n", program.texts.get(file, "")))
        self._top = min(program.tops, default=DOMAIN)
        self._one_file = len({rule.span.file for rule in self._rules if rule.span}) <= 1

    def label(self, index: int) -> str:
        return self._rules[index].label or f"r{index + 1}"

    def name(self, index: int) -> str:
        """The label, fit for one line of a terminal."""
        return one_line(self.label(index))

    def excerpt(self, index: int) -> str:
        """The source line on which the rule starts."""
        span = self._rules[index].span
        return "".join(self._lines(span.file)[span.line - 1 : span.line]) if span else ""

    def located(self, index: int) -> str:
        span = self._rules[index].span
        if span is None:
            return self.name(index)
        return f"{self.name(index)} ({f'line {span.line}' if self._one_file else place(self._rules[index])})"

    def rule(self, index: int) -> str:
        rule = self._rules[index]
        if isinstance(rule, Rule):
            return self._writer.statement(Rule(rule.head, rule.body))
        from dlgp.syntax.extended_writer import ExtendedWriter

        return ExtendedWriter(self._writer).statement(replace(rule, label=""))

    def predicate(self, predicate: Predicate) -> str:
        if predicate == DOMAIN:
            return "@top" if self._top == DOMAIN else self._writer.term(self._top.name)
        return "(condition)" if is_condition(predicate) else self._writer.term(predicate.name)

    def position(self, position: tuple[Predicate, int]) -> str:
        return f"{self.predicate(position[0])}[{position[1] + 1}]"

    def unifier(self, substitution: Mapping[str, str]) -> str:
        pairs = (f"{variable} = {self._writer.term(term)}" for variable, term in substitution.items())
        return "{" + ", ".join(pairs) + "}"

    def sentence(self, parts: Sequence[Part]) -> str:
        """A rule gets its line where it is first named. A long sentence loses its middle."""
        words, named = [], set()
        mentions = [at for at, part in enumerate(parts) if isinstance(part, int)]
        if len(mentions) > MAX_MENTIONS:
            gap = f" ... ({len(mentions) - MAX_MENTIONS + 2:,} more) ..."
            parts = [*parts[: mentions[MAX_MENTIONS - 5] + 1], gap, *parts[mentions[-3] + 1 :]]
        for part in parts:
            if isinstance(part, int):
                words.append(self.name(part) if part in named else self.located(part))
                named.add(part)
            elif isinstance(part, Atom) and is_condition(part.predicate):
                words.append(f"the condition on {', '.join(part.terms) or 'no variable'}")
            elif isinstance(part, Atom):
                words.append(self._writer.atom(Atom(self._top, part.terms) if part.predicate == DOMAIN else part))
            else:
                words.append(part if isinstance(part, str) else self.position(part))
        return "".join(words)


def narrowest(classes: Mapping[str, bool | None]) -> list[str]:
    """The classes that hold and do not follow from another one that holds."""
    return [name for name, row in RULE_CLASSES.items() if classes[name] and not any(map(classes.get, row.includes))]


def verdict(analysis: RuleAnalysis) -> str:
    if (split := analysis.split) is None:
        why = "no test shows these rules to be decidable"
        if analysis.values_grow:
            why = "a recursion computes new values"
        elif decidable := analysis.splitter.decidable:
            why = f"answering is decidable ({decidable}), but dlgp has no method sure to end"
        return f"Reasoning may not end: {why}. Answers can still be complete, and each result says whether it is."
    parts = {"the chase": split.chase, "the guarded method": split.guarded, "rewriting": split.rewrite}
    used = {method: rules for method, rules in parts.items() if rules}
    if not used:
        return "Reasoning is sure to end: there are no rules."
    strata = f" in {count:,} strata," if (count := len(analysis.strata)) > 1 else ""
    if len(used) == 1:
        return f"Reasoning is sure to end,{strata} by {next(iter(used))} ({split.reason})."
    stages = (f"{method} ({plural(len(rules), 'rule')})" for method, rules in used.items())
    return f"Reasoning is sure to end,{strata} by {', then '.join(stages)}."
