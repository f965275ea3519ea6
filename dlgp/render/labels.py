"""Labels in place of names, for text that people read. It does not read back as dlgp."""

from collections import Counter
from collections.abc import Mapping

from dlgp.logic.columns import Spelling
from dlgp.logic.terms import Term
from dlgp.render.words import one_line
from dlgp.syntax.writer import Writer


def text_writer(prefixes: Mapping[str, str], labels: Mapping[Term, str]) -> Writer:
    """A label stands in single quotes. Where several names share one, each is shown after it."""
    writer = Writer(prefixes)
    if labels:
        plain, uses = writer.spelling, Counter(map(one_line, labels.values()))

        def spell(term: Term) -> str:
            if term not in labels:
                return plain[term]
            label = one_line(labels[term])
            return f"'{label}'" if uses[label] == 1 else f"'{label}'[{plain[term]}]"

        writer.spelling = Spelling(spell)
    return writer
