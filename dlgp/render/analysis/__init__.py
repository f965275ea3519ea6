"""An analysis of rules as text, JSON, a Graphviz graph and a web page."""
