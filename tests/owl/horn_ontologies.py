"""Random Horn ontologies in the functional-style syntax, which dlgp must translate in full."""

CLASSES = "ABCDE"
INDIVIDUALS = "abcd"
SIMPLE = "pq"
"""OWL 2 DL lets only properties with no chain below them be counted."""


class Generator:
    def __init__(self, random):
        self.random = random

    def pick(self, names):
        return ":" + self.random.choice(names)

    def role(self, names=SIMPLE + "r"):
        return f"ObjectInverseOf({self.pick(names)})" if self.random.random() < 0.25 else self.pick(names)

    def fill(self, templates, depth):
        makers = {
            "L": lambda: self.left(depth - 1),
            "R": lambda: self.right(depth - 1),
            "C": lambda: self.pick(CLASSES),
            "I": lambda: self.pick(INDIVIDUALS),
            "P": self.role,
            "S": lambda: self.role(SIMPLE),
            "V": lambda: self.random.choice(['"1"^^xsd:integer', '"2"^^xsd:integer', '"x"^^xsd:string']),
            "W": lambda: self.random.choice(LITERALS),
            "N": lambda: f'"{self.random.randint(-1, 4)}"^^xsd:integer',
            "D": lambda: self.fill(DATATYPES if depth <= 1 or self.random.random() < 0.6 else RANGES, depth - 1),
            "U": lambda: self.pick("vw"),
        }
        first, *rest = self.random.choice(templates).split("$")
        return first + "".join(makers[part[0]]() + part[1:] for part in rest)

    def left(self, depth):
        if depth <= 0 or self.random.random() < 0.4:
            return self.fill(["$C"] * 14 + ["owl:Thing", "ObjectOneOf($I $I)"], depth)
        return self.fill(LEFT, depth)

    def right(self, depth):
        return self.pick(CLASSES) if depth <= 0 or self.random.random() < 0.3 else self.fill(RIGHT, depth)

    def ontology(self, namespace, groups=None):
        """Each group is a list of templates, and the most axioms to make of them."""
        axioms = [f"Declaration(Class(:{name}))" for name in CLASSES]
        axioms += [f"Declaration(NamedIndividual(:{name}))" for name in INDIVIDUALS]
        axioms += [f"Declaration(ObjectProperty(:{name}))" for name in SIMPLE + "r"]
        axioms += ["Declaration(DataProperty(:v))", "Declaration(DataProperty(:w))"]
        for templates, most in groups or ((CLASS_AXIOMS, 6), (PROPERTY_AXIOMS, 2), (ASSERTIONS, 9)):
            axioms += [self.fill(templates, 3) for _ in range(self.random.randint(most // 2, most))]
        return f"Prefix(:=<{namespace}#>)\nOntology(<{namespace}>\n" + "\n".join(axioms) + "\n)\n"


LITERALS = [
    *(f'"{text}"^^xsd:{name}' for text in ("1", "01", "3") for name in ("integer", "int", "decimal")),
    *('"1.5"^^xsd:decimal', '"1.0"^^xsd:decimal', '"-1"^^xsd:short', '"300"^^xsd:long', '"1"^^xsd:double'),
    *('"x"^^xsd:string', '"x"^^xsd:token', '"a b c"^^xsd:string', '"true"^^xsd:boolean', '"1"^^xsd:boolean'),
]
DATATYPES = [
    *(f"xsd:{name}" for name in ("integer", "decimal", "decimal", "byte", "positiveInteger", "nonPositiveInteger")),
    *("xsd:string", "xsd:NCName", "xsd:boolean", "owl:real", "rdfs:Literal"),
    "DatatypeRestriction(xsd:integer xsd:minInclusive $N)",
    "DatatypeRestriction(xsd:integer xsd:minExclusive $N xsd:maxInclusive $N)",
    "DatatypeRestriction(xsd:decimal xsd:maxExclusive $N)",
    "DatatypeRestriction(xsd:decimal xsd:minInclusive $N xsd:maxInclusive $N)",
    'DatatypeRestriction(xsd:string xsd:maxLength "2"^^xsd:integer)',
    "DataOneOf($W $W)",
]
"""No `xsd:double`: the HermiT of owlready2 takes any literal for one."""
RANGES = ["DataUnionOf($D $D)", "DataIntersectionOf($D $D)", "DataComplementOf($D)", "DataOneOf($W)"]
LEFT = [
    *["ObjectSomeValuesFrom($P $L)"] * 3,
    "ObjectIntersectionOf($L $L)",
    "ObjectUnionOf($L $L)",
    "ObjectHasValue($P $I)",
    "ObjectHasSelf($S)",
    "ObjectMinCardinality(1 $S $L)",
    "ObjectComplementOf(ObjectAllValuesFrom($P ObjectComplementOf($L)))",
    "DataHasValue(:v $V)",
    "DataSomeValuesFrom(:v rdfs:Literal)",
]
RIGHT = [
    *["ObjectSomeValuesFrom($P $R)", "ObjectAllValuesFrom($P $R)", "ObjectIntersectionOf($R $R)"] * 3,
    "ObjectUnionOf(ObjectComplementOf($L) $R)",
    "ObjectComplementOf($L)",
    "ObjectHasValue($P $I)",
    "ObjectHasSelf($S)",
    "ObjectOneOf($I)",
    "ObjectMinCardinality(2 $S $R)",
    "ObjectMaxCardinality(0 $S $L)",
    "ObjectMaxCardinality(1 $S $L)",
    "ObjectExactCardinality(1 $S $C)",
    "DataHasValue(:v $V)",
    "DataMinCardinality(2 :v)",
]
CLASS_AXIOMS = [
    *["SubClassOf($L $R)", "SubClassOf($L $C)"] * 4,
    "EquivalentClasses($C ObjectIntersectionOf($C ObjectSomeValuesFrom($P $C)))",
    "DisjointClasses(:A ObjectIntersectionOf($C $L))",
    "ObjectPropertyDomain($P $R)",
    "ObjectPropertyRange($P $R)",
    "DataPropertyDomain(:v $C)",
    "HasKey($C () (:v))",
    "HasKey($C (:p) ())",
]
PROPERTY_AXIOMS = [
    "SubObjectPropertyOf($S $P)",
    "SubObjectPropertyOf(ObjectPropertyChain($S $S) :r)",
    "InverseObjectProperties(:p :q)",
    "TransitiveObjectProperty(:r)",
    "SymmetricObjectProperty($P)",
    "AsymmetricObjectProperty($S)",
    "ReflexiveObjectProperty($P)",
    "IrreflexiveObjectProperty($S)",
    "FunctionalObjectProperty($S)",
    "InverseFunctionalObjectProperty($S)",
    "DisjointObjectProperties(:p :q)",
    "FunctionalDataProperty(:v)",
]
ASSERTIONS = [
    *["ClassAssertion($C $I)", "ObjectPropertyAssertion($P $I $I)"] * 5,
    *["ClassAssertion($R $I)", "DataPropertyAssertion(:v $I $V)"] * 2,
    "SameIndividual(:a :b)",
    "DifferentIndividuals(:b :c :d)",
    "NegativeObjectPropertyAssertion($P $I $I)",
]
