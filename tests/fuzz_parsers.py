"""Fuzz one of our parsers with atheris: `python -m tests.fuzz_parsers sparql -max_total_time=300`.

Any bytes must give diagnostics, or a program that reads back from the dlgp that it is written as. Each target starts
from its file in `fuzz_seeds/`. Further arguments go to libFuzzer; the name of a `crash-…` file runs that input again.
The target `extended` also runs its programs, which must give the same answers on both main engines.
"""

import re
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from random import Random

SEEDS = {path.name.partition(".")[0]: path for path in sorted(Path(__file__).with_name("fuzz_seeds").iterdir())}
_PIECES = (rb'</?\w[^<>]*>|"[^"\n]*"|[\w:?$-]+|\s+|.', rb"\w+|\s+|.", rb"[^\n]*\n|.+")


def check(target, path):
    from dlgp.formats.text import read_text
    from dlgp.inputs.reading import ReadOptions, read_inputs
    from dlgp.logic.formulas import ForeignQuery
    from dlgp.render.diagnostics import render_all
    from dlgp.runtime.diagnostics import InputError, has_errors
    from dlgp.syntax.formatter import format_text
    from dlgp.syntax.lints import lint
    from dlgp.syntax.reader import read
    from dlgp.syntax.writer import Writer

    with suppress(InputError):
        if target == "text":
            assert b"\r" not in read_text(path)[0].encode()
            return
        if target == "extended":
            _check_extended(read_text(path)[0])
            return
        program, diagnostics = read_inputs([path], ReadOptions(header=path.stat().st_size % 2 == 1))
        "".join(render_all(diagnostics + list(lint(program)), colour=False)).encode()
        if has_errors(diagnostics):
            return
        program.queries = [query for query in program.queries if not isinstance(query, ForeignQuery)]
        written = "\n".join(Writer(program.prefixes).program(program))
        again, errors = read(written.encode().decode(), "written")
        assert not has_errors(errors), (written, errors)
        del again.rules[: max(0, len(program.tops) - 1)]  # each further @top is written as a rule
        assert _clauses(again) == _clauses(program), written
        if target == "csv":
            _check_table(program)
        if target == "dlgp":
            formatted = format_text(read_text(path)[0], "file")
            again, errors = read(formatted, "formatted")
            assert (_clauses(again), again.facts, errors) == (_clauses(program), program.facts, []), formatted
            assert format_text(formatted, "file") == formatted


def _check_extended(text):
    from dlgp.render.diagnostics import render_all
    from dlgp.runtime.diagnostics import has_errors
    from dlgp.syntax.extended_reader import read_extended
    from dlgp.syntax.extended_writer import ExtendedWriter
    from dlgp.syntax.formatter import format_text
    from dlgp.syntax.writer import Writer

    program, diagnostics = read_extended(text, "file")
    "".join(render_all(diagnostics, colour=False)).encode()
    if has_errors(diagnostics):
        return
    formatted = format_text(text, "file")
    assert format_text(formatted, "file") == formatted
    for written in formatted, "\n".join(ExtendedWriter(Writer(program.pure.prefixes)).program(program)):
        again, errors = read_extended(written, "written")
        assert not has_errors(errors), (written, errors)
        assert (again.all_rules(), again.all_queries()) == (program.all_rules(), program.all_queries()), written
    if not program.imports:
        in_memory, in_duckdb = _answers(text, "memory:"), _answers(text, "duckdb:")
        assert in_memory == in_duckdb or None in (in_memory, in_duckdb), (in_memory, in_duckdb)


def _answers(text, store):
    """None if they are incomplete, and the kind of error if there is one."""
    from dlgp import DlgpError, KnowledgeBase, Limits

    try:
        with KnowledgeBase(store=store).add_facts("q", _frame()).add(text) as kb:
            results = kb.query_all(limits=Limits(max_rounds=20, max_facts=2000))
            return list(map(list, results)) if all(found.complete for found in results) else None
    except DlgpError as error:
        return type(error)


def _frame():
    import pyarrow

    return pyarrow.table({"k": ["a", None], "a b": [1, 2]})


def _clauses(program):
    return program.rules, program.constraints, program.queries


def _check_table(program):
    """The reading by blocks against that by rows."""
    quick = [[term if term[0] != "_" else "" for term in row] for _, rows in program.batches() for row in rows]
    slow = [fact.atoms[0].terms for source in program.sources for fact in source.statements()]
    assert quick == [[term if term[0] != "X" else "" for term in row] for row in slow]


def reshuffled(data, seed, random):
    """A change of whole tokens, words or lines, which gets past the syntax more often than one of bytes."""
    split = re.compile(random.choice(_PIECES), re.S).findall
    pieces, others = split(data), split(random.choice([data, seed])) or [b""]
    for _ in range(random.randint(1, 2)):
        start, source = random.randint(0, len(pieces)), random.randrange(len(others))
        removed, added = random.choice([(1, 1), (1, 1), (1, 0), (0, 1), (random.randint(0, 8), random.randint(0, 8))])
        pieces[start : start + removed] = others[source : source + added]
    return b"".join(pieces)


def main(target, *options):
    import atheris

    seed = SEEDS[target]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, seed.name)

        def run(data):
            path.write_bytes(data)
            check(target, path)

        def mutate(data, size, number):
            random = Random(number)
            if target == "text" or random.random() < 0.3:
                return atheris.Mutate(data, size)
            return reshuffled(data, seed.read_bytes(), random)[:size]

        with atheris.instrument_imports(include=["dlgp"]):
            for tail in (b"", b"("):  # these import the target's reader, and what it needs for errors
                run(seed.read_bytes() + tail)
        defaults = [f"-seed_inputs={seed}", "-max_len=4096", "-timeout=20", "-print_final_stats=1"]
        atheris.Setup([target, *defaults, *options], run, custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    if sys.argv[1:2] not in [[name] for name in SEEDS]:
        sys.exit(f"{__doc__}\nThe targets: {', '.join(SEEDS)}")
    main(*sys.argv[1:])
