"""Telling a file's syntax from its first block, for extensions that promise too little."""

import re

_SKIPPED_IN_XML = r"(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>)*+"


def xml_root(start: str) -> str | None:
    """The local name of the root element: None if this is not XML, and empty if the root lies further on."""
    if found := re.match(_SKIPPED_IN_XML + r"<(?:[\w.-]+:)?([\w.-]+)(\s++[\w.:-]+\s*=|\s*/?>\s*(?:<|\Z))", start, re.S):
        is_triple = re.match(r"\s*<[^<>\s]*>\s*<[^<>\s]*>\s*[^\s]+\s*[.;,]", start) and "</" not in start
        return None if is_triple else found[1]
    return "" if start.lstrip().startswith(("<?xml", "<!")) else None


def rdf_syntax(start: str, promised: str | None) -> str:
    """The RDF syntax of a text. The one that its extension promises stands unless the text is plainly otherwise."""
    if (root := xml_root(start)) is not None and (root in ("", "RDF") or "xmlns" in start):
        return "rdfxml"
    if promised == "json":
        return "jsonld"
    if promised in ("nquads", "trig", "jsonld") or (promised == "rdfxml" and root):
        return promised
    if re.match(r'\s*(?:\[\s*)?\{\s*"', start):
        return "jsonld"
    return "ntriples" if promised == "ntriples" and not re.search(r"(?im)^@?prefix\s", start) else "turtle"


def is_json_ld(start: str) -> bool:
    """Whether JSON has one of JSON-LD's keywords as a key. Without any, it would give no triple."""
    return bool(re.match(r"\s*[\[{]", start) and re.search(r'"@(?:context|id|graph)"\s*:', start))


def is_chasebench(name: str, start: str) -> bool:
    """Whether a `.txt` file holds ChaseBench's dependencies, schemas or queries."""
    if re.search(r"(?i)(?:tgds|egds|[.-]schema)$", name):
        return True
    statement = r"[\w-]++\s*+(?:\([^()]*+\)\s*+(?:<-|->|,\s*+[\w-]++\s*+\([^()]*?\?)|\{\s*+\w++\s*+:\s*+[A-Z]{4})"
    return bool(re.match(r"(?:\s++|(?:%|#|//)[^\n]*+)*+" + statement, start))


def is_owl_only(start: str) -> bool:
    """Whether an ontology is in OWL/XML, functional or Manchester syntax, none of which is RDF."""
    keyword = r"(?:\s++|#[^\n]*+)*+(?:Prefix|Ontology)\s*[(:]"
    return xml_root(start) == "Ontology" or bool(re.match(keyword, start))
