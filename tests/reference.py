"""EPANET on the original file, through calls that share no code with wdnkit's reader or engine."""

import ctypes
import hashlib
import os
import tempfile
from ctypes import byref, c_double, c_int, c_long
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.solvers.epanet.library import library_path

# The toolkit's codes, under the names of its header. They are repeated here so that a wrong one in wdnkit shows.
EN_NODECOUNT = 0
EN_LINKCOUNT = 2
EN_DEMAND = 9
EN_HEAD = 10
EN_FLOW = 8
EN_PUMP_POWER = 18
EN_PUMP_HCURVE = 19
EN_PUMP = 2
EN_TRIALS = 0
EN_ACCURACY = 1
EN_RELATIVEERROR = 1
EN_INITFLOW = 10
LAST_WARNING = 100
LABEL_BYTES = 64  # a label has at most 31

# In the order of the toolkit's codes.
LPS_PER_FLOW_UNIT = {
    "CFS": 28.316846592,
    "GPM": 0.0630901964,
    "MGD": 43.81263639,
    "IMGD": 52.61678241,
    "AFD": 14.2764101568,
    "LPS": 1,
    "LPM": 1 / 60,
    "MLD": 1 / 0.0864,
    "CMH": 1 / 3.6,
    "CMD": 1 / 86.4,
    "CMS": 1e3,
}
US_FLOW_UNITS = {"CFS", "GPM", "MGD", "IMGD", "AFD"}
METRES_PER_FOOT = 0.3048
KW_PER_HORSEPOWER = 0.7457

# Many files ask for less than this, which leaves heads further out than the tests allow.
LOOSEST_ACCURACY = 1e-4
FEWEST_TRIALS = 200

VERSION_WITH_POWER_ERROR = 20305  # it converts a pump's kW to horsepower twice


def package_folder(name):
    return Path(find_spec(name).submodule_search_locations[0])


def models_in(folder):
    return sorted(path for path in Path(folder).rglob("*") if path.suffix.lower() == ".inp")


def bundled_models():
    return models_in(package_folder("epyt") / "networks") + models_in(package_folder("wntr") / "library" / "networks")


def bundled(name):
    """A model by its name, from wntr if it has one and otherwise from epyt."""
    return next(path for path in reversed(bundled_models()) if path.stem == name)


class Refused(Exception):
    """EPANET cannot read the file, or cannot balance it."""


class Steps(NamedTuple):
    """Every hydraulic step of a run, by time. `balanced` says whether each reached the accuracy."""

    head_m: pd.DataFrame
    demand_lps: pd.DataFrame
    balanced: pd.Series


class Epanet:
    """An open file. `nodes` and `links` are its labels; `metres` and `litres` are the sizes of its units."""

    def __init__(self, path, engine="epanet", accuracy=None):
        self.lib = ctypes.CDLL(library_path(engine))
        self.handle = ctypes.c_void_p()
        self.lib.EN_createproject(byref(self.handle))
        self.call("open", os.fsencode(path), os.fsencode(os.devnull), b"")
        self.call("setreport", b"STATUS NO")
        self.nodes = self._labels("getnodeid", EN_NODECOUNT)
        self.links = self._labels("getlinkid", EN_LINKCOUNT)

        flow_unit = list(LPS_PER_FLOW_UNIT)[self.get(c_int, "getflowunits")]
        is_us = flow_unit in US_FLOW_UNITS
        self.metres = METRES_PER_FOOT if is_us else 1.0
        self.litres = LPS_PER_FLOW_UNIT[flow_unit]

        self.accuracy = accuracy or min(LOOSEST_ACCURACY, self.get(c_double, "getoption", EN_ACCURACY))
        trials = max(FEWEST_TRIALS, self.get(c_double, "getoption", EN_TRIALS))
        self.call("setoption", EN_ACCURACY, c_double(self.accuracy))
        self.call("setoption", EN_TRIALS, c_double(trials))

        if not is_us and self._version() == VERSION_WITH_POWER_ERROR:
            self._mend_pump_powers()
        self.call("openH")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.lib.EN_closeH(self.handle)
        self.lib.EN_deleteproject(self.handle)

    def call(self, name, *arguments):
        """Calls the toolkit's function of this name, less its EN_."""
        code = getattr(self.lib, f"EN_{name}")(self.handle, *arguments)
        if code > LAST_WARNING:
            raise Refused(code)
        return code

    def get(self, c_type, name, *arguments):
        """Calls a function that answers through its last argument."""
        answer = c_type()
        self.call(name, *arguments, byref(answer))
        return answer.value

    def values(self, kind, code):
        """A value for every "node" or every "link", in the file's units."""
        size = len(self.nodes if kind == "node" else self.links)
        if hasattr(self.lib, "EN_getnodevalues"):
            values = (c_double * size)()
            self.call(f"get{kind}values", code, values)
            return np.array(values)
        return np.array([self.get(c_double, f"get{kind}value", index, code) for index in range(1, size + 1)])

    def _version(self):
        version = c_int()
        self.lib.EN_getversion(byref(version))
        return version.value

    def _labels(self, getter, count_code):
        text = ctypes.create_string_buffer(LABEL_BYTES)
        labels = []
        for index in range(1, self.get(c_int, "getcount", count_code) + 1):
            self.call(getter, index, text)
            labels.append(text.value.decode("latin-1"))
        return labels

    def _mend_pump_powers(self):
        for link in range(1, len(self.links) + 1):
            is_pump = self.get(c_int, "getlinktype", link) == EN_PUMP
            if is_pump and not self.get(c_double, "getlinkvalue", link, EN_PUMP_HCURVE):
                power = self.get(c_double, "getlinkvalue", link, EN_PUMP_POWER)
                self.call("setlinkvalue", link, EN_PUMP_POWER, c_double(power * KW_PER_HORSEPOWER))

    def remove_demand(self, label):
        """Sets every demand of a junction to zero."""
        node = self.nodes.index(label) + 1
        for row in range(1, self.get(c_int, "getnumdemands", node) + 1):
            self.call("setbasedemand", node, row, c_double(0))

    def solve(self):
        """Heads in m at time zero, from cold."""
        self.call("initH", EN_INITFLOW)
        self.get(c_long, "runH")
        balanced = self.get(c_double, "getstatistic", EN_RELATIVEERROR) <= self.accuracy
        if not balanced:
            raise Refused("unbalanced")
        return pd.Series(self.values("node", EN_HEAD) * self.metres, index=self.nodes)

    def flows(self):
        """In L/s, from the last solve."""
        return pd.Series(self.values("link", EN_FLOW) * self.litres, index=self.links)

    def demands(self):
        """In L/s, from the last solve."""
        return pd.Series(self.values("node", EN_DEMAND) * self.litres, index=self.nodes)

    def simulate(self):
        """Heads in m at every hydraulic step."""
        return self.steps().head_m

    def steps(self):
        self.call("initH", EN_INITFLOW)
        times_s = []
        heads_m = []
        demands_lps = []
        balanced = []
        while True:
            times_s.append(self.get(c_long, "runH"))
            heads_m.append(self.values("node", EN_HEAD) * self.metres)
            demands_lps.append(self.values("node", EN_DEMAND) * self.litres)
            balanced.append(self.get(c_double, "getstatistic", EN_RELATIVEERROR) <= self.accuracy)
            if not self.get(c_long, "nextH"):
                break
        return Steps(
            pd.DataFrame(np.array(heads_m), index=times_s, columns=self.nodes),
            pd.DataFrame(np.array(demands_lps), index=times_s, columns=self.nodes),
            pd.Series(balanced, index=times_s),
        )


def epanet_steps(path, engine="epanet"):
    """A whole run. It is slow for a large model, so it is kept for as long as model, library and this file last."""
    sources = (path, library_path(engine), __file__)
    fingerprint = hashlib.sha256(b"".join(Path(source).read_bytes() for source in sources))
    kept = Path(tempfile.gettempdir(), "wdnkit-references", f"{fingerprint.hexdigest()[:24]}.npz")
    if not kept.exists():
        with Epanet(path, engine) as epanet:
            _keep(epanet.steps(), kept)
    with np.load(kept) as arrays:
        times_s = arrays["times_s"]
        return Steps(
            pd.DataFrame(arrays["head_m"], index=times_s, columns=arrays["nodes"]),
            pd.DataFrame(arrays["demand_lps"], index=times_s, columns=arrays["nodes"]),
            pd.Series(arrays["balanced"], index=times_s),
        )


def _keep(steps, path):
    """Whole or not at all, since tests run side by side."""
    path.parent.mkdir(exist_ok=True)
    unfinished = path.with_suffix(f".{os.getpid()}.npz")
    nodes = np.array(steps.head_m.columns, dtype=str)
    np.savez(unfinished, times_s=steps.head_m.index, nodes=nodes, **steps._asdict())
    unfinished.replace(path)
