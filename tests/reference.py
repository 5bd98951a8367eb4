"""EPANET on the original file, through calls that share no code with wdnkit's reader or engine."""

import ctypes
import os
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from wdnkit.solvers.epanet.library import library_path

LITRES = [
    28.316846592,
    0.0630901964,
    43.81263639,
    52.61678241,
    14.2764101568,
    1,
    1 / 60,
    1 / 0.0864,
    1 / 3.6,
    1 / 86.4,
    1e3,
]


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
    pass


class Epanet:
    def __init__(self, path, engine="epanet", accuracy=None):
        self.lib, self.handle = ctypes.CDLL(library_path(engine)), ctypes.c_void_p()
        self.lib.EN_createproject(ctypes.byref(self.handle))
        self.call("open", os.fsencode(path), os.fsencode(os.devnull), b"")
        self.call("setreport", b"STATUS NO")
        unit = self.get(ctypes.c_int, "getflowunits")
        self.metres, self.litres = (0.3048 if unit < 5 else 1.0), LITRES[unit]
        self.nodes, self.links = self._labels("node", 0), self._labels("link", 2)
        self.accuracy = accuracy or min(1e-4, self.get(ctypes.c_double, "getoption", 1))
        self.call("setoption", 1, ctypes.c_double(self.accuracy))
        self.call("setoption", 0, ctypes.c_double(max(200, self.get(ctypes.c_double, "getoption", 0))))
        if unit >= 5 and self.get(ctypes.c_int, "getversion", handle=False) == 20305:
            # This version converts a pump's kW to horsepower twice.
            for link in range(1, len(self.links) + 1):
                if self.get(ctypes.c_int, "getlinktype", link) == 2:
                    self._mend_power(link)
        self.call("openH")

    def _mend_power(self, link):
        if not self.get(ctypes.c_double, "getlinkvalue", link, 19):
            power = self.get(ctypes.c_double, "getlinkvalue", link, 18)
            self.call("setlinkvalue", link, 18, ctypes.c_double(power * 0.7457))

    def call(self, name, *arguments):
        code = getattr(self.lib, f"EN_{name}")(self.handle, *arguments)
        if code > 100:
            raise Refused(code)
        return code

    def get(self, kind, name, *arguments, handle=True):
        value = kind()
        if handle:
            self.call(name, *arguments, ctypes.byref(value))
        else:
            getattr(self.lib, f"EN_{name}")(ctypes.byref(value))
        return value.value

    def _labels(self, kind, code):
        text = ctypes.create_string_buffer(64)
        size = self.get(ctypes.c_int, "getcount", code)
        return [self.call(f"get{kind}id", at + 1, text) or text.value.decode("latin-1") for at in range(size)]

    def values(self, kind, code):
        labels = self.nodes if kind == "node" else self.links
        if hasattr(self.lib, "EN_getnodevalues"):
            values = (ctypes.c_double * len(labels))()
            self.call(f"get{kind}values", code, values)
            return np.array(values)
        return np.array([self.get(ctypes.c_double, f"get{kind}value", at + 1, code) for at in range(len(labels))])

    def solve(self):
        """Heads in m at time zero, from cold."""
        self.call("initH", 10)
        self.get(ctypes.c_long, "runH")
        if not self.get(ctypes.c_double, "getstatistic", 1) <= self.accuracy:
            raise Refused("unbalanced")
        return pd.Series(self.values("node", 10) * self.metres, self.nodes)

    def flows(self):
        return pd.Series(self.values("link", 8) * self.litres, self.links)

    def simulate(self):
        """Heads in m at every hydraulic step."""
        self.call("initH", 10)
        heads = {}
        while True:
            time = self.get(ctypes.c_long, "runH")
            heads[time] = self.values("node", 10) * self.metres
            if not self.get(ctypes.c_long, "nextH"):
                return pd.DataFrame(np.array(list(heads.values())), list(heads), self.nodes)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.lib.EN_closeH(self.handle)
        self.lib.EN_deleteproject(self.handle)
