"""Real PostgreSQL and MariaDB servers for the tests, on loopback, each in a temporary folder.

`shared(kind)` starts one for this process on first use, and `new_url(template, folder)` gives an empty store.
"""

import atexit
import glob
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import closing
from functools import cache
from itertools import count
from pathlib import Path
from types import MappingProxyType
from urllib.parse import quote

import pytest

PASSWORD = "s3cr@t/Pa:ss"
_numbers = count(1)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """It has the account `dlgp`, which may do anything."""

    def __init__(self):
        self.driver = pytest.importorskip(self.library)
        self.programs = [self._find(name) for name in self.program_names]
        self.folder = Path(tempfile.mkdtemp(prefix=f"test-{self.scheme}-"))
        self.port = free_port()
        self.process = None
        self._account = {}
        if getattr(os, "geteuid", lambda: 1)() == 0:  # neither server agrees to run as root
            self._account = {"user": "nobody", "group": 65534, "extra_groups": []}
            shutil.chown(self.folder, "nobody")
        atexit.register(self.remove)
        self.initialise()
        self.start()

    def start(self):
        with open(self.folder / "log", "ab") as log:
            options = {"stdout": log, "stderr": log, "cwd": self.folder, "start_new_session": True}
            self.process = subprocess.Popen(self.command(), **options, **self._account)
        deadline = time.monotonic() + 120
        while True:
            try:
                return self.connect(self.first_database).close()
            except self.driver.OperationalError:
                assert self.process.poll() is None and time.monotonic() < deadline, (self.folder / "log").read_text()
                time.sleep(0.1)

    def crash(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(self.crash_signal)
            self.process.wait()

    def remove(self):
        self.crash()
        shutil.rmtree(self.folder, ignore_errors=True)

    def url(self, database, user="dlgp", password=PASSWORD):
        return f"{self.scheme}://{user}:{quote(password, safe='')}@127.0.0.1:{self.port}/{database}"

    def new_database(self, options=""):
        self.run(self.first_database, f"CREATE DATABASE {(name := f'd{next(_numbers)}')} {options}")
        return name

    def run(self, database, *statements):
        """Returns the rows of the last statement."""
        with closing(self.connect(database)) as connection, connection.cursor() as cursor:
            for statement in statements:
                cursor.execute(statement)
            return list(cursor.fetchall()) if cursor.description else None

    def _find(self, name):
        folders = [os.environ["PATH"], "/usr/sbin", *sorted(glob.glob("/usr/lib/postgresql/*/bin"), reverse=True)]
        return shutil.which(name, path=os.pathsep.join(folders)) or pytest.skip(f"{name} is not installed")

    def _call(self, *command):
        done = subprocess.run(command, capture_output=True, text=True, cwd=self.folder, **self._account)
        assert done.returncode == 0, done.stdout + done.stderr


class PostgreSQL(Server):
    scheme, library, program_names, first_database = "postgresql", "psycopg", ("initdb", "postgres"), "postgres"
    crash_signal = getattr(signal, "SIGQUIT", signal.SIGTERM)

    def initialise(self):
        (self.folder / "password").write_text(PASSWORD)
        (self.folder / "password").chmod(0o644)
        options = ["--no-sync", "-E", "UTF8", "--locale=C", "-U", "dlgp", "-A", "password", "--pwfile=password"]
        self._call(self.programs[0], "-D", "data", *options)

    def command(self):
        settings = ["listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off", "autovacuum=off"]
        return [self.programs[1], "-D", "data", "-p", str(self.port), *(f"--{setting}" for setting in settings)]

    def connect(self, database):
        place = {"host": "127.0.0.1", "port": self.port, "dbname": database}
        return self.driver.connect(user="dlgp", password=PASSWORD, autocommit=True, **place)

    def read_only_url(self, database):
        user = f"reader_{database}"
        rights = [f"REVOKE TEMPORARY ON DATABASE {database} FROM PUBLIC", f"GRANT pg_read_all_data TO {user}"]
        self.run(database, f"CREATE USER {user} PASSWORD '{PASSWORD}'", *rights)
        return self.url(database, user)


class MariaDB(Server):
    scheme, library, program_names, first_database = "mysql", "pymysql", ("mariadb-install-db", "mariadbd"), "mysql"
    crash_signal = getattr(signal, "SIGKILL", signal.SIGTERM)
    tls = MappingProxyType({})

    def initialise(self):
        self._options = ["--no-defaults", f"--datadir={self.folder}/data", f"--tmpdir={self.folder}"]
        self._options += ["--innodb-flush-log-at-trx-commit=2", "--innodb-flush-method=nosync", "--debug-no-sync"]
        self._call(self.programs[0], *self._options, "--skip-test-db")
        grant = f"GRANT ALL ON *.* TO dlgp@'127.0.0.1' IDENTIFIED BY '{PASSWORD}' WITH GRANT OPTION;\n"
        (self.folder / "init.sql").write_text(grant)
        (self.folder / "init.sql").chmod(0o644)

    def command(self):
        network = ["--bind-address=127.0.0.1", f"--port={self.port}", "--skip-name-resolve", "--socket=socket"]
        return [self.programs[-1], *self._options, *network, f"--init-file={self.folder}/init.sql"]

    def connect(self, database):
        place = {"host": "127.0.0.1", "port": self.port, "database": database}
        return self.driver.connect(
            user="dlgp", password=PASSWORD, autocommit=True, local_infile=True, **place, **self.tls
        )

    def read_only_url(self, database):
        user = f"reader_{database}"
        account = f"{user}@'127.0.0.1'"
        grant = f"GRANT SELECT ON {database}.* TO {account}"
        self.run(database, f"CREATE USER {account} IDENTIFIED BY '{PASSWORD}'", grant)
        return self.url(database, user)


class MySQL(MariaDB):
    """MySQL's own server. It takes MariaDB's place where the variable MYSQLD names its program."""

    program_names = (os.environ.get("MYSQLD", "mysqld"),)
    tls = MappingProxyType({"ssl": {"check_hostname": False}})

    def initialise(self):
        self._options = ["--no-defaults", f"--datadir={self.folder}/data", f"--tmpdir={self.folder}"]
        self._options += ["--innodb-flush-log-at-trx-commit=2", "--innodb-flush-method=nosync", "--skip-log-bin"]
        self._call(self.programs[0], *self._options, "--initialize-insecure")
        self._options += ["--mysqlx=off", "--performance-schema=off", *os.environ.get("MYSQLD_OPTIONS", "").split()]
        (self.folder / "init.sql").write_text(
            f"CREATE USER IF NOT EXISTS dlgp@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';\n"
            "GRANT ALL ON *.* TO dlgp@'127.0.0.1' WITH GRANT OPTION;\n"
        )
        (self.folder / "init.sql").chmod(0o644)


KINDS = {"postgresql": PostgreSQL, "mysql": MySQL if "MYSQLD" in os.environ else MariaDB}


@cache
def shared(kind):
    return KINDS[kind]()


def new_url(template, folder):
    """Fill in `{path}` with a new name in the folder, and `{postgresql}` or `{mysql}` with a new database's URL."""
    for kind in KINDS:
        if f"{{{kind}}}" in template:
            return template.replace(f"{{{kind}}}", shared(kind).url(shared(kind).new_database()))
    return template.replace("{path}", str(Path(folder) / f"store{next(_numbers)}"))


def run_sql(url, *statements):
    """Run statements as the owner of a relational store would. Returns the rows of the last."""
    kind, _, place = url.partition("?")[0].partition(":")
    if kind in KINDS:
        return shared(kind).run(place.rpartition("/")[2], *statements)
    with closing(pytest.importorskip({"sqlite": "sqlite3"}.get(kind, kind)).connect(place)) as connection:
        rows = [connection.execute(statement).fetchall() for statement in statements][-1]
        connection.commit()
        return rows
