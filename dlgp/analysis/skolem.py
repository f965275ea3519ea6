"""Model-faithful and model-summarising acyclicity (MFA, MSA), after Cuenca Grau and others (2013).

Both run the Skolem chase of the critical instance, which holds every fact over the rules' constants and one more. MFA
fails on a term nested in another of the same function. MSA has one term for each function, and fails on a cycle in
"was made from". The chase goes depth first, to meet a cycle early.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from dlgp.analysis.findings import YES, Finding, Meter, OutOfSteps, joined, no
from dlgp.analysis.paths import some_cycle
from dlgp.analysis.shapes import constants, with_one_constant
from dlgp.analysis.spread import Variable
from dlgp.logic.formulas import Atom, Predicate, Rule
from dlgp.logic.terms import Row, Term

MAX_CRITICAL_FACTS = 20_000


def msa(rules: Sequence[Rule], meter: Meter) -> Finding:
    return _test(_Summarising, rules, meter)


def mfa(rules: Sequence[Rule], meter: Meter) -> Finding:
    return _test(_Faithful, rules, meter)


def _test(chase: "type[_SkolemChase]", rules: Sequence[Rule], meter: Meter) -> Finding:
    terms = len(constants(atom for rule in rules for atom in rule.head + rule.body)) + 1
    read = {atom.predicate for rule in rules for atom in rule.body}
    if terms == 1 or sum(terms**predicate.arity for predicate in read) <= MAX_CRITICAL_FACTS:
        return chase(rules, meter, extra=("_:any",)).run()
    # With a single constant the instance is small. A yes carries over to the real rules, but a no does not.
    if chase(with_one_constant(rules), meter, extra=("any",)).run().holds:
        return YES
    raise OutOfSteps


class _SkolemChase:
    def __init__(self, rules: Sequence[Rule], meter: Meter, extra: Row) -> None:
        self._rules = rules
        self._meter = meter
        self._terms = list(dict.fromkeys([*constants(a for rule in rules for a in rule.head + rule.body), *extra]))
        self._readers: dict[Predicate, list[tuple[int, int]]] = defaultdict(list)
        self._rows: dict[tuple[Predicate, int, Term] | Predicate, list[Row]] = defaultdict(list)
        self._variables = [(rule.frontier, rule.existentials) for rule in rules]
        self.cycle: list[Variable] = []
        for index, rule in enumerate(rules):
            for place, atom in enumerate(rule.body):
                self._readers[atom.predicate].append((index, place))

    def invent(self, function: Variable, arguments: Row) -> Term:
        """The Skolem term. Sets `cycle` on finding one."""
        raise NotImplementedError

    def finish(self) -> None:
        """Called when the chase has ended. It may still set `cycle`."""

    def run(self) -> Finding:
        pending = [Atom(name, row) for name in self._readers for row in product(self._terms, repeat=name.arity)]
        known = set(pending)
        for atom in (atom for index, rule in enumerate(self._rules) if not rule.body for atom in self._fire(index, {})):
            if atom not in known:
                known.add(atom)
                pending.append(atom)
        while pending and not self.cycle:
            for atom in self._consequences(pending.pop()):
                if atom not in known:
                    known.add(atom)
                    pending.append(atom)
        if not self.cycle:
            self.finish()
        if not self.cycle:
            return YES
        (index, variable), *others = self.cycle
        through = [", by way of ", *joined(list(dict.fromkeys(rule for rule, _ in others)))] if others else []
        return no(f"when every fact holds, a null made for {variable} in ", index, " leads to another", *through)

    def _consequences(self, fact: Atom) -> Iterator[Atom]:
        """Store the fact, and apply the rules wherever it completes a match."""
        predicate, row = fact
        self._rows[predicate].append(row)
        for place, term in enumerate(row):
            self._rows[predicate, place, term].append(row)
        for index, place in self._readers.get(predicate, ()):
            body = self._rules[index].body
            self._meter.spend(len(body) // 16)
            pending = [(body[place], row, body[:place] + body[place + 1 :], dict[Term, Term]())]
            while pending and not self.cycle:
                self._meter.spend(3)
                atom, candidate, rest, bound = pending.pop()
                binding = _extended(bound, atom.terms, candidate)
                if binding is None:
                    continue
                if not rest:
                    yield from self._fire(index, binding)
                    continue
                options = [self._candidates(premise, binding) for premise in rest]
                best = min(range(len(rest)), key=lambda number: len(options[number]))
                self._meter.spend(len(rest) + len(options[best]))
                others = rest[:best] + rest[best + 1 :]
                pending += [(rest[best], option, others, binding) for option in options[best]]

    def _candidates(self, atom: Atom, binding: dict[Term, Term]) -> Sequence[Row]:
        for place, term in enumerate(atom.terms):
            if term in binding:
                return self._rows.get((atom.predicate, place, binding[term]), ())
        return self._rows.get(atom.predicate, ())

    def _fire(self, index: int, binding: dict[Term, Term]) -> list[Atom]:
        frontier, existentials = self._variables[index]
        arguments = tuple([binding[variable] for variable in frontier])
        for variable in existentials:
            binding[variable] = self.invent((index, variable), arguments)
        head = self._rules[index].head
        self._meter.spend(2 * len(head))
        return [atom.substitute(binding) for atom in head]


def _extended(bound: dict[Term, Term], terms: Row, row: Row) -> dict[Term, Term] | None:
    binding = bound.copy()
    for term, value in zip(terms, row, strict=True):
        if (binding.setdefault(term, value) if "A" <= term < "[" else term) != value:
            return None
    return binding


class _Faithful(_SkolemChase):
    def __init__(self, rules: Sequence[Rule], meter: Meter, extra: Row) -> None:
        super().__init__(rules, meter, extra)
        self._nulls: dict[tuple[Variable, Row], Term] = {}
        self._nested: dict[Term, dict[Variable, None]] = {}  # the functions in each term, innermost first

    def invent(self, function: Variable, arguments: Row) -> Term:
        if (function, arguments) not in self._nulls:
            nested: dict[Variable, None] = {}
            for argument in arguments:
                inner = self._nested.get(argument, {})
                if function in inner:
                    self.cycle = list(inner)[list(inner).index(function) :]
                nested |= inner
            self._meter.spend(len(nested) // 8)
            null = self._nulls[function, arguments] = f"_:{len(self._nulls)}"
            self._nested[null] = nested | {function: None}
        return self._nulls[function, arguments]


class _Summarising(_SkolemChase):
    def __init__(self, rules: Sequence[Rule], meter: Meter, extra: Row) -> None:
        super().__init__(rules, meter, extra)
        self._functions: dict[Term, Variable] = {}
        self._made_from: dict[Term, dict[Term, None]] = defaultdict(dict)
        self._inventions = 0

    def invent(self, function: Variable, arguments: Row) -> Term:
        null = f"_:{function[0]}{function[1]}"
        self._functions[null] = function
        for argument in arguments:
            self._made_from[argument][null] = None
        self._inventions += 1
        if self._inventions.bit_count() == 1:  # searching at each doubling keeps the total cost linear
            self.finish()
        return null

    def finish(self) -> None:
        cycle = some_cycle(self._functions, lambda null: self._made_from.get(null, ()))
        self.cycle = [self._functions[null] for null in cycle]
