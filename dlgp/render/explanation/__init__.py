"""An explanation as text, JSON, a Graphviz graph and dlgp."""
