"""Styles for a terminal. A renderer says what each piece of text is, and the painter says how that looks."""

_CODES = {"bold": "1", "faint": "90", "error": "1;31", "warning": "1;33", "hint": "1;36", "good": "32"}


class Painter:
    def __init__(self, colour: bool = False) -> None:
        self.colour = colour

    def paint(self, text: str, role: str) -> str:
        return f"\x1b[{_CODES[role]}m{text}\x1b[0m" if self.colour and text else text

    def code(self, text: str) -> str:
        """A line of dlgp, which a subclass may highlight."""
        return text


PLAIN = Painter()
