"""The link to Spark: the user's session, or one that we start and that all open stores share.

Every call into the JVM runs on one thread of ours, whose jobs carry a tag. So the caller is free to notice a timeout
or Ctrl-C and cancel those jobs only, and the properties of the user's own threads are never touched.
"""

import logging
import shutil
import tempfile
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, ClassVar, TypeVar

from py4j.protocol import Py4JError, Py4JJavaError  # type: ignore[import-untyped]
from pyspark import SparkContext
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from dlgp.runtime.diagnostics import DlgpError
from dlgp.runtime.limits import TICK_SECONDS, Budget
from dlgp.stores.spark.address import SparkAddress
from dlgp.stores.spark.launch import Jvm, is_local, root_cause

Result = TypeVar("Result")

_THREAD = "dlgp-spark"
_LOGGERS = ("", "SQLQueryContextLogger", "DataFrameQueryContextLogger")
"""Where py4j and pyspark print the tracebacks of errors that they also raise."""


class SparkFailure(DlgpError):
    """A job failed, or the JVM is gone."""


class SparkDriver:
    _started: ClassVar["SparkDriver | None"] = None

    def __init__(self, address: SparkAddress, session: SparkSession | None) -> None:
        self.folder = tempfile.mkdtemp(prefix="dlgp-")
        """A local folder that lasts as long as the driver."""
        self._users = 1
        self._tag = f"dlgp-{uuid.uuid4().hex}"
        self._jvm = Jvm(address, self.folder)
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name=_THREAD, daemon=True)
        self._thread.start()
        for name in _LOGGERS:
            logging.getLogger(name).addFilter(_is_not_ours)
        try:
            self.session = session or self._wait(self._jvm.start, None, self._jvm.kill)
            self.is_local = is_local(str(self.session.sparkContext.master))
        except BaseException:
            self.release()
            raise

    @classmethod
    def acquire(cls, address: SparkAddress, session: SparkSession | None = None) -> "SparkDriver":
        """Use the session given, else the one that is running, else a new one. Each call needs a `release`."""
        if session is None and cls._started:
            _check_settings(address, cls._started.session)
            cls._started._users += 1
            return cls._started
        if session is None and SparkContext._active_spark_context:
            session = SparkSession.getActiveSession() or SparkSession.builder.getOrCreate()
        if session is None:
            cls._started = cls(address, None)
            return cls._started
        _check_settings(address, session)
        return cls(address, session)

    def release(self) -> None:
        """The last user stops the JVM, if it is ours."""
        self._users -= 1
        if self._users:
            return
        if SparkDriver._started is self:
            SparkDriver._started = None
        try:
            self._wait(self._jvm.stop, None, self._jvm.kill)
        finally:
            self._calls.put(None)
            shutil.rmtree(self.folder, ignore_errors=True)

    def call(self, work: Callable[[], Result], budget: Budget | None = None) -> Result:
        """Run work that uses Spark. Its jobs are cancelled when the budget runs out."""
        if not self._users:
            raise SparkFailure("the Spark store is closed")
        if budget:
            budget.check_time()
        return self._wait(lambda: _translated(lambda: self._tagged(work)), budget, self._cancel)

    def _wait(self, work: Callable[[], Result], budget: Budget | None, cancel: Callable[[], None]) -> Result:
        if threading.current_thread() is self._thread:
            return work()
        future: Future[Result] = Future()
        self._calls.put((work, future))
        try:
            while not wait([future], TICK_SECONDS).done:
                if budget:
                    budget.check_time()
        finally:
            while not future.done():  # again and again, since a job that is still being planned cannot be cancelled
                cancel()
                wait([future], TICK_SECONDS)
        return future.result()

    def _serve(self) -> None:
        while call := self._calls.get():
            work, future = call
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

    def _tagged(self, work: Callable[[], Result]) -> Result:
        """Each call sets the tag, which lasts only as long as py4j's connection: any fork of this process ends it."""
        self.session.sparkContext.addJobTag(self._tag)
        self.session.sparkContext.setInterruptOnCancel(True)
        return work()

    def _cancel(self) -> None:
        with suppress(Py4JError, OSError):
            self.session.sparkContext.cancelJobsWithTag(self._tag)


def _translated(work: Callable[[], Result]) -> Result:
    try:
        return work()
    except (Py4JJavaError, PySparkException) as error:
        reason = root_cause(error)
        if "OutOfMemory" in reason:
            reason += "; raise spark.driver.memory, or on a cluster spark.executor.memory"
        raise SparkFailure(f"Spark failed: {reason}") from None
    except (Py4JError, ConnectionError, EOFError) as error:
        raise SparkFailure(f"Spark stopped answering, maybe for lack of memory: {root_cause(error)}") from None


def _check_settings(address: SparkAddress, session: object) -> None:
    """A running session is never reconfigured, so it must already be what the URL asks for."""
    if not isinstance(session, SparkSession) or not hasattr(session, "_jsparkSession"):
        message = "the store needs a classic SparkSession; Spark Connect gives no access to the driver"
        raise address.error("bad-spark-session", message)
    if session.sparkContext._jsc is None:
        raise address.error("bad-spark-session", "the Spark session has been stopped")
    for name, value in address.settings.items():
        if not name.startswith("spark.sql.") and session.conf.get(name, None) != value:
            message = f"a Spark session is already running, with another value of {name}"
            raise address.error("bad-spark-session", message, "drop the option from the URL, or stop that session")


def _is_not_ours(record: logging.LogRecord) -> bool:
    return record.threadName != _THREAD
