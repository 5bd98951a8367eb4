"""One open EPANET project. Values are in the file's units. Indices start at zero, where the toolkit's start at one."""

from __future__ import annotations

import ctypes
import locale
import os
import re
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence
from ctypes import byref, c_double, c_int, c_long, c_void_p
from pathlib import Path

import numpy as np

from wdnkit.errors import SolveError
from wdnkit.solvers.epanet.library import Library
from wdnkit.solvers.epanet.toolkit_codes import (
    LAST_WARNING,
    SINGULAR_EQUATIONS,
    Count,
    LinkValue,
    NodeValue,
    Option,
    StartFlag,
    Statistic,
    TimeParameter,
)

# EPANET 2.2 tokenises with strtok, which is not safe across threads.
_OPENING = threading.Lock()
_DECIMAL = re.compile(r"(?<=\s)(?P<whole>-?\d+)\.(?P<fraction>\d+)(?:e(?P<exponent>[-+]\d+))?(?=\s)")
_LONGEST_REFUSAL = 500  # characters of the engine's report: enough for its first few errors
_LONGEST_SHORT_PATH = 1024  # well over the 260 characters that Windows allows an ANSI path

_ToolkitCall = Callable[..., int]


class Project:
    def __init__(self, library: Library, text: str) -> None:
        self.library = library
        self._calls = library.calls
        self._handle = c_void_p()
        # The toolkit answers through pointers. These two serve every call.
        self._number = c_double()
        self._time = c_long()
        with _OPENING:
            self._calls.EN_createproject(byref(self._handle))
        self.close = weakref.finalize(self, _release, self._calls, self._handle)
        try:
            self._open(text)
        except BaseException:
            self.close()
            raise
        self.node_count = self._read_integer(self._calls.EN_getcount, Count.NODES)
        self.link_count = self._read_integer(self._calls.EN_getcount, Count.LINKS)

    # Opening

    def _open(self, text: str) -> None:
        if locale.localeconv()["decimal_point"] != ".":
            text = _DECIMAL.sub(_without_point, text)
        try:
            with tempfile.TemporaryDirectory(prefix="wdnkit-", ignore_cleanup_errors=True) as folder, _OPENING:
                self._open_through(folder, text)
        except OSError as error:
            raise SolveError(f"the engine needs a temporary file: {error}. Free some space, or set TEMP.") from None
        self._call(self._calls.EN_setreport, b"MESSAGES NO")
        self._call(self._calls.EN_setreport, b"STATUS NO")
        self._call(self._calls.EN_openH)

    def _open_through(self, folder: str, text: str) -> None:
        Path(folder, "model.inp").write_bytes(text.encode(errors="replace"))
        model_path = _path_for_engine(folder, "model.inp")
        code = self._calls.EN_open(self._handle, model_path, os.fsencode(os.devnull), b"")
        if code > LAST_WARNING:
            reason = self._reported_errors(folder, model_path) or self.library.explain(code)
            raise SolveError(f"{self.library.name} refuses the model: {reason}")

    def _reported_errors(self, folder: str, model_path: bytes) -> str:
        """Only the engine's report says which lines it refuses, so open the model again with one."""
        self._calls.EN_close(self._handle)
        self._calls.EN_open(self._handle, model_path, _path_for_engine(folder, "model.rpt"), b"")
        self._calls.EN_close(self._handle)
        report = Path(folder, "model.rpt").read_text(encoding="utf-8", errors="replace")
        errors = report[report.find("Error") :]
        return " ".join(errors.split())[:_LONGEST_REFUSAL]

    # Calling the toolkit

    def _call(self, function: _ToolkitCall, *arguments: object) -> None:
        code = function(self._handle, *arguments)
        if code > LAST_WARNING:
            raise self._failure(code)

    def _failure(self, code: int) -> SolveError:
        return SolveError(f"{self.library.name} failed: {self.library.explain(code)}.")

    def _read_integer(self, function: _ToolkitCall, *arguments: int) -> int:
        integer = c_int()
        self._call(function, *arguments, byref(integer))
        return integer.value

    def _read_number(self, function: _ToolkitCall, *arguments: int) -> float:
        self._call(function, *arguments, byref(self._number))
        return self._number.value

    def _read_time(self, function: _ToolkitCall, *arguments: int) -> int:
        self._call(function, *arguments, byref(self._time))
        return self._time.value

    def _read_in_bulk(self, function: _ToolkitCall, size: int, code: int) -> np.ndarray:
        values = (c_double * size)()
        self._call(function, code, values)
        return np.frombuffer(memoryview(values))

    def _read_each(self, function: _ToolkitCall, indices: Sequence[int], code: int) -> np.ndarray:
        handle = self._handle
        number = self._number
        pointer = byref(number)
        values = []
        for index in indices:
            error = function(handle, index + 1, code, pointer)
            if error > LAST_WARNING:
                raise self._failure(error)
            values.append(number.value)
        return np.array(values, dtype=float)

    # Nodes and links

    def nodes(self, code: NodeValue) -> np.ndarray:
        if self.library.has_bulk_reads:
            return self._read_in_bulk(self._calls.EN_getnodevalues, self.node_count, code)
        return self._read_each(self._calls.EN_getnodevalue, range(self.node_count), code)

    def links(self, code: LinkValue) -> np.ndarray:
        if self.library.has_bulk_reads:
            return self._read_in_bulk(self._calls.EN_getlinkvalues, self.link_count, code)
        return self.some_links(range(self.link_count), code)

    def some_links(self, links: Sequence[int], code: LinkValue) -> np.ndarray:
        return self._read_each(self._calls.EN_getlinkvalue, links, code)

    def node(self, node: int, code: NodeValue) -> float:
        return self._read_number(self._calls.EN_getnodevalue, int(node) + 1, code)

    def link(self, link: int, code: LinkValue) -> float:
        return self._read_number(self._calls.EN_getlinkvalue, int(link) + 1, code)

    def set_node(self, node: int, code: NodeValue, value: float) -> None:
        self._call(self._calls.EN_setnodevalue, int(node) + 1, code, c_double(value))

    def set_link(self, link: int, code: LinkValue, value: float) -> None:
        self._call(self._calls.EN_setlinkvalue, int(link) + 1, code, c_double(value))

    def base_demands(self, node: int) -> list[float]:
        rows = self._read_integer(self._calls.EN_getnumdemands, int(node) + 1)
        return [self._read_number(self._calls.EN_getbasedemand, int(node) + 1, row + 1) for row in range(rows)]

    def set_base_demands(self, node: int, demands: Sequence[float]) -> None:
        for row, demand in enumerate(demands):
            self._call(self._calls.EN_setbasedemand, int(node) + 1, row + 1, c_double(demand))

    # Hydraulics

    def option(self, code: Option) -> float:
        return self._read_number(self._calls.EN_getoption, code)

    def set_option(self, code: Option, value: float) -> None:
        self._call(self._calls.EN_setoption, code, c_double(value))

    def statistic(self, code: Statistic) -> float:
        """A figure about the last run."""
        return self._read_number(self._calls.EN_getstatistic, code)

    def start(self) -> None:
        """Back to time zero, the initial statuses and the engine's first guess at the flows."""
        self._call(self._calls.EN_initH, StartFlag.FRESH_FLOWS)

    def run(self) -> bool:
        """Solves the current moment from the current flows. False if the equations are singular."""
        code = self._calls.EN_runH(self._handle, byref(self._time))
        if code == SINGULAR_EQUATIONS:
            return False
        if code > LAST_WARNING:
            raise self._failure(code)
        return True

    def advance(self) -> int:
        """Moves the clock to the next event, and returns the step's length in seconds: zero at the end."""
        return self._read_time(self._calls.EN_nextH)

    def advance_one_second(self) -> int:
        """Like `advance`, but no further than this."""
        hydraulic_step_s = self._read_time(self._calls.EN_gettimeparam, TimeParameter.HYDRAULIC_STEP)
        quality_step_s = self._read_time(self._calls.EN_gettimeparam, TimeParameter.QUALITY_STEP)
        self._set_time(TimeParameter.HYDRAULIC_STEP, 1)
        length_s = self.advance()
        self._set_time(TimeParameter.HYDRAULIC_STEP, hydraulic_step_s)
        # The engine shortened the quality step along with the hydraulic one.
        self._set_time(TimeParameter.QUALITY_STEP, quality_step_s)
        return length_s

    def _set_time(self, code: TimeParameter, seconds: int) -> None:
        self._call(self._calls.EN_settimeparam, code, c_long(seconds))

    # Water quality

    def start_quality(self) -> None:
        self._call(self._calls.EN_openQ)
        self._call(self._calls.EN_initQ, StartFlag.SAVE_NOTHING)

    def run_quality(self) -> None:
        """Hands the flows of the current moment to the quality solver."""
        self._read_time(self._calls.EN_runQ)

    def advance_quality(self) -> None:
        """Carries the water through the step that the clock has just made."""
        self._read_time(self._calls.EN_nextQ)


def _release(calls: ctypes.CDLL, handle: c_void_p) -> None:
    calls.EN_closeQ(handle)
    calls.EN_closeH(handle)
    calls.EN_deleteproject(handle)
    handle.value = None


def _without_point(number: re.Match[str]) -> str:
    """1.25 as 125e-2, which C reads alike in every locale."""
    exponent = int(number["exponent"] or 0) - len(number["fraction"])
    return f"{number['whole']}{number['fraction']}e{exponent}"


def _path_for_engine(folder: str, name: str) -> bytes:
    """EPANET opens files by their ANSI names on Windows, so use the short form of a folder with accents."""
    if sys.platform == "win32" and not folder.isascii():
        short_form = ctypes.create_unicode_buffer(_LONGEST_SHORT_PATH)
        if ctypes.windll.kernel32.GetShortPathNameW(folder, short_form, len(short_form)):
            folder = short_form.value
    return os.fsencode(Path(folder, name))
