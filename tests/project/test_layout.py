"""What keeps the source easy to find one's way in. The order of the rooms is import-linter's to check."""

import ast
from collections import defaultdict
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parents[2]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).replace("repl.", "dlgp.repl."): path
    for room in ("dlgp", "repl")
    for path in (ROOT / room).rglob("*.py")
}
TREES = {module: ast.parse(path.read_text("utf-8")) for module, path in FILES.items()}


def imported_by(tree):
    """Imports inside functions, and those for type checking, count too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_files_import_each_other_in_a_circle():
    graph = nx.DiGraph((module, other) for module, tree in TREES.items() for other in imported_by(tree))
    assert graph.has_edge("dlgp.repl.interpreter", "dlgp.repl.commands")
    assert [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1] == []


def test_each_class_has_a_name_of_its_own():
    homes = defaultdict(list)
    for module, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}
