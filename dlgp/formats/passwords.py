"""Showing a URL in a message."""

import re

_PORT = r"(?:[0-9]+(?:,(?:\[[0-9A-Fa-f:.]*\]|[\w.-]+)(?::[0-9]+)?)*)?(?:[/?]|$)"
"""With any further hosts."""


def without_password(url: str) -> str:
    """The URL as messages show it. Where it is malformed, too much is hidden rather than too little."""
    hidden = []
    if found := re.search(r"(?is)(?:password|passwd|pwd|secret|token)[\w.]*\s*=(.+)", url):
        hidden.append(found.span(1))
    if found := re.match(r"(?s)(?:[^:]*(?::\w+)?:/+|\w+:(?=[^:]*:[^\\/])|)[^:]*:(?!//)(.*)@", url):
        is_file = re.match(r"(?i)(?:duckdb|sqlite|oxigraph|ladybug):(?!//[^/]*:)", url)
        hidden += [] if is_file else [found.span(1)]
    if found := re.match(rf"(?i)(?:postgres|mysql|mariadb)\w*://[^:/@\[]*:(?!{_PORT})([^@]*)$", url):
        hidden.append(found.span(1))  # it lacks its host
    if not hidden:
        return url
    return url[: min(start for start, _ in hidden)] + "***" + url[max(end for _, end in hidden) :]
