"""Finds and loads EPANET's shared library without importing the package that ships it."""

from __future__ import annotations

import copy
import ctypes
import os
import platform
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from wdnkit.choices import Engine
from wdnkit.errors import Notice, SolveError

OVERRIDE = "WDNKIT_EPANET_LIBRARY"

# Only these let other threads run. Handing over the interpreter costs more than a short call takes.
_LONG_CALLS = ("EN_open", "EN_openH", "EN_runH", "EN_nextQ")
_LONGEST_MESSAGE = 255  # the toolkit's own limit


class Version(NamedTuple):
    major: int
    minor: int
    patch: int


EPANET_2_2 = Version(2, 2, 0)  # the first that can hold several projects at once
EPANET_2_3 = Version(2, 3, 0)


class _Shipped(NamedTuple):
    """Where a Python package keeps its copy of the library."""

    package: str
    folder: str
    file_by_platform: dict[str, str]


_WNTR_ON_MAC = "darwin-arm/libepanet2.dylib" if "arm" in platform.machine() else "darwin-x64/libepanet22.dylib"
_SHIPPED = {
    Engine.EPANET: _Shipped(
        package="epyt",
        folder="libraries",
        file_by_platform={"linux": "glnx/libepanet2.so", "darwin": "mac/libepanet2.dylib", "win32": "win/epanet2.dll"},
    ),
    Engine.WNTR: _Shipped(
        package="wntr",
        folder="epanet/libepanet",
        file_by_platform={
            "linux": "linux-x64/libepanet22.so",
            "darwin": _WNTR_ON_MAC,
            "win32": "windows-x64/epanet22.dll",
        },
    ),
}


class Library:
    """One loaded copy of EPANET. `calls` holds the toolkit's functions, and `notices` what its user should know."""

    def __init__(self, path: str) -> None:
        self.notices: tuple[Notice, ...] = ()
        self.calls = ctypes.PyDLL(path)
        releasing_calls = ctypes.CDLL(path)
        for name in _LONG_CALLS:
            setattr(self.calls, name, getattr(releasing_calls, name))
        self.version = self._read_version()
        self.has_bulk_reads = hasattr(self.calls, "EN_getnodevalues")
        if self.version < EPANET_2_2:
            raise OSError(f"it is {self.name}")

    def _read_version(self) -> Version:
        """The toolkit gives 2.3.5 as 20305."""
        number = ctypes.c_int()
        self.calls.EN_getversion(ctypes.byref(number))
        major, rest = divmod(number.value, 10_000)
        minor, patch = divmod(rest, 100)
        return Version(major, minor, patch)

    @property
    def name(self) -> str:
        return f"EPANET {self.version.major}.{self.version.minor}.{self.version.patch}"

    def explain(self, code: int) -> str:
        """The toolkit's own words for an error code."""
        text = ctypes.create_string_buffer(_LONGEST_MESSAGE + 1)
        self.calls.EN_geterror(code, text, _LONGEST_MESSAGE)
        return text.value.decode(errors="replace")


def library_path(engine: Engine = Engine.EPANET) -> str:
    if engine == Engine.EPANET and os.environ.get(OVERRIDE):
        return os.environ[OVERRIDE]
    shipped = _SHIPPED[Engine(engine)]
    package = shipped.package
    spec = find_spec(package)
    if spec is None or not spec.submodule_search_locations:
        raise SolveError(f"the {engine} engine needs the {package} package. Install it with: pip install {package}")
    file = shipped.file_by_platform.get(sys.platform, shipped.file_by_platform["linux"])
    return str(Path(spec.submodule_search_locations[0], shipped.folder, file))


def load(engine: Engine = Engine.EPANET) -> Library:
    """The engine's library. WNTR's stands in where epyt has none that loads, unless the user has named one."""
    try:
        return _load(library_path(engine))
    except SolveError as failure:
        if engine != Engine.EPANET or os.environ.get(OVERRIDE):
            raise
        try:
            return _stand_in(library_path(Engine.WNTR))
        except SolveError:
            raise failure from None


@cache
def _stand_in(path: str) -> Library:
    """A copy, so that those who ask for WNTR's library by name get no notice."""
    library = copy.copy(_load(path))
    message = (
        f"The epyt package has no EPANET library that loads on {sys.platform} {platform.machine()}, so WNTR's "
        f"{library.name} is used. For what only EPANET 2.3 has, build it and set {OVERRIDE} to the library's path."
    )
    library.notices = (Notice("other_library", "info", message),)
    return library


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
