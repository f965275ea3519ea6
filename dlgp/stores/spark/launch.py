"""Starting and stopping a JVM of our own. Its log and its temporary files stay in one folder, which goes with it."""

import os
import re
import shutil
import subprocess
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import pyspark
from pyspark import SparkConf, SparkContext
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession

from dlgp.stores.spark.address import SparkAddress

LOOPBACK = "127.0.0.1"
STOP_SECONDS = 10

_READ_AT_LAUNCH = ("spark.master", "spark.driver.", "spark.jars")
_NOT_A_SHELL = {"spark.app.name": "dlgp", "spark.ui.showConsoleProgress": "false"}
_JAVA_HINT = "install Java 17 or 21 (on Debian, openjdk-17-jre-headless), and put it on the PATH or set JAVA_HOME"


class Jvm:
    def __init__(self, address: SparkAddress, folder: str) -> None:
        self._address = address
        self._folder = folder
        self._log = address.log or os.path.join(folder, "spark.log")
        self._gateway: Any = None

    def start(self) -> SparkSession:
        """Settings come from the URL first, then from Spark's own configuration, and only then from our defaults."""
        self._find_java()
        settings = self._address.settings
        early = SparkConf(loadDefaults=False).setAll([s for s in settings.items() if s[0].startswith(_READ_AT_LAUNCH)])
        with open(self._log, "ab") as log, warnings.catch_warnings(action="ignore"):
            try:
                with _environment(self._variables()):
                    self._gateway = launch_gateway(early, {"stdout": log, "stderr": log})  # type: ignore[no-untyped-call]
                conf = SparkConf(_jvm=self._gateway.jvm).setAll(list((_NOT_A_SHELL | settings).items()))
                for name, value in self._defaults(conf.get("spark.master") or "local").items():
                    conf.setIfMissing(name, value)
                return SparkSession(SparkContext(conf=conf, gateway=self._gateway))
            except Exception as error:
                raise self._failure(error) from None

    def kill(self) -> None:
        """The gateway ends, and runs Spark's shutdown hooks, when its input closes."""
        if process := self._gateway and self._gateway.proc:
            process.stdin.close()

    def stop(self) -> None:
        """Leave pyspark as it was before, so that another JVM can be started."""
        if self._gateway is None:
            return
        with suppress(Exception), warnings.catch_warnings(action="ignore"):  # the JVM may have died
            if context := SparkContext._active_spark_context:
                context.stop()
        with suppress(Exception):
            self._gateway.shutdown()
        SparkContext._gateway = SparkContext._jvm = SparkContext._active_spark_context = None
        SparkSession._instantiatedSession = SparkSession._activeSession = None
        self.kill()
        if process := self._gateway.proc:
            try:
                process.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def _find_java(self) -> None:
        if home := os.environ.get("JAVA_HOME"):
            if not shutil.which("java", path=os.path.join(home, "bin")):
                raise self._address.error("no-java", f"Spark needs Java, and JAVA_HOME ({home}) has none", _JAVA_HINT)
        elif not shutil.which("java"):
            raise self._address.error("no-java", "Spark needs Java, which was not found", _JAVA_HINT)

    def _variables(self) -> dict[str, str]:
        """Spark's configuration files override the memory that is given here."""
        defaults = {"SPARK_HOME": os.path.dirname(pyspark.__file__), "SPARK_DRIVER_MEMORY": _default_memory()}
        if is_local(self._address.settings.get("spark.master", "")):
            defaults["SPARK_LOCAL_IP"] = LOOPBACK
        folder = self._folder.replace("\\", "/")
        options = f'"-Djava.io.tmpdir={folder}" {os.environ.get("SPARK_SUBMIT_OPTS", "")}'
        return {name: os.environ.get(name, value) for name, value in defaults.items()} | {"SPARK_SUBMIT_OPTS": options}

    def _defaults(self, master: str) -> dict[str, str]:
        defaults = {
            "spark.ui.enabled": "false",
            "spark.driver.maxResultSize": "0",
            "spark.sql.catalogImplementation": "in-memory",
            "spark.sql.warehouse.dir": os.path.join(self._folder, "warehouse"),
            "spark.sql.ui.retainedExecutions": "10",
        }
        if is_local(master):
            defaults |= {"spark.driver.host": LOOPBACK, "spark.driver.bindAddress": LOOPBACK}
        return defaults

    def _failure(self, error: Exception) -> Exception:
        with open(self._log, encoding="utf-8", errors="replace") as file:
            log = file.read()
        if "UnsupportedClassVersionError" in log:
            return self._address.error("no-java", "this Java is too old for Spark", _JAVA_HINT)
        reason = root_cause(error) if self._gateway else log.strip().partition("\n")[0]
        return self._address.error("store-unreachable", f"Spark did not start: {reason}", "?log=FILE keeps Spark's log")


def is_local(master: str) -> bool:
    """Whether the executors run on this machine."""
    return master.startswith("local")


def root_cause(error: Exception) -> str:
    """The one line of a Java exception that says most."""
    try:
        text = str(error)
    except Exception:  # the text has to be fetched from the JVM
        text = ""
    causes = re.findall(r"^(?:Caused by)?: (?:[\w$]+\.)*(.+)", text, re.MULTILINE)
    return causes[-1] if causes else text.strip().partition("\n")[0] or type(error).__name__


def _default_memory() -> str:
    """A quarter of the machine's, as any JVM would take. Spark's own default is 1 GB."""
    try:
        return f"{max(1024, os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') >> 22)}m"
    except (AttributeError, ValueError, OSError):
        return "2g"


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """pyspark gives the JVM a copy of this process's environment, and takes no other."""
    saved = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in saved.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
