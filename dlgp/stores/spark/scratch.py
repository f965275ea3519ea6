"""A temporary folder that the executors can reach. It is made when it is first needed."""

import os
import uuid
from contextlib import suppress
from functools import cached_property

from dlgp.runtime.diagnostics import DlgpError
from dlgp.stores.spark.address import SparkAddress
from dlgp.stores.spark.driver import SparkDriver
from dlgp.stores.spark.folders import Folder, open_folder


class Scratch:
    def __init__(self, address: SparkAddress, driver: SparkDriver) -> None:
        self._address = address
        self._driver = driver

    @cached_property
    def folder(self) -> Folder:
        return open_folder(f"{self._parent().rstrip('/')}/.dlgp-{uuid.uuid4().hex}", self._driver)

    def local_file(self) -> str:
        """A fresh path on this machine."""
        return os.path.join(self._driver.folder, f"{uuid.uuid4().hex}.tsv")

    def delete(self) -> None:
        if "folder" in vars(self):
            with suppress(OSError, DlgpError):
                self.folder.delete()

    def _parent(self) -> str:
        address, driver = self._address, self._driver
        if found := address.scratch or (driver.folder if driver.is_local else address.path):
            return found
        hint = "add scratch=FOLDER to the URL's options, as a Hadoop URI or a path that every machine has"
        raise address.error("store", "on a cluster, a temporary store needs a folder that the executors share", hint)
