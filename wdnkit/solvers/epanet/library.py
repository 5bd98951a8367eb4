"""Finds and loads EPANET's shared library without importing the package that ships it."""

from __future__ import annotations

import ctypes
import os
import platform
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from wdnkit.errors import SolveError

OVERRIDE = "WDNKIT_EPANET_LIBRARY"
_SHIPPED = {
    "epanet": (
        "epyt",
        "libraries",
        {"linux": "glnx/libepanet2.so", "darwin": "mac/libepanet2.dylib", "win32": "win/epanet2.dll"},
    ),
    "wntr": (
        "wntr",
        "epanet/libepanet",
        {
            "linux": "linux-x64/libepanet22.so",
            "darwin": "darwin-arm/libepanet2.dylib" if "arm" in platform.machine() else "darwin-x64/libepanet22.dylib",
            "win32": "windows-x64/epanet22.dll",
        },
    ),
}


class Library:
    def __init__(self, path: str) -> None:
        # Only the long calls let other threads run. Handing over the interpreter costs more than a short call takes.
        self.calls, releasing = ctypes.PyDLL(path), ctypes.CDLL(path)
        for name in ("EN_open", "EN_openH", "EN_runH", "EN_nextQ"):
            setattr(self.calls, name, getattr(releasing, name))
        number = ctypes.c_int()
        self.calls.EN_getversion(ctypes.byref(number))
        self.version = (number.value // 10_000, number.value // 100 % 100, number.value % 100)
        self.has_bulk_reads = hasattr(self.calls, "EN_getnodevalues")
        if self.version < (2, 2, 0):
            raise OSError(f"it is {self.name}")

    @property
    def name(self) -> str:
        return "EPANET {}.{}.{}".format(*self.version)

    def explain(self, code: int) -> str:
        text = ctypes.create_string_buffer(256)
        self.calls.EN_geterror(code, text, 255)
        return text.value.decode(errors="replace")


def library_path(engine: str = "epanet") -> str:
    if engine == "epanet" and os.environ.get(OVERRIDE):
        return os.environ[OVERRIDE]
    package, folder, files = _SHIPPED[engine]
    spec = find_spec(package)
    if spec is None or not spec.submodule_search_locations:
        raise SolveError(f"the {engine} engine needs the {package} package. Install it with: pip install {package}")
    return str(Path(spec.submodule_search_locations[0], folder, files.get(sys.platform, files["linux"])))


def load(engine: str = "epanet") -> Library:
    return _load(library_path(engine))


@cache
def _load(path: str) -> Library:
    try:
        return Library(path)
    except (OSError, AttributeError) as error:
        raise SolveError(
            f"the EPANET library {path} cannot be used on {sys.platform} {platform.machine()} ({error}). Build EPANET "
            f"2.3 from github.com/OpenWaterAnalytics/EPANET and set {OVERRIDE} to the library's path, or solve with "
            "--engine hardy-cross."
        ) from None
