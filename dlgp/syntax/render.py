from dlgp.render.diagnostics import as_json, render

__all__ = ["as_json", "render"]
