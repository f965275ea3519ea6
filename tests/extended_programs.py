"""Random extended programs, as text. They are safe and stratified, and the chase of most of them ends.

Each predicate has a level. A rule negates or aggregates lower levels only, and computes from lower levels only.
Each position holds names or numbers, so that most operations have a value.
"""

from random import Random

CONSTANTS = {"name": ["a", "b", "c"], "number": ["0", "1", "2", "3"]}
VARIABLES = {"name": ["X", "Y", "Z"], "number": ["M", "N"]}
SHAPES = {"p": ["name"], "r": ["name", "name"], "v": ["name", "number"]}
LEVELS = 3
EXTRAS = [
    "r0(a, U), p0(U), v0(U, 2).",
    "a = c.",
    "b = 2.",
    "v2(X, N + 1) :- v2(X, N), N < 3, not p0(X).",
    "v1(Y, N + M) :- v1(X, N), r0(X, Y), v0(Z, M), N + M < 4.",
    "r2(X, E), v2(X, N + 1) :- v2(X, N), N < 2.",
    "p2(Y) :- p2(X), r2(X, Y), not p1(Y).",
    "X = Y :- v0(X, M), v0(Y, N), M == N + 3.",
    "X = Y :- r0(X, Z), r0(Y, Z), X < Y.",
    "?(X, Y) :- v2(X, M), v1(Y, N), M * 2 == N.",
    "?(X, #count(Y), #count(Z)) :- r2(X, Y), r1(Z, X).",
    "?(X, Y) :- r1(X, Z), Z = Y, not (r2(X, L), L = Y).",
    "?(X) :- p1(X), X = a, #strlen(X) == 1, not (p2(L), not r0(X, L)).",
    "?(1 + 2, #sum(N, X), #avg(N), #max(N)) :- v1(X, N), X != b.",
]
"""Statements over the same predicates that `random_program` cannot draw."""


def random_program(random: Random, *, nulls=True, equality=True, fractions=True) -> str:
    """Each statement has a line. With none of the three, it is stratified Datalog on names and integers."""
    maker = _Maker(random, nulls, fractions)
    lines = [maker.fact(name, level) for name in SHAPES for level in (0, 0, 0, 0, 1, 2)]
    lines += [maker.rule(level) for level in range(LEVELS) for _ in range(random.randint(1, 3))]
    if equality and random.random() < 0.3:
        lines.append("Y = Z :- r0(X, Y), r0(X, Z).")
    if random.random() < 0.1:
        lines.append(f"! :- {maker.body(LEVELS, LEVELS)[0]}.")
    return "\n".join([*lines, *(maker.query() for _ in range(3))])


class _Maker:
    def __init__(self, random, nulls, fractions):
        self.random, self.nulls, self.fractions = random, nulls, fractions

    def chance(self, probability):
        return self.random.random() < probability

    def constant(self, sort):
        odd = ["1.0", "2.5"] if self.fractions and sort == "number" else []
        return self.random.choice(CONSTANTS[sort] + odd)

    def term(self, sort, bound):
        return self.random.choice(bound[sort]) if bound[sort] and self.chance(0.85) else self.constant(sort)

    def fact(self, name, level):
        return f"{name}{level}({', '.join(map(self.constant, SHAPES[name]))})."

    def expression(self, bound):
        left, right = self.term("number", bound), self.term("number", bound)
        forms = [f"{left} + {right}", f"{left} * 2 - {right}", f"#abs({left} - 2)", f"-({left})"]
        return self.random.choice(forms + [f"{left} / {right}"] * self.fractions)

    def atom(self, below, bound, new):
        """Over the levels below this one. Variables that it takes from `new` are added to `bound`."""
        name, terms = self.random.choice(list(SHAPES)), []
        for sort in SHAPES[name]:
            if self.chance(0.1):
                terms.append("_")
            elif new[sort] and self.chance(0.75):
                terms.append(self.random.choice(new[sort]))
                bound[sort] = [*bound[sort], terms[-1]]
            else:
                terms.append(self.term(sort, bound))
        return f"{name}{self.random.randrange(below)}({', '.join(terms)})"

    def test(self, bound, level):
        """Equalities rest on level 0, which therefore has no `!=`."""
        signs = ["==", "<", "<=", ">", ">="] + ["!=", "!="] * bool(level)
        if bound["number"] and self.chance(0.6):
            return f"{self.expression(bound)} {self.random.choice(signs)} {self.term('number', bound)}"
        return f"{self.term('name', bound)} {self.random.choice(signs)} {self.term('name', bound)}"

    def negation(self, level, bound, suffix):
        if self.chance(0.5):
            return "not " + self.atom(level, dict(bound), {"name": [], "number": []})
        inner = dict(bound)
        first = self.atom(level, inner, {"name": [f"L{suffix}"], "number": [f"K{suffix}"]})
        second = self.negation(level, inner, suffix + "1") if self.chance(0.4) else self.test(inner, level)
        return f"not ({first}, {second})"

    def body(self, level, below):
        """The literals, and the variables that they bind. It computes only if it reads lower levels alone."""
        bound = {"name": [], "number": []}
        literals = [self.atom(below, bound, VARIABLES) for _ in range(self.random.randint(1, 2))]
        if below <= level and self.chance(0.4):
            literals.append(f"V = {self.expression(bound)}")
            bound["number"] = [*bound["number"], "V"]
        if self.chance(0.1):
            literals.append(f"v{self.random.randrange(below)}(_, {self.expression(bound)})")
        if self.chance(0.4):
            literals.append(self.test(bound, level))
        literals += [self.negation(level, bound, suffix) for suffix in "12" if level and self.chance(0.35)]
        self.random.shuffle(literals)
        return ", ".join(literals), bound

    def aggregate(self, bound):
        function = self.random.choice(["count", "sum", "min", "max"] + ["avg"] * self.fractions)
        first = self.term("name" if function == "count" else "number", bound)
        return f"#{function}({first}, {self.term('name', bound)})" if self.chance(0.5) else f"#{function}({first})"

    def rule(self, level):
        if level and self.chance(0.4):
            body, bound = self.body(level, level)
            value = self.aggregate(bound) if self.chance(0.6) else self.expression(bound)
            return f"v{level}({self.term('name', bound)}, {value}) :- {body}."
        body, bound = self.body(level, level + 1)
        if self.nulls and self.chance(0.25):
            return f"r{level}({self.term('name', bound)}, E){f', p{level}(E)' * self.chance(0.3)} :- {body}."
        name = self.random.choice(list(SHAPES))
        return f"{name}{level}({', '.join(self.term(sort, bound) for sort in SHAPES[name])}) :- {body}."

    def query(self):
        body, bound = self.body(LEVELS, LEVELS)
        answer = [name for name in dict.fromkeys(bound["name"] + bound["number"]) if self.chance(0.7)]
        answer += [self.aggregate(bound) for _ in range(2) if self.chance(0.2)]
        return f"?({', '.join(answer)}) :- {body}."
