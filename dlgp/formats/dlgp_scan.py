"""The lines of dlgp text that are one ground atom each go to a spool in bulk; the reader gets the others.

Such a line may yet be the end of a longer statement, or lie in a string. So after any other line a witness takes its
place, and the scan counts only if the reader finds each witness to be a statement of its own.
"""

import re

from dlgp.diagnostics import Diagnostic, has_errors
from dlgp.formats.duckdb_paths import quoted
from dlgp.formats.line_scan import ESCAPE, IN_IRI, LANGUAGE, Scan, literal_term
from dlgp.formats.spool import rest_of
from dlgp.logic.formulas import Predicate
from dlgp.logic.program import Program
from dlgp.syntax.bulk import TextFacts
from dlgp.syntax.iris import resolve
from dlgp.syntax.reader import read_part
from dlgp.syntax.scope import Scope

LINE_BITS = 24
"""A fact's place in the spool is its line, followed by so many bits that order the facts of one line."""

_WITNESS = Predicate("<urn:dlgp:witness>", 1)
_ABSOLUTE = f"[a-z]+:{IN_IRI}*"


def select_facts(scope: Scope) -> str:
    """What a `LineScanner` needs, for lines under the scope's prefixes and base."""
    namespaces = {
        prefix: namespace
        for prefix, namespace in scope.prefixes.items()
        if re.fullmatch("(?:[A-Za-z][A-Za-z0-9_-]*)?", prefix) and re.fullmatch(_ABSOLUTE, namespace)
    }
    folder = resolve(scope.base, "x")[:-1]
    names = [f"(?:{'|'.join(namespaces)}):[A-Za-z0-9_][A-Za-z0-9_-]*"] * bool(namespaces)
    names += ["[a-z][A-Za-z0-9_]*"] * bool(not folder or re.fullmatch(_ABSOLUTE, folder))
    simple, _ = _patterns(names, excluded=",()")
    general, term = _patterns(names, excluded="")
    terms = f"""CASE
        WHEN regexp_full_match(text, {quoted(simple)})
            THEN string_split(replace(replace(split_part(text, ')', 1), '(', ','), ', ', ','), ',')
        WHEN regexp_full_match(text, {quoted(general)})
            THEN regexp_extract_all(regexp_extract(text, {quoted(general)}, 1), {quoted(term)}) END"""
    written = f"SELECT line, text, {terms} AS written FROM lines"
    resolved = f"list_transform(written, lambda word: {_term('word', namespaces, folder)})"
    atoms = f"SELECT line, text, if(written[1] IN ('true', 'false'), NULL, {resolved}) AS terms FROM ({written})"
    return f"""
        SELECT line << {LINE_BITS} AS line, terms[1] AS predicate, (len(terms) - 1)::INTEGER AS arity,
            coalesce(terms[2], text, '') AS first, {rest_of("terms", 3)} AS rest, false AS flag
        FROM ({atoms})"""


def _patterns(names: list[str], excluded: str) -> tuple[str, str]:
    """A line whose first group is its atom, and a term. No term holds an excluded character."""
    name = "|".join([f"<[a-z]+:{IN_IRI[:-1]}{excluded}]*>", *names])
    datatype = "|".join([f"<[a-z]+:{IN_IRI[:-1]}{excluded}]*>", *(each for each in names if ":" in each)])
    string = rf'"(?:[^\x00-\x1f"\\\x7f{excluded}]|{ESCAPE})*"(?:{LANGUAGE}|\^\^(?:{datatype}))?'
    term = rf"(?:{name}|{string}|[+-]?[0-9]+(?:\.[0-9]+)?)"
    ending = r"[ \t]*\.[ \t]*(?:%.*)?"
    if excluded:
        return rf"(?:{name})\({term}(?:, ?{term})*\){ending}", term
    return rf"^[ \t]*((?:{name})\( *{term}(?: *, *{term})* *\)){ending}$", term


def _term(word: str, namespaces: dict[str, str], folder: str) -> str:
    def expanded(name: str) -> str:
        cases = " ".join(f"WHEN {quoted(prefix)} THEN {quoted('<' + text)}" for prefix, text in namespaces.items())
        return f"CASE split_part({name}, ':', 1) {cases} END || split_part({name}, ':', 2) || '>'" if cases else "NULL"

    datatype = f"split_part({word}, '\"^^', -1)"
    is_prefixed = f"regexp_matches({word}, '\"\\^\\^[A-Za-z0-9_:-]+$')"
    typed = f"if({is_prefixed}, {word}[:-length({datatype}) - 1] || {expanded(datatype)}, {word})"
    is_name = f"{word} >= 'a' AND {word} NOT IN ('true', 'false')"
    return f"""CASE
        WHEN starts_with({word}, '<') THEN {word}
        WHEN starts_with({word}, '"') THEN if(ends_with({word}, '"') AND NOT contains({word}, '\\u'), {word},
            list_transform([{typed}], lambda string: {literal_term("string")})[1])
        WHEN contains({word}, ':') THEN {expanded(word)}
        ELSE {f"if({is_name}, {quoted('<' + folder)} || {word} || '>', {word})" if folder else word} END"""


def _repeats_prefix(line: str, scope: Scope) -> bool:
    found = re.fullmatch(rf"@prefix ([A-Za-z0-9]*): <({_ABSOLUTE})> ?\.?", line)
    return found is not None and scope.prefixes.get(found[1]) == found[2]


def read_others(
    scan: Scan, name: str, first_line: int, size: int, scope: Scope
) -> tuple[Program, list[Diagnostic], Scope, str] | None:
    """As `read_part` for the lines that a scan of `size` lines left, and their text. None if the scan cannot count."""
    pieces, witnesses, line = [], [], first_line
    is_open = has_directive = False
    for place, text in [*scan.others, ((first_line + size) << LINE_BITS, "")]:
        if taken := (place >> LINE_BITS) - line:
            if has_directive:
                return None
            if is_open:
                witnesses.append(line)
            pieces.append(f"{_WITNESS.name}(0)." * is_open + "\n" * taken)
            is_open = False
        pieces.append(text + "\n")
        line = (place >> LINE_BITS) + 1
        is_open |= text.lstrip(" \t")[:1] not in ("", "%")
        has_directive |= ("@prefix" in text or "@base" in text) and not _repeats_prefix(text, scope)
    text = "".join(pieces)
    part, diagnostics, after = read_part(text, name, first_line, scope)
    found = [line for facts in part.sources if isinstance(facts, TextFacts) for line in facts.remove(_WITNESS)]
    return None if has_errors(diagnostics) or found != witnesses else (part, diagnostics, after, text)
