"""Random dlgp texts, valid and damaged, that favour the spellings on which a fast reader could go wrong."""

from random import Random

HEADER = "@prefix ex: <http://example.org/>\n@prefix : <urn:x#>\n"
NAMES = [
    "p",
    "q",
    "r_1",
    "not",
    "true",
    "<P>",
    "<a(b),c>",
    "<http://e.org/%20).x>",
    "ex:p",
    ":q",
    "ex:a.b",
    "ex:é",
    "<>",
]
CONSTANTS = [
    *NAMES,
    *["ex:", ":", "ex:a%41", r"ex:a\,b", r"ex:a\)", "ex:1:-x", r"<\u0041>", "<../é>", "<it's>", "false"],
    *["1", "-7", "+1.50", ".5", "1e3", "1.E-2", '""', "''", '"a"', '"a, b"', '"a,b"', '")."', '"% no"', '"é"', '"<"'],
    *[r'"\""', r'"\\"', r'"\u00e9\n"', "'x\"y'", '"""a\n"b", c).\r\np(a).\n"""', "'''\r'''", '""""a"""', '"\t"'],
    *['"x"@en', '"x"@EN-us', '"x"@top', '"x" @fr', '"1"^^ex:t', '"1"^^<t>', '"1" ^^ t', "'1'^^:t", '"a"^^true'],
    '"1"^^<http://www.w3.org/2001/XMLSchema#integer>',
    *['"x" @import', '"x"@table', '"x"^^not'],
]
VARIABLES = ["X", "Y", "Zed_1"]
DIRECTIVES = [
    *[
        "@facts",
        "@rules",
        "@queries",
        "@constraints",
        "@una",
        "@top p",
        "@top not",
        "@top ex:t",
        "@top late:t\n@prefix late: <l/>",
    ],
    *["@base <http://b.org/a/b>", "@base <c/>", "@prefix ex: <http://other.org/>", "@prefix:<rel#>", "@top % c\nq"],
]
LABELS = ["[l]", "[ a b ]", "[]", "[a.b % (c]", "[x\ny]"]
GAPS = ["\n", "\r\n", "\r", "  ", "\t", "\xa0", "\n\n\n", ' % it\'s "a" p(b).\n', "\n%%\n", "\n\n  % c \r\n"]
JUNK = [
    *"()[]<>\"'.,=!?@%\\:-|#^_ \n\0\u201c\ud800",
    '"""',
    ":-",
    "not ",
    "==",
    "*",
    "#abs(",
    "5",
    "X",
    "a",
    r"\uD800",
    r"\U00110000",
]


def valid_text(random: Random, statements: int = 6, untidiness: float = 0.15) -> str:
    def gap(usual=""):
        return random.choice(GAPS) if random.random() < untidiness else usual

    def term(variables):
        return random.choice(variables if variables and random.random() < 0.5 else CONSTANTS)

    def terms(variables):
        comma = random.choice([",", ", "])
        return comma.join(gap() + term(variables) + gap() for _ in range(random.randint(1, 3)))

    def atom(variables):
        if random.random() < 0.15:
            return f"{term(variables)}{gap(' ')}={gap(' ')}{term(variables)}{gap() or ' '}"
        return f"{random.choice(NAMES)}{gap()}({terms(variables)})"

    def atoms(least):
        return f"{gap()},{gap(' ')}".join(atom(VARIABLES) for _ in range(random.randint(least, 3)))

    def item():
        kind = random.random()
        if kind < 0.12:
            return random.choice(DIRECTIVES) + random.choice(["\n", " .\n", " "])
        if kind < 0.5:
            return f"{random.choice(NAMES[:5])}({terms([])}){gap()}.{gap()}\n"
        head = random.choice([atoms(1), atoms(1), "!", "?", "?()", f"?{gap()}({terms(['X'])})"])
        body = f"p(X),{gap(' ')}{atoms(1)}" if head.startswith("?") and "X" in head else atoms(0)
        rest = f"{gap(' ')}:-{gap(' ')}{body}" if head[0] in "!?" or kind < 0.8 else ""
        label = random.choice(LABELS) + gap(" ") if random.random() < 0.2 else ""
        return f"{label}{head}{rest}{gap()}." + gap("\n")

    return HEADER + "".join(item() for _ in range(statements))


def damaged_text(random: Random) -> str:
    text = valid_text(random, untidiness=0.04)
    if random.random() < 0.3:
        text = text[: len(HEADER)] + text[len(HEADER) :].replace(" ", "")
    for _ in range(random.randint(1, 3)):
        at = random.randint(0, len(text))
        text = text[:at] + random.choice(["", random.choice(JUNK)]) + text[at + random.randint(0, 2) :]
    return text
