from dlgp.render.comparison.page import comparison_html

__all__ = ["comparison_html"]
