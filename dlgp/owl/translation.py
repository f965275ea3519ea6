"""From ontologies to one program, with a warning for each axiom that it does not say in full."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from dlgp.logic.formulas import DOMAIN, EQUALITY, Atom, Atoms, Constraint, Fact, Predicate, Rule, Span, atom, variables
from dlgp.logic.homomorphism import homomorphism
from dlgp.logic.normal_form import normal_rule
from dlgp.logic.program import Program
from dlgp.logic.terms import Term, is_constant, is_literal, is_null
from dlgp.owl.annotations import Annotations, annotation_rule
from dlgp.owl.axioms import Meanings
from dlgp.owl.concepts import BOTTOM, Concept, Constructor, Normaliser, conjunction
from dlgp.owl.datatypes import is_built_in
from dlgp.owl.domain import Background, Computing, difference_rules, with_implied
from dlgp.owl.gaps import Gap, Gaps, hierarchy_of
from dlgp.owl.graph import reserved_name
from dlgp.owl.horn import ALWAYS, COUNTING, DISJUNCTION, NEGATION, SPECIAL_PROPERTIES, Clausifier, Residue
from dlgp.owl.losses import Loss, Recovery
from dlgp.owl.model import (
    ANNOTATION_AXIOMS,
    CONSTANT,
    DIFFERENT,
    HELPERS,
    LITERAL,
    STANDARD_PREFIXES,
    THING,
    Axiom,
    Expression,
    Node,
    Ontology,
    Signature,
    individuals_in,
    leaves,
    show,
)
from dlgp.runtime.diagnostics import Diagnostic
from dlgp.runtime.limits import checkpoint

MAX_LOCATED_FACTS = 10_000
"""Further assertions become rows, and lose their lines."""

UNKNOWN_DATATYPE = "the values of a datatype are not known"
UNKNOWN_FACET = "a data range or one of its facets is not supported"
MALFORMED = "the triples do not form an OWL 2 axiom"
UNSTATED = "an owl:Axiom node annotates a triple that the file does not state"

_NO_AXIOMS = {"Malformed": MALFORMED, "Unstated": UNSTATED}
_CLASSES = f"<{HELPERS}class_"
_FALSE = Atom(Predicate("_false", 0), ())
_NAMES = ("X", "Y", "Z")


class _Origin(NamedTuple):
    ontology: Ontology
    axiom: Axiom


def translate(ontologies: Sequence[Ontology]) -> tuple[Program, list[Diagnostic]]:
    """Raises InputError for an ontology that passes the limits on nesting and expansion."""
    signature = Signature()
    for ontology in ontologies:
        signature.update(ontology.signature)
    origins = [
        _Origin(ontology, axiom)
        for ontology in ontologies
        for axiom in chain(ontology.axioms, ontology.pending(signature) if ontology.pending else ())
    ]
    definitions: dict[Term, Expression] = {}
    origins = [origin for origin in origins if not _defines_datatype(origin.axiom.node, signature, definitions)]
    translation = _Translation(ontologies, Normaliser(signature, definitions))
    for origin in origins:
        checkpoint()
        translation.add(origin)
    return translation.finish()


def _defines_datatype(axiom: Node, signature: Signature, definitions: dict[Term, Expression]) -> bool:
    """If it is the first definition of a datatype, it is added to the `definitions`."""
    if axiom.kind not in ("DatatypeDefinition", "EquivalentClasses") or len(axiom.args) != 2:
        return False
    for name, meaning in axiom.args, axiom.args[::-1]:
        if isinstance(name, str) and signature.is_data_range(meaning) and not is_built_in(name) and name != LITERAL:
            if name in definitions or name == meaning:
                return definitions.get(name) == meaning
            definitions[name] = meaning
            signature.datatypes.add(name)
            return True
    return False


class _Translation:
    def __init__(self, ontologies: Sequence[Ontology], normaliser: Normaliser) -> None:
        self.ontologies, self.normaliser, self.signature = ontologies, normaliser, normaliser.signature
        self.prefixes: dict[str, str] = {}
        for ontology in ontologies:
            self.prefixes = ontology.prefixes | self.prefixes
        self.statements: dict[Fact | Rule | Constraint, _Origin] = {}
        self.warnings: dict[Node, Diagnostic] = {}
        self.invented: set[Term] = set()
        self.splits: list[tuple[Term, Term]] = []
        self.used: set[Predicate] = set()
        self.annotation_axioms: list[_Origin] = []
        self.located_facts = 0
        self.losses: dict[Node, tuple[_Origin, Loss]] = {}
        self.gaps = Gaps()
        self.has_rules = False

    def add(self, origin: _Origin) -> None:
        ontology, (axiom, line) = origin
        span = Span(ontology.file, line)
        if axiom.kind == "SubClassOf" and (rule := self._plain_inclusion(axiom, span)):
            self.statements.setdefault(rule, origin)
            return
        if axiom.kind in _NO_AXIOMS:
            self._warn(origin, _NO_AXIOMS[axiom.kind], partly=False)
            self.gaps.gaps.append(Gap(self.warnings[axiom], ALWAYS, _about_names(axiom)))
            return
        if axiom.kind == "DisabledRule":
            text = show(Node("DLSafeRule", axiom.args), self.prefixes | STANDARD_PREFIXES)
            message = f"swrla:isRuleEnabled switches this rule off, so it does not fire: {text}"
            self.warnings.setdefault(axiom, Diagnostic("warning", "disabled-rule", message, span))
            return
        if axiom.kind in ANNOTATION_AXIOMS:
            if isinstance(axiom.args[1], str):
                self.annotation_axioms.append(origin)
                return
            if self.signature.is_data_range(axiom.args[1]):
                return
            axiom = Node(axiom.kind.replace("Annotation", "Object"), axiom.args)
        self.has_rules |= axiom.kind == "DLSafeRule"
        self.normaliser.start_axiom()
        clauses = Clausifier(ontology.fingerprint)
        meanings = Meanings(clauses, self.normaliser)
        meanings.state(axiom)
        self.invented |= clauses.invented
        self.splits += meanings.splits
        defined = self._defined_by(axiom)
        for head, body in clauses.rules:
            if (statement := self._add_clause(clauses, origin, head, body)) and defined:
                self.gaps.definitions[statement] = defined
        if self.normaliser.met_unknown_facet:
            clauses.losses[UNKNOWN_FACET] = None
            clauses.residues.append(Residue([body for _, body in clauses.rules] or ALWAYS, "", BOTTOM))
        elif self.normaliser.met_unknown_datatype:
            clauses.losses[UNKNOWN_DATATYPE] = None
        if clauses.losses:
            loss = Loss(clauses, partial(self._add_clause, clauses, origin))
            self.losses.setdefault(origin.axiom.node, (origin, loss))
            self._warn(origin, next(iter(clauses.losses)), partly=False)  # it keeps its place among the warnings

    def finish(self) -> tuple[Program, list[Diagnostic]]:
        program = Program(tops={THING}, prefixes=dict(self.prefixes))
        if self.losses:
            self._recover()
        computing = self._compile_built_ins() if self.has_rules else []
        self.used = {one.predicate for statement in self.statements for one in _atoms(statement)}
        self.used.update(one.predicate for rule in computing for one in _atoms(rule.outline))
        annotations = self._sort_assertions()
        annotation_rules = self._add_annotation_rules()
        sources = [ontology.assertions for ontology in self.ontologies if ontology.assertions.predicates()]
        program.sources += sources
        for statement in self.statements:
            program.add(statement)
        self._axiomatise_difference(program)
        self._mention_individuals(program)
        self._add_prefixes(program)
        data, ranges = self.signature.data_properties, self.normaliser.ranges
        background = Background(
            self.ontologies[0].file,
            annotations,
            annotation_rules,
            individuals=list(self.signature.individuals),
            ranges=list(ranges.values()),
            data_properties=data,
            invents_values=not data.isdisjoint(self.invented),
            signature=self.signature,
            splits=self.splits,
            files={ontology.file for ontology in self.ontologies},
            has_keys=CONSTANT in self.used,
            gaps=self.gaps,
            computing=computing,
            optional={one for one in self.used if one in ranges or (self.losses and one.name.startswith(_CLASSES))},
        )
        program.ontologies.append(background)
        warnings = [warning for ontology in self.ontologies for warning in ontology.warnings]
        return with_implied(program), warnings + list(self.warnings.values())

    def _recover(self) -> None:
        """Keep what follows from the axioms that are not Horn, and note what is still missing."""
        recovery = Recovery(each for each in self.statements if not isinstance(each, Fact))
        self.gaps.hierarchy.update(hierarchy_of(each for each in self.statements if not isinstance(each, Fact)))
        self.gaps.derived = recovery.run(loss for _, loss in self.losses.values())
        for axiom, (origin, loss) in self.losses.items():
            clauses = loss.clauses
            self.invented |= clauses.invented
            reasons = [one for one in clauses.losses if loss.residues or one not in (DISJUNCTION, NEGATION, COUNTING)]
            if not reasons:
                del self.warnings[axiom]
                continue
            warning = self.warnings[axiom] = self._warning(origin, reasons[0], partly=self._says_something(clauses))
            defined = self._defined_by(axiom)
            for residue, choices in loss.residues.values():
                gap = Gap(warning, residue.bodies, residue.concept, choices, residue.term)
                self.gaps.gaps.append(
                    replace(gap, defines=defined) if defined in gap.predicates(concluded=True) else gap
                )
            self.signature.individuals.update(dict.fromkeys(individuals_in(axiom)))

    def _defined_by(self, axiom: Node) -> Predicate | None:
        """The class of `A ≡ C`, where `C` is an expression that does not mention it."""
        if axiom.kind == "EquivalentClasses" and len(axiom.args) == 2:
            for name, meaning in axiom.args, axiom.args[::-1]:
                if isinstance(name, str) and isinstance(meaning, Node) and name not in leaves(meaning):
                    return self.normaliser.plain_class(name)
        return None

    def _compile_built_ins(self) -> list[Computing]:
        """Take the built-ins out of the statements. Returns those that need the extended language."""
        from dlgp.owl.swrl_rules import BuiltInRules

        def warning(statement: Rule | Constraint, reason: str) -> Diagnostic:
            return self._warning(origins[statement], reason, partly=False)

        origins = dict(self.statements)
        found = BuiltInRules(self.normaliser.ranges, warning)
        self.statements = {new: origins[old] for old, new in found.plain(origins)}
        for statement, gap in found.lost.items():
            self.warnings.setdefault(origins[statement].axiom.node, gap.warning)
            self.gaps.gaps.append(gap)
        return found.computing

    def _plain_inclusion(self, axiom: Node, span: Span) -> Rule | None:
        """A short cut for `A ⊑ B` and `A ⊑ ∃p.B` over known names, which are nearly all of a large ontology."""
        (part, whole), classes = axiom.args, self.normaliser.plain_class
        if not isinstance(part, str) or (body := classes(part)) is None or part == whole:
            return None
        if isinstance(whole, str):
            named = classes(whole)
            return Rule((Atom(named, ("X",)),), (Atom(body, ("X",)),), span=span) if named else None
        if whole.kind != "ObjectSomeValuesFrom":
            return None
        via, filler = whole.args
        if not isinstance(via, str) or not isinstance(filler, str) or via in SPECIAL_PROPERTIES:
            return None
        if (named := classes(filler)) is None:
            return None
        return Rule((Atom(Predicate(via, 2), ("X", "Y")), Atom(named, ("Y",))), (Atom(body, ("X",)),), span=span)

    def _add_clause(
        self, clauses: Clausifier, origin: _Origin, head: Atoms | None, body: Atoms
    ) -> Fact | Rule | Constraint | None:
        ontology, span = origin.ontology, Span(origin.ontology.file, origin.axiom.line)
        terms = {term: None for one in (head or ()) + body for term in one.terms if not is_constant(term)}
        if head and not body and all(map(is_null, terms)) and all(one.predicate != EQUALITY for one in head):
            if terms or self.located_facts >= MAX_LOCATED_FACTS:
                for one in head:
                    ontology.assertions.add(*one)
                return None
            self.located_facts += 1
        # A rule cannot name an anonymous individual, so a class of its own picks it out.
        anonymous = {term: clauses.variable() for term in terms if is_null(term)}
        for term in anonymous:
            marker = atom(clauses.helper("individual", repr(term)), term)
            ontology.assertions.add(*marker)
            body += (marker,)
        rule = Rule(head or (_FALSE,), body)
        if anonymous:
            rule = _renamed(rule, anonymous)
        if (statement := _statement(rule, span)) and _mirrored(statement) not in self.statements:
            self.statements.setdefault(statement, origin)
        return statement

    def _says_something(self, clauses: Clausifier) -> bool:
        """Whether a rule concludes more than that a value is in a range."""
        ranges = self.normaliser.ranges
        return any(not head or any(one.predicate not in ranges for one in head) for head, _ in clauses.rules)

    def _warn(self, origin: _Origin, reason: str, *, partly: bool) -> None:
        self.warnings.setdefault(origin.axiom.node, self._warning(origin, reason, partly=partly))

    def _warning(self, origin: _Origin, reason: str, *, partly: bool) -> Diagnostic:
        ontology, (axiom, line) = origin
        if axiom.kind in _NO_AXIOMS:
            text = " ".join(show(part, self.prefixes | STANDARD_PREFIXES) for part in axiom.args)
        else:
            text = show(axiom, self.prefixes | STANDARD_PREFIXES)
        message = f"{reason}, so this is left out{' in part' if partly else ''}: {text}"
        return Diagnostic("warning", "untranslated-axiom", message, Span(ontology.file, line))

    def _add_annotation_rules(self) -> set[Rule]:
        """They are left out of `used`, so that the annotations of classes and properties stay set aside."""
        rules = set()
        for origin in self.annotation_axioms:
            rule = annotation_rule(origin.axiom.node, self.signature, Span(origin.ontology.file, origin.axiom.line))
            if rule and rule not in self.statements:
                self.statements[rule] = origin
                rules.add(rule)
        return rules

    def _sort_assertions(self) -> list[Annotations]:
        """Keep as facts what is said of individuals, and set aside what is said of classes and properties."""
        signature, used = self.signature, self.used
        names = {name for name in signature.entities() if not is_null(name)} | {predicate.name for predicate in used}
        names -= signature.individuals.keys()
        for ontology in self.ontologies:
            entities = names.union(filter(is_null, ontology.signature.entities()))
            unread = [one for one in ontology.assertions.predicates() if one.arity == 2 and one not in used]
            unread = [one for one in unread if not signature.is_logical(one.name)]
            if THING in used:  # the value of a label would pass for an individual
                whole = [one for one in unread if one.name in signature.annotation_properties]
                ontology.assertions.move(whole, None, ontology.annotations)
            ontology.assertions.move(unread, entities, ontology.annotations)
        return [Annotations(ontology.annotations, ontology.assertions) for ontology in self.ontologies]

    def _axiomatise_difference(self, program: Program) -> None:
        if DIFFERENT not in self.used and DIFFERENT not in program.fact_predicates():
            return
        users = [each for each in self.statements if any(one.predicate == DIFFERENT for one in _atoms(each))]
        span = users[0].span if users else Span(self.ontologies[0].file, 1)
        program.constraints.append(Constraint((Atom(DIFFERENT, ("X", "X")),), span=span))
        if any(one.predicate == DIFFERENT for user in users if not isinstance(user, Fact) for one in user.body):
            program.rules += difference_rules(self.splits, span)

    def _mention_individuals(self, program: Program) -> None:
        """An individual that is only declared still belongs to the domain."""
        unseen = dict(self.signature.individuals)
        for _, rows in program.batches() if unseen else ():
            for term in chain.from_iterable(rows):
                unseen.pop(term, None)
        span = Span(self.ontologies[0].file, 1)
        program.facts += [Fact((Atom(THING, (name,)),), span=span) for name in unseen if not is_null(name)]

    def _add_prefixes(self, program: Program) -> None:
        wanted = {"owl": STANDARD_PREFIXES["owl"]}
        if any(predicate.name.startswith(HELPERS, 1) for predicate in self.used):
            wanted["aux"] = HELPERS
        for prefix, namespace in wanted.items():
            if namespace not in program.prefixes.values():
                program.prefixes.setdefault(prefix, namespace)


def _statement(rule: Rule, span: Span) -> Fact | Rule | Constraint | None:
    """The rule as a person would write it, or None for a tautology."""
    rule = normal_rule(rule, (THING,))
    body = tuple(dict.fromkeys(Atom(THING, one.terms) if one.predicate == DOMAIN else one for one in rule.body))
    known = set(body)
    rule = Rule(tuple(one for one in dict.fromkeys(rule.head) if one not in known), body)
    if {one.predicate for one in rule.head} <= {one.predicate for one in body}:
        fixed = {variable: variable for variable in rule.frontier}
        if homomorphism(rule.head, body, fixed) is not None:
            return None
    order = variables(rule.body + rule.head)
    names = _NAMES if len(order) <= len(_NAMES) else [f"X{index}" for index in range(1, len(order) + 1)]
    rule = _renamed(rule, dict(zip(order, names, strict=False)))
    if rule.head == (_FALSE,):
        return Constraint(rule.body or (Atom(THING, ("X",)),), span=span)
    return Rule(rule.head, rule.body, span=span) if rule.body else Fact(rule.head, span=span)


def _about_names(triple: Node) -> Concept:
    """Stands for triples of unknown meaning, which may add to whatever they name. A blank node may lead anywhere."""
    if any(map(is_null, terms := list(leaves(triple)))):
        return BOTTOM
    names = [term for term in terms if not is_literal(term) and not reserved_name(term)]
    return conjunction(Concept(form, name=name) for name in names for form in (Constructor.CLASS, Constructor.SELF))


def _mirrored(statement: Fact | Rule | Constraint) -> Fact | Rule | Constraint:
    """The same statement from the other side, since files often state disjointness and sameness on both."""
    if isinstance(statement, Constraint):
        return Constraint(statement.body[::-1])
    if isinstance(statement, Fact) and len(statement.atoms) == 1 and statement.atoms[0].predicate == EQUALITY:
        return Fact((Atom(EQUALITY, statement.atoms[0].terms[::-1]),))
    return statement


def _renamed(rule: Rule, names: dict[Term, Term]) -> Rule:
    return Rule(tuple(one.substitute(names) for one in rule.head), tuple(one.substitute(names) for one in rule.body))


def _atoms(statement: Fact | Rule | Constraint) -> Atoms:
    if isinstance(statement, Rule):
        return statement.head + statement.body
    return statement.atoms if isinstance(statement, Fact) else statement.body
