"""The public result of the analyser."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from dlgp.analysis.analyser import RuleAnalysis, Stage, StratumSummary
from dlgp.analysis.findings import Finding
from dlgp.analysis.positions import position_edges
from dlgp.logic.extended_program import ExtendedProgram
from dlgp.logic.formulas import Rule
from dlgp.logic.program import Program
from dlgp.render.analysis.wording import Wording, verdict
from dlgp.render.painter import PLAIN, Painter
from dlgp.runtime.limits import Budget

if TYPE_CHECKING:
    import networkx

    from dlgp.logic.extended import ExtendedRule

Classes = Mapping[str, bool | None]
"""For each class: whether the rules are in it, or None if that is unknown."""


class Component(NamedTuple):
    """Rules that all depend on each other, or one rule that lies on no cycle."""

    rules: tuple[int, ...]
    classes: Classes


class Witness(NamedTuple):
    """Why a test fails, or why its result is unknown."""

    text: str
    rules: tuple[int, ...]
    excerpt: str
    """The source line of the first of the rules, if it is known."""


class Analysis:
    """What is known of a program's rules, whatever its facts. A rule is known by its index in `rules`.

    `fes`, `fus`, `bts` and `decidable` are True or None: the tests are only sufficient, so failing them proves nothing.
    But `fes` is False where it is proved that on some facts no chase ends.
    """

    def __init__(self, program: Program | ExtendedProgram, budget: Budget) -> None:
        if isinstance(program, ExtendedProgram) and program.rules:
            from dlgp.strata.analyser import StratifiedAnalysis

            self._found: RuleAnalysis = StratifiedAnalysis(program, budget)
        else:
            self._found = RuleAnalysis(program if isinstance(program, Program) else program.pure, budget)
        self.rules: tuple[Rule | ExtendedRule, ...] = self._found.written

    def __repr__(self) -> str:
        return f"<Analysis: {self.verdict}>"

    @cached_property
    def verdict(self) -> str:
        """One plain line on whether reasoning is sure to end, and by which method."""
        return verdict(self._found)

    @property
    def fes(self) -> bool | None:
        return self._found.holds("fes")

    @property
    def fus(self) -> bool | None:
        return self._found.holds("fus")

    @property
    def bts(self) -> bool | None:
        return self._found.holds("bts")

    @property
    def decidable(self) -> bool | None:
        return self._found.holds("decidable")

    @property
    def non_conflicting_keys(self) -> bool | None:
        """Whether all equalities in heads are keys that no rule can break. None if no head has an equality."""
        return self._found.non_conflicting_keys

    @property
    def key_conflict(self) -> Witness | None:
        """Why `non_conflicting_keys` is False, if it is."""
        return None if (conflict := self._found.key_conflict) is None else self._witness(conflict)

    @property
    def classes(self) -> Classes:
        return dict(self._found.splitter.whole.classes)

    @cached_property
    def witnesses(self) -> Mapping[str, Witness]:
        """One for each class that does not hold, or may not."""
        return {name: self._witness(finding) for name, finding in self._found.witnesses.items()}

    @cached_property
    def obstacles(self) -> Mapping[str, Witness]:
        """For each of `fes`, `fus`, `bts` and `decidable` that is not proved, something that stands in its way."""
        return {name: self._witness(finding) for name, finding in self._found.obstacles.items()}

    @property
    def blame(self) -> tuple[int, ...]:
        """A few rules that together are in no decidable class; none if the whole set is decidable."""
        return self._found.blame

    @property
    def plan(self) -> tuple[Stage, ...] | None:
        """The stages that are sure to end, in the order in which they run."""
        return self._found.plan

    @property
    def strata(self) -> list[StratumSummary]:
        """In the order in which they run, each with its `rules`, what it `waits_for`, and whether it `ends`."""
        return self._found.strata

    @property
    def edges(self) -> list[tuple[int, int]]:
        """The pairs of rules of which the first can trigger the second."""
        return self._found.edges

    @cached_property
    def components(self) -> list[Component]:
        """Each comes before those that depend on it."""
        parts = enumerate(self._found.graph.components)
        return [Component(tuple(rules), self._found.splitter.component(number).classes) for number, rules in parts]

    def classes_of(self, rule: int) -> Classes:
        """The classes of one rule, taken alone."""
        return self._found.splitter.alone(rule).classes

    def unifiers(self, source: int, target: int) -> list[dict[str, str]]:
        """The piece-unifiers behind an edge. Where both rules have a variable, the source's gets a prime.

        An edge that only an equality explains has none.
        """
        return self._found.unifiers(source, target)

    def dependency_graph(self) -> "networkx.DiGraph[int]":
        """Each node has its `rule` and the index of its `component`."""
        graph: networkx.DiGraph[int] = _digraph()
        component_of = self._found.graph.component_of
        graph.add_nodes_from((i, {"rule": rule, "component": component_of[i]}) for i, rule in enumerate(self.rules))
        graph.add_edges_from(self.edges)
        return graph

    def component_graph(self) -> "networkx.DiGraph[int]":
        """The acyclic graph on the indexes of `components`. Each node has its `rules`."""
        graph: networkx.DiGraph[int] = _digraph()
        own = self._found.graph
        graph.add_nodes_from((number, {"rules": tuple(rules)}) for number, rules in enumerate(own.components))
        graph.add_edges_from((n, target) for n, targets in enumerate(own.component_successors) for target in targets)
        return graph

    def position_graph(self) -> "networkx.DiGraph[str]":
        """Nodes are named as in `parent/2[1]`, the first of two places. An edge may be `special`."""
        graph: networkx.DiGraph[str] = _digraph()
        edges = position_edges(self._found.splitter.whole.rules)
        for source, target, special in sorted(edges, key=lambda edge: edge[2]):
            ends = (f"{self._wording.predicate(name)}/{name.arity}[{place + 1}]" for name, place in (source, target))
            graph.add_edge(*ends, special=special)
        return graph

    def to_json(self, *, unifiers: bool = False) -> dict[str, Any]:
        """The keys of `dlgp analyse --format json`, ready for `json.dumps`."""
        from dlgp.render.analysis.exports import as_json

        return as_json(self._found, self._wording, unifiers=unifiers)

    def to_text(self, *, unifiers: bool = False) -> str:
        return "\n".join(analysis_lines(self, PLAIN, unifiers=unifiers)) + "\n"

    def to_dot(self, *, unifiers: bool = False) -> str:
        """The dependency graph, for Graphviz."""
        from dlgp.render.analysis.exports import drawing

        return drawing(self._found, self._wording, unifiers=unifiers)

    def _repr_html_(self) -> str:
        from dlgp.render.markup import elements

        return elements("pre", [self.to_text()])

    def to_html(self) -> str:
        """One page that works offline."""
        from dlgp.render.analysis.page import page

        return page(self._found, self._wording)

    def _witness(self, finding: Finding) -> Witness:
        rules = tuple(finding.rules)
        return Witness(self._wording.sentence(finding.reason), rules, self._wording.excerpt(rules[0]) if rules else "")

    @cached_property
    def _wording(self) -> Wording:
        return Wording(self._found)


def analysis_lines(analysis: Analysis, painter: Painter, *, unifiers: bool = False) -> list[str]:
    """The lines of `to_text`, styled for a terminal."""
    from dlgp.render.analysis.text import report_lines

    return report_lines(analysis._found, analysis._wording, painter, unifiers=unifiers)


def _digraph() -> "networkx.DiGraph[Any]":
    import networkx

    return networkx.DiGraph()
