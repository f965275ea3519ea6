"""The tokens of the functional and Manchester syntaxes, which spell names and literals alike."""

import re
from collections.abc import Callable

from dlgp.formats.foreign import ForeignToken
from dlgp.formats.rdf.literals import owl_literal
from dlgp.logic.formulas import Span
from dlgp.logic.terms import Term, iri_text
from dlgp.owl.document import OntologyBuilder
from dlgp.owl.model import Ontology
from dlgp.runtime.diagnostics import Diagnostic, InputError
from dlgp.runtime.limits import checkpoint

_TOKEN = r"""(?xs)
    (?:\s+|\#[^\n]*)*+
    (?: (?P<iri><(?![=\s0-9"+-])[^<>"\s]*>)
      | (?P<string>"(?:[^"\\]+|\\.)*+")
      | (?P<language>@[A-Za-z]+(?:-[A-Za-z0-9]+)*)
      | (?P<mark>\^\^|<=|>=|->|[()\[\]{},=<>?^])
      | (?P<hashed>HASHED)
      | (?P<word>(?!['\u2018\u201c\u201e])(?:[^\s()\[\]{},=<>"?^\\\#]+|\\.)++)
      | (?P<end>\Z)
      | (?P<junk>.) )
"""
_HASHED_NAME = r"""[\w.-]*+:[^\s()\[\]{},=<>"?^\\\#]++\#\w[^\s()\[\]{},=<>"?^\\]*+"""


class Tokens:
    """A cursor with two tokens in view: `next`, and the one `after` it."""

    def __init__(self, text: str, ontology: Ontology, *, hash_in_names: bool) -> None:
        self.document = OntologyBuilder(ontology, text)
        self.text = text
        self.hashed_name: ForeignToken | None = None
        """The first name that was read with a `#` in it."""
        self._matches = re.finditer(_TOKEN.replace("HASHED", _HASHED_NAME if hash_in_names else "(?!)"), text)
        self._counted, self._line = 0, 1
        self._names: dict[str, Term] = {}
        self.next, self.after = self._scan(), self._scan()

    def take(self) -> ForeignToken:
        taken, self.next, self.after = self.next, self.after, self._scan()
        return taken

    def accept(self, text: str) -> bool:
        if found := self.next.text == text:
            self.take()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"`{text}`")

    def line(self, token: ForeignToken) -> int:
        """The token's line. Asking in the order of the text takes linear time in all."""
        low, high = sorted((self._counted, token.start))
        self._line += self.text.count("\n", low, high) * (1 if token.start >= self._counted else -1)
        self._counted = token.start
        checkpoint()
        return self._line

    def point_at(self, token: ForeignToken) -> OntologyBuilder:
        """The document, set to blame this token for an error."""
        self.document.line = self.line(token)
        self.document.offset = token.start
        return self.document

    def unexpected(self, wanted: str) -> InputError:
        found = self.next
        if found.text == '"':
            return self.point_at(found).error("this string is never closed")
        if found.text == "'":
            return self.point_at(found).error("a label cannot stand for a name here", "write the name or its IRI")
        shown = "the end of the file" if found.kind == "end" else f"`{found.text[:40]}`"
        return self.point_at(found).error(f"expected {wanted}, but found {shown}")

    def name(self, default_prefix: bool = False) -> Term:
        """An IRI or an anonymous individual. With `default_prefix`, a name may leave out the colon."""
        token = self.next
        if (term := self._names.get(token.text)) is None:
            if token.kind == "iri":
                term = self.document.full_iri(token.text[1:-1])
            elif token.kind != "word" or not (default_prefix or ":" in token.text):
                raise self.unexpected("a name")
            elif token.text.startswith("_:"):
                term = self.document.anonymous(token.text)
            else:
                name = re.sub(r"\\(.)", r"\1", token.text)
                term = self.point_at(token).prefixed(name if ":" in name else ":" + name)
            self._names[token.text] = term
        self.take()
        return term

    def full_iri(self) -> str:
        if self.next.kind != "iri":
            raise self.unexpected("an IRI in angle brackets")
        return self.take().text[1:-1]

    def quoted_literal(self, datatype: Callable[[], Term] | None = None) -> Term:
        """`datatype` reads what follows `^^`, by default a name."""
        lexical = re.sub(r'\\(["\\])', r"\1", self.take().text[1:-1])
        if self.next.kind == "language":
            return owl_literal(lexical, language=self.take().text[1:])
        return owl_literal(lexical, iri_text((datatype or self.name)()) if self.accept("^^") else "")

    def warn_of_hashed_name(self) -> None:
        if token := self.hashed_name:
            ontology = self.document.ontology
            message = f"the # in {token.text[:80]} is read as part of the name, though the standard makes it a comment"
            hint = "write the full IRI, or put a space before a comment"
            span = Span(ontology.file, self.line(token))
            ontology.warnings.append(Diagnostic("warning", "hash-in-name", message, span, hint))

    def _scan(self) -> ForeignToken:
        if (found := next(self._matches, None)) is None:
            return ForeignToken("end", "", len(self.text))
        kind = found.lastgroup or ""
        if kind != "hashed":
            return ForeignToken(kind, found[kind], found.start(kind))
        token = ForeignToken("word", found[kind], found.start(kind))
        self.hashed_name = self.hashed_name or token
        return token
