"""Telling typed SPARQL from dlgp. This module is cheap to import."""

import re

_OPENING = (
    r"(?:\s++|#[^\n]*+)*+(?:"
    r"PREFIX\s+[\w.-]*:|BASE\s*<|SELECT\s*(?:[?$*]|DISTINCT\b|REDUCED\b)|(?:ASK|CONSTRUCT)\s*(?:\{|WHERE\b|FROM\b)"
    r"|SELECT\s*\((?:\s*(?:[?$(]|\w+\s*\(|[\w-]*:\w+\s*\()|[^{]*\bAS\s+[?$])|DESCRIBE\s+(?:[?$*<]|[\w-]*:(?!-))"
    r"|(?:INSERT|DELETE)\s*(?:\{|DATA\b|WHERE\b)|(?:LOAD|CLEAR|DROP|CREATE|WITH|COPY|MOVE|ADD)\s+[\w<:](?!-)"
    r"|(?-i:SELECT|ASK|CONSTRUCT|DESCRIBE)(?:\s*$|\s+[^=\s]))"
)


def is_sparql(text: str) -> bool:
    """No dlgp text starts in one of these ways. `select(a).` and `ask = b.` are dlgp."""
    return bool(re.match(_OPENING, text, re.IGNORECASE))


def is_whole_sparql(text: str) -> bool:
    """Whether a line that is being typed may end here: the last query's pattern is closed, or it needs none."""
    from dlgp.formats.sparql.term_parser import TOKENS, UPDATES

    depth, patterns, form = 0, 0, ""
    for token in TOKENS.finditer(text):
        word = token[0].upper()
        if not depth and word in ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE", *UPDATES):
            form, patterns = word, int(word == "CONSTRUCT") + int(word in ("SELECT", "ASK", "CONSTRUCT"))
        elif not depth and word == "WHERE":
            patterns = 1
        depth += (word in ("{", "(")) - (word in ("}", ")"))
        patterns -= word == "}" and not depth
    return depth < 0 or (bool(form) and not depth and patterns <= 0)
