"""The URL of a Spark store: `spark:[PATH][?OPTION=VALUE&…]`."""

import re
from typing import NamedTuple
from urllib.parse import unquote

from dlgp.runtime.diagnostics import InputError, input_error

_OWN_OPTIONS = ("master", "scratch", "log")


class SparkAddress(NamedTuple):
    path: str
    """A local folder or a Hadoop URI; empty for a temporary store."""
    settings: dict[str, str]
    """Spark's own, with the master."""
    scratch: str = ""
    log: str = ""

    def __str__(self) -> str:
        """Without the options and the user, which may hold secrets."""
        return "spark:" + re.sub(r"//[^/@]*:[^@]*@", "//", self.path)

    def error(self, code: str, message: str, hint: str = "") -> InputError:
        return input_error(code, message, str(self), hint)


def parse_address(url: str) -> SparkAddress:
    path, _, query = url.removeprefix("spark:").partition("?")
    if re.fullmatch(r"//[^/@]+:\d+/?", path):
        hint = f"write spark:PATH?master=spark:{path}"
        raise SparkAddress(path, {}).error("bad-store-url", "this names a master, not a folder", hint)
    address = SparkAddress(re.sub(r"^//(?:/(?=[A-Za-z]:))?", "", path), {})
    options = {}
    for option in filter(None, query.split("&")):
        name, _, value = map(unquote, option.partition("="))
        if name not in _OWN_OPTIONS and not name.startswith("spark."):
            hint = f"the options are {', '.join(_OWN_OPTIONS)}, and Spark's own, such as spark.driver.memory"
            raise address.error("bad-store-url", f"unknown option {name!r}", hint)
        if not value:
            raise address.error("bad-store-url", f"the option {name} needs a value")
        options["spark.master" if name == "master" else name] = value
    scratch, log = options.pop("scratch", ""), options.pop("log", "")
    return SparkAddress(address.path, options, scratch, log)
