"""Writes the sections that list elements, patterns and curves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest

import numpy as np
import pandas as pd

from wdnkit.choices import HeadlossFormula, LinkStatus, ValveType
from wdnkit.formats.inp.extras import one_line, one_word
from wdnkit.network.arrays import array_of, positions_in
from wdnkit.network.model import Network
from wdnkit.network.schema import CURVE_AXES, LINK_TABLES, NODE_TABLES, VALVE_SETTINGS
from wdnkit.units import FileUnits

_MULTIPLIERS_ON_A_LINE = 8  # few enough to read
_FEWEST_TO_SHARE_TEXTS = 100  # in a shorter column, finding the repeats takes longer than writing them


class ElementWriter:
    """Each public method gives the lines of a section. `aligned` adds headings, padding and comments, for people."""

    def __init__(self, network: Network, units: FileUnits, *, aligned: bool) -> None:
        self._network = network
        self._units = units
        self._aligned = aligned

    def junctions_and_demands(self) -> tuple[list[str], list[str]]:
        """A junction's only demand goes on its own line, unless it has a category. The others go in [DEMANDS]."""
        demands = self._network.demands
        junction_of_row = positions_in(self._network.junctions.index, array_of(demands, "node"))
        is_only_demand = ~pd.Index(array_of(demands, "node"), dtype=object, copy=False).duplicated(keep=False)
        on_junction_line = is_only_demand & (array_of(demands, "category") == "")
        return self._junctions(on_junction_line, junction_of_row[on_junction_line]), self._demands(~on_junction_line)

    def _junctions(self, demand_rows: np.ndarray, positions: np.ndarray) -> list[str]:
        """`positions` has the junction of each of the `demand_rows`."""
        junctions = self._network.junctions
        demands = self._network.demands
        base_lps = np.zeros(len(junctions))
        base_lps[positions] = array_of(demands, "base_lps")[demand_rows]
        patterns = np.full(len(junctions), "", dtype=object)
        patterns[positions] = array_of(demands, "pattern")[demand_rows]
        columns = {
            "ID": junctions.index,
            "Elevation": self._in_file_units(array_of(junctions, "elevation_m"), "length"),
            "Demand": self._in_file_units(base_lps, "flow"),
            "Pattern": patterns,
        }
        return self._table(columns, comments=array_of(junctions, "description"))

    def _demands(self, rows: np.ndarray) -> list[str]:
        demands = self._network.demands
        columns = {
            "Junction": array_of(demands, "node")[rows],
            "Demand": self._in_file_units(array_of(demands, "base_lps")[rows], "flow"),
            "Pattern": array_of(demands, "pattern")[rows],
        }
        return self._table(columns, comments=array_of(demands, "category")[rows])

    def reservoirs(self) -> list[str]:
        reservoirs = self._network.reservoirs
        columns = {
            "ID": reservoirs.index,
            "Head": self._in_file_units(array_of(reservoirs, "head_m"), "length"),
            "Pattern": array_of(reservoirs, "pattern"),
        }
        return self._table(columns, comments=array_of(reservoirs, "description"))

    def tanks(self) -> list[str]:
        tanks = self._network.tanks
        # A star holds the place of a missing curve, where a value follows it.
        needs_star = array_of(tanks, "overflow", bool) & (array_of(tanks, "volume_curve") == "")
        columns = {
            "ID": tanks.index,
            "Elevation": self._in_file_units(array_of(tanks, "elevation_m"), "length"),
            "Level": self._in_file_units(array_of(tanks, "level_m"), "length"),
            "MinLevel": self._in_file_units(array_of(tanks, "min_level_m"), "length"),
            "MaxLevel": self._in_file_units(array_of(tanks, "max_level_m"), "length"),
            "Diameter": self._in_file_units(array_of(tanks, "diameter_m"), "length"),
            "MinVolume": self._in_file_units(array_of(tanks, "min_volume_m3"), "volume"),
            "Curve": np.where(needs_star, "*", array_of(tanks, "volume_curve")),
            "Overflow": np.where(array_of(tanks, "overflow"), "YES", ""),
        }
        return self._table(columns, comments=array_of(tanks, "description"))

    def pipes(self) -> list[str]:
        pipes = self._network.pipes
        if self._network.options.headloss == HeadlossFormula.DARCY_WEISBACH:
            roughness = self._in_file_units(array_of(pipes, "roughness"), "roughness")
        else:
            roughness = _numbers(array_of(pipes, "roughness"))
        status_if_not_closed = np.where(array_of(pipes, "check_valve"), "CV", "Open")
        columns = {
            "ID": pipes.index,
            "From": array_of(pipes, "from"),
            "To": array_of(pipes, "to"),
            "Length": self._in_file_units(array_of(pipes, "length_m"), "length"),
            "Diameter": self._in_file_units(array_of(pipes, "diameter_mm"), "diameter"),
            "Roughness": roughness,
            "MinorLoss": _numbers(array_of(pipes, "minor_loss")),
            "Status": np.where(array_of(pipes, "status") == LinkStatus.CLOSED.value, "Closed", status_if_not_closed),
        }
        return self._table(columns, comments=array_of(pipes, "description"))

    def pumps(self) -> list[str]:
        pumps = self._network.pumps
        powers = self._in_file_units(array_of(pumps, "power_kw"), "power")
        parameters = []
        curves = array_of(pumps, "curve")
        speeds = array_of(pumps, "speed")
        patterns = array_of(pumps, "pattern")
        for curve, power, speed, pattern in zip(curves, powers, speeds, patterns):
            text = f"HEAD {curve}" if curve else f"POWER {power}"
            if speed != 1:
                text += f" SPEED {speed:.12g}"
            if pattern:
                text += f" PATTERN {pattern}"
            parameters.append(text)
        columns = {
            "ID": pumps.index,
            "From": array_of(pumps, "from"),
            "To": array_of(pumps, "to"),
            "Parameters": parameters,
        }
        return self._table(columns, comments=array_of(pumps, "description"))

    def valves(self) -> list[str]:
        valves = self._network.valves
        types = array_of(valves, "type")
        curves = array_of(valves, "curve")
        settings = []
        for valve_type, setting, curve in zip(types, array_of(valves, "setting"), curves):
            if valve_type == ValveType.GPV:
                settings.append(curve)
            else:
                size = self._units.size(VALVE_SETTINGS[valve_type])
                settings.append(f"{setting / size:.12g}")
        columns = {
            "ID": valves.index,
            "From": array_of(valves, "from"),
            "To": array_of(valves, "to"),
            "Diameter": self._in_file_units(array_of(valves, "diameter_mm"), "diameter"),
            "Type": types,
            "Setting": settings,
            "MinorLoss": _numbers(array_of(valves, "minor_loss")),
            "Curve": np.where(types == ValveType.PCV.value, curves, ""),
        }
        return self._table(columns, comments=array_of(valves, "description"))

    def statuses(self) -> list[str]:
        """Of stopped pumps, and of valves that are fixed open or closed. A pipe's status is on its own line."""
        pumps = self._network.pumps
        valves = self._network.valves
        is_stopped = (array_of(pumps, "status") == LinkStatus.CLOSED.value) | (array_of(pumps, "speed") == 0)
        lines = [f"{label} Closed" for label in _labels(pumps, is_stopped)]
        for label, status in zip(valves.index, array_of(valves, "status")):
            if status != LinkStatus.ACTIVE.value:
                lines.append(f"{label} {status.title()}")
        return lines

    def patterns(self) -> Iterator[str]:
        for label, multipliers in self._network.patterns.items():
            description = self._network.pattern_descriptions.get(label)
            if description:
                yield f";{one_line(description)}"
            texts = _numbers(multipliers)
            for first in range(0, len(texts), _MULTIPLIERS_ON_A_LINE):
                yield " ".join([label, *texts[first : first + _MULTIPLIERS_ON_A_LINE]])

    def curves(self) -> Iterator[str]:
        for label, curve in self._network.curves.items():
            yield f";{curve.kind.upper()}: {one_line(curve.description)}".rstrip()
            x_kind, y_kind = CURVE_AXES[curve.kind]
            xs = self._in_file_units([x for x, _ in curve.points], x_kind)
            ys = self._in_file_units([y for _, y in curve.points], y_kind)
            for x, y in zip(xs, ys):
                yield f"{label} {x} {y}"

    def emitters(self) -> list[str]:
        junctions = self._network.junctions
        coefficients = array_of(junctions, "emitter")
        emits = coefficients > 0
        size = self._units.emitter_size(self._network.options.emitter_exponent)
        return self._table({"Junction": _labels(junctions, emits), "Coefficient": _numbers(coefficients[emits], size)})

    def leakage(self) -> list[str]:
        pipes = self._network.pipes
        areas = array_of(pipes, "leak_area")
        expansions = array_of(pipes, "leak_expansion")
        leaks = (areas > 0) | (expansions > 0)
        per_length = 1 / self._units.size("length")
        columns: dict[str, Iterable[str]] = {
            "Pipe": _labels(pipes, leaks),
            "Area": _numbers(areas[leaks], per_length),
            "Expansion": _numbers(expansions[leaks], per_length),
        }
        return self._table(columns)

    def initial_quality(self) -> list[str]:
        quality = self._network.node_column("initial_quality").astype(float)
        is_set = quality != 0
        return self._table({"Node": self._network.node_ids[is_set], "Quality": _numbers(quality[is_set])})

    def mixing(self) -> list[str]:
        tanks = self._network.tanks
        models = array_of(tanks, "mixing")
        is_set = models != ""
        fractions = array_of(tanks, "mixing_fraction")[is_set]
        return self._table({"Tank": _labels(tanks, is_set), "Model": models[is_set], "Fraction": _numbers(fractions)})

    def tags(self) -> list[str]:
        lines = []
        for table in NODE_TABLES + LINK_TABLES:
            word = "NODE" if table in NODE_TABLES else "LINK"
            tags = self._network.table(table).tag
            lines += [f"{word} {label} {one_word(tag)}" for label, tag in tags.items() if tag.strip()]
        return lines

    def coordinates(self) -> list[str]:
        x = self._network.node_column("x").astype(float)
        y = self._network.node_column("y").astype(float)
        placed = np.isfinite(x + y)
        return self._table({"Node": self._network.node_ids[placed], "X": _numbers(x[placed]), "Y": _numbers(y[placed])})

    def vertices(self) -> list[str]:
        links = []
        xs = []
        ys = []
        for link, points in self._network.vertices.items():
            for x, y in points:
                links.append(link)
                xs.append(x)
                ys.append(y)
        return self._table({"Link": links, "X": _numbers(xs), "Y": _numbers(ys)})

    def _in_file_units(self, values: Iterable[float], kind: str) -> list[str]:
        return _numbers(values, self._units.size(kind))

    def _table(self, columns: Mapping[str, Iterable[str]], comments: Iterable[str] = ()) -> list[str]:
        """`columns` are by heading. A table with no rows gives no lines."""
        cells = [_as_list(column) for column in columns.values()]
        if self._aligned and cells[0]:
            return _aligned_lines(list(columns), cells, comments)
        return list(map(" ".join, zip(*cells)))


def _numbers(values: Iterable[float], size: float = 1.0) -> list[str]:
    """`size` is table units per file unit. Twelve digits hide the noise of a change of units, and lose nothing else."""
    converted = np.asarray(values, dtype=float) / size
    if len(converted) < _FEWEST_TO_SHARE_TEXTS:
        return [f"{value:.12g}" for value in converted.tolist()]
    # Many pipes have the same size. Values are told apart by their bits, since -0.0 equals 0.0 but has its own text.
    which, distinct = pd.factorize(converted.view(np.int64))
    texts = [f"{value:.12g}" for value in distinct.view(float).tolist()]
    return np.array(texts, dtype=object)[which].tolist()


def _labels(table: pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    return np.asarray(table.index, dtype=object)[rows]


def _as_list(column: Iterable[str]) -> list[str]:
    if isinstance(column, pd.Series | pd.Index | np.ndarray):
        return column.tolist()  # much faster than iterating
    return list(column)


def _aligned_lines(headings: list[str], columns: list[list[str]], comments: Iterable[str]) -> list[str]:
    headings = [f";{headings[0]}", *headings[1:]]
    widths = [max(len(heading), *map(len, cells)) for heading, cells in zip(headings, columns)]

    def padded(row: Iterable[str]) -> str:
        return "  ".join(map(str.ljust, row, widths))

    lines = [padded(headings).rstrip()]
    for row, comment in zip_longest(zip(*columns), comments, fillvalue=""):
        line = padded(row)
        if comment:
            line += f" ;{one_line(comment)}"
        lines.append(line.rstrip())
    return lines
