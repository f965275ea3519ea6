from dlgp.api.analysis import Analysis
from dlgp.runtime.limits import Budget
from dlgp.syntax.reader import read

THREE_COMPONENTS = """
p(X, Z) :- p(X, Y), p(Y, Z).
p(Y, X), q(X, Y, X) :- p(X, Y).
q(X, Z, T) :- r(X, Y).
r(Z, T) :- q(X, Y, Z).
s(Z, Z, Z) :- p(X, X), r(Y, U), s(T, Y, X).
s(Z, X, Y) :- s(X, X, X), s(Y, Y, Y).
"""


def program_of(text):
    program, diagnostics = read(text, "rules.dlgp")
    assert not [found for found in diagnostics if found.severity == "error"]
    return program


def analysis_of(text):
    return Analysis(program_of(text), Budget())
