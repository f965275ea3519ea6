"""`.mode` and `.output`: the format of the answers, and the file that they go to."""

import os
from collections.abc import Iterator, Sequence

from dlgp.api.answers import Answers, AnswerSets
from dlgp.api.outputs import require_path, write_text
from dlgp.logic.columns import lines_of
from dlgp.render.answers.saving import ANSWER_FORMATS, answer_format, is_folder, save_answers
from dlgp.render.answers.writers import answer_pieces
from dlgp.render.json_text import object_pieces
from dlgp.render.stops import sentence
from dlgp.repl.arguments import Arguments, UsageError, choose
from dlgp.repl.editing import may_write, one_path
from dlgp.repl.shell import Shell

TABLES = ("text", "records")
MODES = tuple(dict.fromkeys([*TABLES, "json", *ANSWER_FORMATS]))


def mode(shell: Shell, arguments: Arguments) -> None:
    if not arguments.text:
        shell.screen.say(f"The mode is {shell.mode}, of {', '.join(MODES)}.")
    elif choose("the mode", arguments.text, MODES) == "parquet" and not shell.output:
        raise UsageError("Parquet is not shown on the screen", "name a file: .output answers.parquet")
    else:
        shell.mode = arguments.text


def output(shell: Shell, arguments: Arguments) -> None:
    if not arguments.text:
        shell.output, shell.written_answers = None, []
        shell.mode = "text" if shell.mode == "parquet" else shell.mode
        shell.screen.confirm("Answers go to the screen.")
        return
    require_path(path := one_path(arguments))
    to = _format(shell, path)
    if may_write(shell, path):
        shell.output, shell.written_answers = path, []
        shell.screen.confirm(f"Answers go to {path}, as {to}, until a bare .output.")


def export(shell: Shell, results: AnswerSets, count: bool) -> None:
    """A file is written anew with all the answers since `.output`, so that it is whole after each query."""
    if (path := shell.output) is None:
        pieces = _pieces(results, shell.mode, count)
        shell.screen.show(lines_of(["".join(pieces)] if shell.mode.endswith("json") else pieces))  # JSON is one line
        return
    to, everything = _format(shell, path), [*shell.written_answers, *results]
    if to == "parquet" and len(everything) > 1 and not is_folder(path):
        raise UsageError("a Parquet file holds the answers to one query", "name another file with .output, or a folder")
    if to == "json":
        write_text(path, _pieces(everything, to, count))
    else:
        shell.report(save_answers(everything, path, to, count))
    shell.written_answers = everything
    shell.saved.add(os.path.realpath(path))


def _format(shell: Shell, path: str) -> str:
    return answer_format(path, None if shell.mode in TABLES else shell.mode)


def _pieces(results: Sequence[Answers], to: str, count: bool) -> Iterator[str]:
    if to != "json":
        yield from answer_pieces(results, to, count)
        return
    stopped = next((found.stopped for found in results if found.stopped), None)
    status = {"status": "incomplete", "reason": sentence(stopped)} if stopped else {"status": "complete"}
    yield from object_pieces({**status, "diagnostics": [], "queries": answer_pieces(results, to, count)})
    yield "\n"
