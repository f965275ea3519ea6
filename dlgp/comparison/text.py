from dlgp.render.comparison.text import comparison_text

__all__ = ["comparison_text"]
