"""Users' text inside HTML and Graphviz, escaped so that it stays text."""

from collections.abc import Iterable
from html import escape


def elements(tag: str, texts: Iterable[str]) -> str:
    """An HTML element around each text."""
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def dot_label(*lines: str) -> str:
    """A quoted label of several lines. Graphviz reads backslashes and entities in it, so both are escaped."""
    escaped = (line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines)
    return '"' + "\\n".join(escaped) + '"'
