"""One open EPANET project. Values are in the file's units, and indices start at zero."""

from __future__ import annotations

import ctypes
import locale
import os
import re
import sys
import tempfile
import threading
import weakref
from collections.abc import Sequence
from ctypes import byref, c_double, c_int, c_long, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from wdnkit.errors import SolveError
from wdnkit.solvers.epanet.library import Library

# The toolkit's codes for node values, link values, options and statistics.
BASE_DEMAND, EMITTER, DEMAND, HEAD, QUALITY, DEMAND_DEFICIT = 1, 3, 9, 10, 12, 27
DIAMETER, ROUGHNESS, INITIAL_STATUS, FLOW, SETTING, ENERGY, STATE = 0, 2, 4, 8, 12, 13, 16
TRIALS, ACCURACY, FLOW_CHANGE, EXTRA_TRIALS, CHECK_FREQUENCY, MOST_CHECKS, DAMPING = 0, 1, 6, 14, 15, 16, 17
ITERATIONS, RELATIVE_ERROR, LARGEST_FLOW_CHANGE = 0, 1, 3
# What STATE reads.
NO_HEAD, HELD_SHUT, SHUT, OPEN, ACTIVE, PAST_CURVE, SHORT_OF_FLOW, SHORT_OF_PRESSURE = range(8)
SINGULAR = 110
_HYDRAULIC_STEP, _QUALITY_STEP = 1, 2

# EPANET 2.2 tokenises with strtok, which is not safe across threads.
_OPENING = threading.Lock()
_DECIMAL = re.compile(r"(?<=\s)(-?\d+)\.(\d+)(?:e([-+]\d+))?(?=\s)")


class Project:
    def __init__(self, library: Library, text: str) -> None:
        self.library, self._calls = library, library.calls
        self._handle = c_void_p()
        self._value, self._time = c_double(), c_long()
        with _OPENING:
            self._calls.EN_createproject(byref(self._handle))
        self.close = weakref.finalize(self, _release, self._calls, self._handle)
        try:
            self._open(text)
            self.call("openH")
        except BaseException:
            self.close()
            raise
        self.node_count, self.link_count = (self._integer("getcount", code) for code in (0, 2))

    def _open(self, text: str) -> None:
        if locale.localeconv()["decimal_point"] != ".":
            text = _DECIMAL.sub(_without_point, text)
        try:
            with tempfile.TemporaryDirectory(prefix="wdnkit-", ignore_cleanup_errors=True) as folder, _OPENING:
                Path(folder, "model.inp").write_bytes(text.encode(errors="replace"))
                model, report = (os.fsencode(Path(_plain_path(folder), name)) for name in ("model.inp", "model.rpt"))
                code = self._calls.EN_open(self._handle, model, os.fsencode(os.devnull), b"")
                if code > 100:
                    self._calls.EN_close(self._handle)
                    self._calls.EN_open(self._handle, model, report, b"")
                    self._calls.EN_close(self._handle)
                    said = Path(folder, "model.rpt").read_text(encoding="utf-8", errors="replace")
                    detail = " ".join(said[said.find("Error") :].split())[:500]
                    raise SolveError(f"{self.library.name} refuses the model: {detail or self.library.explain(code)}")
        except OSError as error:
            raise SolveError(f"the engine needs a temporary file: {error}. Free some space, or set TEMP.") from None
        for setting in (b"MESSAGES NO", b"STATUS NO"):
            self.call("setreport", setting)

    def call(self, name: str, *arguments: Any) -> int:
        code = getattr(self._calls, f"EN_{name}")(self._handle, *arguments)
        if code > 100:
            raise SolveError(f"{self.library.name} failed: {self.library.explain(code)}.")
        return code

    def _integer(self, name: str, *arguments: Any) -> int:
        value = c_int()
        self.call(name, *arguments, byref(value))
        return value.value

    def number(self, name: str, *arguments: int) -> float:
        self.call(name, *arguments, byref(self._value))
        return self._value.value

    def nodes(self, code: int) -> np.ndarray:
        return self._all("node", self.node_count, code)

    def links(self, code: int) -> np.ndarray:
        return self._all("link", self.link_count, code)

    def some(self, kind: str, indices: Sequence[int], code: int) -> np.ndarray:
        read, handle, value = getattr(self._calls, f"EN_get{kind}value"), self._handle, self._value
        pointer = byref(value)
        return np.array([read(handle, index + 1, code, pointer) or value.value for index in indices], dtype=float)

    def _all(self, kind: str, size: int, code: int) -> np.ndarray:
        if not self.library.has_bulk_reads:
            return self.some(kind, range(size), code)
        values = (c_double * size)()
        self.call(f"get{kind}values", code, values)
        return np.frombuffer(memoryview(values))

    def set(self, kind: str, index: int, code: int, value: float) -> None:
        self.call(f"set{kind}value", int(index) + 1, code, c_double(value))

    def set_option(self, code: int, value: float) -> None:
        self.call("setoption", code, c_double(value))

    def base_demands(self, node: int) -> list[float]:
        rows = self._integer("getnumdemands", int(node) + 1)
        return [self.number("getbasedemand", int(node) + 1, row + 1) for row in range(rows)]

    def set_base_demands(self, node: int, values: Sequence[float]) -> None:
        for row, value in enumerate(values):
            self.call("setbasedemand", int(node) + 1, row + 1, c_double(value))

    def start(self, *, keep_flows: bool = False) -> None:
        """Back to time zero and the initial statuses."""
        self.call("initH", 0 if keep_flows else 10)

    def run(self) -> bool:
        """Solves the current moment from the current flows. False if the equations are singular."""
        code = self._calls.EN_runH(self._handle, byref(self._time))
        if code > 100 and code != SINGULAR:
            raise SolveError(f"{self.library.name} failed: {self.library.explain(code)}.")
        return code != SINGULAR

    def advance_one_second(self) -> int:
        """Like `step("nextH")`, but no further than this."""
        usual = []
        for code in (_HYDRAULIC_STEP, _QUALITY_STEP):
            self.call("gettimeparam", code, byref(self._time))
            usual.append((code, self._time.value))
        self.call("settimeparam", _HYDRAULIC_STEP, c_long(1))
        length = self.step("nextH")
        for code, value in usual:
            self.call("settimeparam", code, c_long(value))
        return length

    def step(self, name: str) -> int:
        """Makes one of the calls that move or read the clock, and returns its time."""
        self.call(name, byref(self._time))
        return self._time.value


def _release(calls: Any, handle: c_void_p) -> None:
    calls.EN_closeQ(handle)
    calls.EN_closeH(handle)
    calls.EN_deleteproject(handle)
    handle.value = None


def _without_point(match: re.Match[str]) -> str:
    """1.25 as 125e-2, which C reads alike in every locale."""
    return f"{match.group(1)}{match.group(2)}e{int(match.group(3) or 0) - len(match.group(2))}"


def _plain_path(folder: str) -> str:
    """EPANET opens files by their ANSI names on Windows, so use the short form of one with accents."""
    if sys.platform == "win32" and not folder.isascii():
        short = ctypes.create_unicode_buffer(1024)
        if ctypes.windll.kernel32.GetShortPathNameW(folder, short, len(short)):
            return short.value
    return folder
