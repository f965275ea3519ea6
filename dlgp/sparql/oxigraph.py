"""Run one query in Oxigraph. It cannot be interrupted, so long work goes to a process that can be killed."""

import os
import pickle
import sys
import threading
import time
from contextlib import suppress
from io import BytesIO
from typing import IO, NamedTuple

from dlgp.runtime.diagnostics import DlgpError
from dlgp.runtime.limits import TICK_SECONDS, Budget, LimitReached, resident_bytes
from dlgp.runtime.stops import Stop

KEPT_BYTES = 1 << 20
"""Of the rows that came before a stop. There is no time left to decode many."""
_FAILED, _OUT_OF_MEMORY = 70, 71


class OxigraphJob(NamedTuple):
    query: str
    graph: str
    """In N-Quads."""
    has_blank_nodes: bool
    base: str


class Solutions(NamedTuple):
    tsv: bytes
    """Whole lines of SPARQL's TSV, header included."""
    out_of_range: str = ""
    stopped: Stop | None = None


class OxigraphFailure(DlgpError):
    """Oxigraph could not evaluate a query."""


def run_here(job: OxigraphJob) -> Solutions:
    out_of_range = _evaluate(job, out := BytesIO())
    return Solutions(out.getvalue(), out_of_range)


def run_apart(job: OxigraphJob, budget: Budget) -> Solutions:
    from subprocess import PIPE, Popen

    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    room = None if budget.memory_cap is None else budget.memory_cap - resident_bytes()
    received = bytearray()
    try:
        process = Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, bufsize=0, env=environment)
    except OSError as error:
        raise OxigraphFailure(f"no process could be started for it: {error}") from None
    with process, budget.interrupting(process.kill):
        assert process.stdin and process.stdout and process.stderr
        try:
            with suppress(BrokenPipeError), open(process.stdin.fileno(), "wb", closefd=False) as pipe:
                pickle.dump((tuple(job), room, os.getpid()), pipe)
            while chunk := process.stdout.read(1 << 20):
                received += chunk
                budget.check()
            remark = process.stderr.read().decode(errors="replace").strip()
            if process.wait():
                budget.check_time()
            if process.returncode == _OUT_OF_MEMORY:
                raise LimitReached(Stop("memory", budget.memory_cap or 0))
        except LimitReached as reached:
            return Solutions(bytes(received[: received.rfind(b"\n", 0, KEPT_BYTES) + 1]), stopped=reached.stop)
        finally:
            process.kill()
    if process.returncode:
        raise OxigraphFailure(remark.rpartition("\n")[2] or f"its process ended with status {process.returncode}")
    return Solutions(bytes(received), remark.partition("\0")[2])


def _evaluate(job: OxigraphJob, out: IO[bytes]) -> str:
    from pyoxigraph import QueryResultsFormat, QuerySolutions, RdfFormat, Store, parse

    from dlgp.sparql.functions import Callbacks

    store, callbacks = Store(), Callbacks(job.base)
    try:
        if job.has_blank_nodes:  # loading would give them random names, and so a random order
            store.extend(parse(job.graph, RdfFormat.N_QUADS, lenient=True))
        else:
            store.bulk_load(job.graph, RdfFormat.N_QUADS, lenient=True)
        functions, aggregates = callbacks.functions(), callbacks.aggregates()
        solutions = store.query(job.query, custom_functions=functions, custom_aggregate_functions=aggregates)
        assert isinstance(solutions, QuerySolutions)
        solutions.serialize(out, QueryResultsFormat.TSV)
    except (SyntaxError, RuntimeError) as error:
        raise OxigraphFailure(" ".join(str(error).split())[:300]) from None
    return callbacks.out_of_range


def _watch(room: int | None, parent: int) -> None:
    """End this process if it outgrows its room, or outlives its parent."""
    while (room is None or resident_bytes() <= room) and (os.name == "nt" or os.getppid() == parent):
        time.sleep(TICK_SECONDS)
    os._exit(_OUT_OF_MEMORY)


def _serve() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and decides
    job, room, parent = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_watch, args=(room, parent), daemon=True).start()
    try:
        remark, status = "\0" + _evaluate(OxigraphJob(*job), sys.stdout.buffer), 0
    except OxigraphFailure as failure:
        remark, status = str(failure), _FAILED
    sys.stdout.buffer.flush()
    os.write(2, remark.encode()[:1000])
    os._exit(status)


if __name__ == "__main__":
    _serve()
