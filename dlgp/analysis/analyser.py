"""The public face of the analyser. Each result is computed when it is first asked for."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from dlgp.analysis.blame import OBSTACLES, blame
from dlgp.analysis.classes import RULE_CLASSES
from dlgp.analysis.dependencies import dependency_unifiers
from dlgp.analysis.findings import Finding, joined, no
from dlgp.analysis.plan import Split, find_split, stratify
from dlgp.analysis.positions import position_edges
from dlgp.analysis.splitting import Strata
from dlgp.analysis.wording import PROPERTIES, Wording, verdict
from dlgp.logic.formulas import Predicate, Rule
from dlgp.logic.normal_form import normal_rule
from dlgp.logic.program import Program
from dlgp.runtime.limits import Budget

if TYPE_CHECKING:
    import networkx

Classes = Mapping[str, bool | None]
"""For each class: whether the rules are in it, or None if that is unknown."""


class Component(NamedTuple):
    """Rules that all depend on each other, or one rule that lies on no cycle."""

    rules: tuple[int, ...]
    classes: Classes


class Stage(NamedTuple):
    method: Literal["chase", "guarded", "rewrite"]
    rules: tuple[int, ...]


class Witness(NamedTuple):
    """Why a test fails, or why its result is unknown."""

    text: str
    rules: tuple[int, ...]
    excerpt: str
    """The source line of the first of the rules, if it is known."""


class Analysis:
    """What is known of a program's rules, whatever its facts. A rule is known by its index in `rules`.

    `fes`, `fus`, `bts` and `decidable` are True or None: the tests are only sufficient, so failing them proves nothing.
    """

    def __init__(self, program: Program, budget: Budget) -> None:
        self.rules: tuple[Rule, ...] = tuple(program.rules)
        self._program = program.copy()
        self._budget = budget

    def __repr__(self) -> str:
        return f"<Analysis: {self.verdict}>"

    @cached_property
    def verdict(self) -> str:
        """One plain line on whether reasoning is sure to end, and by which method."""
        return verdict(self._split, None if self._split else self._strata.decidable)

    @property
    def fes(self) -> bool | None:
        return True if self._strata.fes else None

    @property
    def fus(self) -> bool | None:
        return True if self._strata.fus else None

    @property
    def bts(self) -> bool | None:
        return True if self._strata.bts else None

    @property
    def decidable(self) -> bool | None:
        return True if self._split or self._strata.decidable else None

    @property
    def classes(self) -> Classes:
        return dict(self._strata.whole.classes)

    @cached_property
    def witnesses(self) -> Mapping[str, Witness]:
        """One for each class that does not hold, or may not."""
        findings = {name: self._strata.whole.find(name) for name in RULE_CLASSES}
        return {name: self._witness(finding) for name, finding in findings.items() if not finding.holds}

    @cached_property
    def obstacles(self) -> Mapping[str, Witness]:
        """For each of `fes`, `fus`, `bts` and `decidable` that is unknown, something that stands in its way."""
        found = {name: find(self._strata) for name, find in OBSTACLES.items() if not getattr(self, name)}
        if not self.decidable:
            found["decidable"] = no("no decidable class has ", *joined(self.blame))
        return {name: self._witness(finding) for name, finding in found.items()}

    @cached_property
    def blame(self) -> tuple[int, ...]:
        """A few rules that together are in no decidable class; none if the whole set is decidable."""
        return tuple(blame(self._strata, self._merges))

    @cached_property
    def plan(self) -> tuple[Stage, ...] | None:
        """The stages that are sure to end, in the order in which they run."""
        if (split := self._split) is None:
            return None
        stages = (
            Stage("chase", (*split.chase,)),
            Stage("guarded", (*split.guarded,)),
            Stage("rewrite", (*split.rewrite,)),
        )
        return tuple(stage for stage in stages if stage.rules)

    @cached_property
    def edges(self) -> list[tuple[int, int]]:
        """The pairs of rules of which the first can trigger the second."""
        successors = self._strata.whole.graph.successors
        return [(source, target) for source, targets in successors.items() for target in targets]

    @cached_property
    def components(self) -> list[Component]:
        """Each comes before those that depend on it."""
        strata = self._strata
        parts = enumerate(strata.whole.graph.components)
        return [Component(tuple(rules), strata.component(number).classes) for number, rules in parts]

    def classes_of(self, rule: int) -> Classes:
        """The classes of one rule, taken alone."""
        return self._strata.alone(rule).classes

    def unifiers(self, source: int, target: int) -> list[dict[str, str]]:
        """The piece-unifiers behind an edge. Where both rules have a variable, the source's gets a prime.

        An edge that only an equality explains has none.
        """
        rules = self._strata.whole.rules
        return [found.substitution for found in dependency_unifiers(rules[source], rules[target], self._budget.check)]

    def dependency_graph(self) -> "networkx.DiGraph[int]":
        """Each node has its `rule` and the index of its `component`."""
        graph: networkx.DiGraph[int] = _digraph()
        component_of = self._strata.whole.graph.component_of
        graph.add_nodes_from((i, {"rule": rule, "component": component_of[i]}) for i, rule in enumerate(self.rules))
        graph.add_edges_from(self.edges)
        return graph

    def component_graph(self) -> "networkx.DiGraph[int]":
        """The acyclic graph on the indexes of `components`. Each node has its `rules`."""
        graph: networkx.DiGraph[int] = _digraph()
        own = self._strata.whole.graph
        graph.add_nodes_from((number, {"rules": tuple(rules)}) for number, rules in enumerate(own.components))
        graph.add_edges_from((n, target) for n, targets in enumerate(own.component_successors) for target in targets)
        return graph

    def position_graph(self) -> "networkx.DiGraph[str]":
        """Nodes are named as in `parent/2[1]`, the first of two places. An edge may be `special`."""
        graph: networkx.DiGraph[str] = _digraph()
        for source, target, special in sorted(position_edges(self._strata.whole.rules), key=lambda edge: edge[2]):
            ends = (f"{self._wording.predicate(name)}/{name.arity}[{place + 1}]" for name, place in (source, target))
            graph.add_edge(*ends, special=special)
        return graph

    def to_json(self, *, unifiers: bool = False) -> dict[str, Any]:
        """The keys of `dlgp analyse --format json`, ready for `json.dumps`."""
        indexes, witnesses = range(len(self.rules)), {**self.obstacles, **self.witnesses}
        result: dict[str, Any] = {
            "verdict": self.verdict,
            **{name: getattr(self, name) for name in PROPERTIES},
            "classes": self.classes,
            "witnesses": {name: {"text": w.text, "rules": list(w.rules)} for name, w in witnesses.items()},
            "blame": list(self.blame),
            "plan": None if self.plan is None else [{"method": s.method, "rules": list(s.rules)} for s in self.plan],
            "rules": [self._wording.label(index) for index in indexes],
            "places": [self._wording.place(index) for index in indexes],
            "rule_classes": [self._strata.alone(index).names for index in indexes],
            "edges": [[i, target] for i, targets in self._strata.whole.graph.successors.items() for target in targets],
            "components": [{"rules": list(rules), "classes": classes} for rules, classes in self.components],
        }
        if unifiers:
            result["unifiers"] = [self.unifiers(*edge) for edge in self.edges]
        return result

    def to_text(self, *, unifiers: bool = False) -> str:
        from dlgp.analysis.text import report

        return report(self, self._strata, self._wording, unifiers=unifiers)

    def to_dot(self, *, unifiers: bool = False) -> str:
        """The dependency graph, for Graphviz."""
        from dlgp.analysis.dot import drawing

        return drawing(self, self._strata.whole.graph, self._wording, unifiers=unifiers)

    def to_html(self) -> str:
        """One page that works offline."""
        from dlgp.analysis.page import page

        return page(self, self._strata, self._wording)

    def _witness(self, finding: Finding) -> Witness:
        rules = tuple(finding.rules)
        return Witness(self._wording.sentence(finding.reason), rules, self._wording.excerpt(rules[0]) if rules else "")

    @cached_property
    def _strata(self) -> Strata:
        rules = [_normal(rule, self._program.tops) for rule in self.rules]
        return stratify(rules, self._merges, self._budget)

    @cached_property
    def _merges(self) -> bool:
        return any(self._program.equalities())

    @cached_property
    def _split(self) -> Split | None:
        return find_split(self._strata)

    @cached_property
    def _wording(self) -> Wording:
        return Wording(self._program)


def analyse(program: Program, budget: Budget) -> Analysis:
    """Reading a result raises `LimitReached` if the budget runs out while it is computed."""
    return Analysis(program, budget)


def rule_classes(rule: Rule, tops: Collection[Predicate] = ()) -> list[str]:
    """The names of the classes of one rule, taken alone."""
    return stratify([_normal(rule, tops)], False, Budget()).whole.names


def _normal(rule: Rule, tops: Collection[Predicate]) -> Rule:
    """A rule that says nothing keeps its index, but loses its body."""
    normal = normal_rule(rule, tops)
    return normal if normal.head else Rule((), ())


def _digraph() -> "networkx.DiGraph[Any]":
    import networkx

    return networkx.DiGraph()
