from dlgp.api.rewriting import public_rewritings
from dlgp.rewriting.cover import MinimalCover
from dlgp.rewriting.index import RuleIndex
from dlgp.rewriting.preorder import Preorder
from dlgp.rewriting.pure import Pure
from dlgp.rewriting.rewriter import Rewriter, _finished, _plain
from dlgp.rewriting.targets import rewrite
from dlgp.runtime.limits import Budget, LimitReached, Limits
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


def pure(query, rules, budget, tops=()):
    """Plain PURE, which compiles nothing: the same cover as `Rewriter.ucq`, found more slowly."""
    index = RuleIndex(rules, tops, compiling=False)
    if (plain := _plain(query, tops)) is None:
        return _finished(query, (), None, index, budget)
    cover, stopped = MinimalCover(budget), None
    try:
        for _ in Pure(Preorder(index)).explore(plain, cover, budget):
            pass
    except LimitReached as reached:
        stopped = reached.stop
    return _finished(query, list(cover) or [plain], stopped, index, budget)
