from dlgp.api.rewriting import public_rewritings
from dlgp.rewriting.rewriter import Rewriter
from dlgp.rewriting.targets import rewrite
from dlgp.runtime.limits import Budget, Limits
from dlgp.syntax.reader import read
from dlgp.syntax.writer import Writer


def parse(text):
    program, diagnostics = read(text, "test.dlgp")
    assert not [found for found in diagnostics if found.severity == "error"], diagnostics
    return program


def spelled(statements):
    return [Writer().statement(statement) for statement in statements]


def rewritten(source, to="ucq", **limits):
    """The rewriting of the first query of a program, or of its text."""
    program = parse(source) if isinstance(source, str) else source
    found = rewrite(Rewriter(program.rules, program.tops), program, program.queries[0], to, Budget(Limits(**limits)))
    return public_rewritings([found])[0]
