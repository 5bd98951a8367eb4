"""Writes the sections that list elements, patterns and curves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest

import numpy as np
import pandas as pd

from wdnkit.choices import HeadlossFormula, LinkStatus, ValveType
from wdnkit.formats.inp.extras import one_line, one_word
from wdnkit.network.model import Network
from wdnkit.network.schema import CURVE_AXES, LINK_TABLES, NODE_TABLES, VALVE_SETTINGS
from wdnkit.units import FileUnits

_MULTIPLIERS_ON_A_LINE = 8  # few enough to read


class ElementWriter:
    """Each public method gives the lines of a section. `aligned` adds headings, padding and comments, for people."""

    def __init__(self, network: Network, units: FileUnits, *, aligned: bool) -> None:
        self._network = network
        self._units = units
        self._aligned = aligned

    def junctions_and_demands(self) -> tuple[list[str], list[str]]:
        """A junction's only demand goes on its own line, unless it has a category. The others go in [DEMANDS]."""
        demands = self._network.demands
        is_only_demand = ~demands.node.duplicated(keep=False)
        on_junction_line = (is_only_demand & (demands.category == "")).to_numpy()
        return self._junctions(demands[on_junction_line]), self._demands(demands[~on_junction_line])

    def _junctions(self, demands: pd.DataFrame) -> list[str]:
        junctions = self._network.junctions
        positions = junctions.index.get_indexer(demands.node)
        base_lps = np.zeros(len(junctions))
        base_lps[positions] = demands.base_lps
        patterns = np.full(len(junctions), "", dtype=object)
        patterns[positions] = demands.pattern
        columns = {
            "ID": junctions.index,
            "Elevation": self._in_file_units(junctions.elevation_m, "length"),
            "Demand": self._in_file_units(base_lps, "flow"),
            "Pattern": patterns,
        }
        return self._table(columns, comments=junctions.description)

    def _demands(self, demands: pd.DataFrame) -> list[str]:
        columns = {
            "Junction": demands.node,
            "Demand": self._in_file_units(demands.base_lps, "flow"),
            "Pattern": demands.pattern,
        }
        return self._table(columns, comments=demands.category)

    def reservoirs(self) -> list[str]:
        reservoirs = self._network.reservoirs
        columns = {
            "ID": reservoirs.index,
            "Head": self._in_file_units(reservoirs.head_m, "length"),
            "Pattern": reservoirs.pattern,
        }
        return self._table(columns, comments=reservoirs.description)

    def tanks(self) -> list[str]:
        tanks = self._network.tanks
        # A star holds the place of a missing curve, where a value follows it.
        needs_star = tanks.overflow & (tanks.volume_curve == "")
        columns = {
            "ID": tanks.index,
            "Elevation": self._in_file_units(tanks.elevation_m, "length"),
            "Level": self._in_file_units(tanks.level_m, "length"),
            "MinLevel": self._in_file_units(tanks.min_level_m, "length"),
            "MaxLevel": self._in_file_units(tanks.max_level_m, "length"),
            "Diameter": self._in_file_units(tanks.diameter_m, "length"),
            "MinVolume": self._in_file_units(tanks.min_volume_m3, "volume"),
            "Curve": np.where(needs_star, "*", tanks.volume_curve),
            "Overflow": np.where(tanks.overflow, "YES", ""),
        }
        return self._table(columns, comments=tanks.description)

    def pipes(self) -> list[str]:
        pipes = self._network.pipes
        if self._network.options.headloss == HeadlossFormula.DARCY_WEISBACH:
            roughness = self._in_file_units(pipes.roughness, "roughness")
        else:
            roughness = _numbers(pipes.roughness)
        status_if_not_closed = np.where(pipes.check_valve, "CV", "Open")
        columns = {
            "ID": pipes.index,
            "From": pipes["from"],
            "To": pipes["to"],
            "Length": self._in_file_units(pipes.length_m, "length"),
            "Diameter": self._in_file_units(pipes.diameter_mm, "diameter"),
            "Roughness": roughness,
            "MinorLoss": _numbers(pipes.minor_loss),
            "Status": np.where(pipes.status == LinkStatus.CLOSED.value, "Closed", status_if_not_closed),
        }
        return self._table(columns, comments=pipes.description)

    def pumps(self) -> list[str]:
        pumps = self._network.pumps
        powers = self._in_file_units(pumps.power_kw, "power")
        parameters = []
        for curve, power, speed, pattern in zip(pumps.curve, powers, pumps.speed, pumps.pattern):
            text = f"HEAD {curve}" if curve else f"POWER {power}"
            if speed != 1:
                text += f" SPEED {speed:.12g}"
            if pattern:
                text += f" PATTERN {pattern}"
            parameters.append(text)
        columns = {"ID": pumps.index, "From": pumps["from"], "To": pumps["to"], "Parameters": parameters}
        return self._table(columns, comments=pumps.description)

    def valves(self) -> list[str]:
        valves = self._network.valves
        settings = []
        for valve_type, setting, curve in zip(valves.type, valves.setting, valves.curve):
            if valve_type == ValveType.GPV:
                settings.append(curve)
            else:
                size = self._units.size(VALVE_SETTINGS[valve_type])
                settings.append(f"{setting / size:.12g}")
        columns = {
            "ID": valves.index,
            "From": valves["from"],
            "To": valves["to"],
            "Diameter": self._in_file_units(valves.diameter_mm, "diameter"),
            "Type": valves.type,
            "Setting": settings,
            "MinorLoss": _numbers(valves.minor_loss),
            "Curve": np.where(valves.type == ValveType.PCV.value, valves.curve, ""),
        }
        return self._table(columns, comments=valves.description)

    def statuses(self) -> list[str]:
        """Of stopped pumps, and of valves that are fixed open or closed. A pipe's status is on its own line."""
        pumps = self._network.pumps
        valves = self._network.valves
        is_stopped = (pumps.status == LinkStatus.CLOSED.value) | (pumps.speed == 0)
        fixed_statuses = valves.status[valves.status != LinkStatus.ACTIVE.value]
        pump_lines = [f"{label} Closed" for label in pumps.index[is_stopped]]
        valve_lines = [f"{label} {status.title()}" for label, status in fixed_statuses.items()]
        return pump_lines + valve_lines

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
        coefficients = junctions.emitter[junctions.emitter > 0]
        size = self._units.emitter_size(self._network.options.emitter_exponent)
        return self._table({"Junction": coefficients.index, "Coefficient": _numbers(coefficients, size)})

    def leakage(self) -> list[str]:
        pipes = self._network.pipes
        leaking = pipes[(pipes.leak_area > 0) | (pipes.leak_expansion > 0)]
        per_length = 1 / self._units.size("length")
        columns = {
            "Pipe": leaking.index,
            "Area": _numbers(leaking.leak_area, per_length),
            "Expansion": _numbers(leaking.leak_expansion, per_length),
        }
        return self._table(columns)

    def initial_quality(self) -> list[str]:
        quality = self._network.node_column("initial_quality").astype(float)
        is_set = quality != 0
        return self._table({"Node": self._network.node_ids[is_set], "Quality": _numbers(quality[is_set])})

    def mixing(self) -> list[str]:
        tanks = self._network.tanks
        tanks = tanks[tanks.mixing != ""]
        return self._table({"Tank": tanks.index, "Model": tanks.mixing, "Fraction": _numbers(tanks.mixing_fraction)})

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
    return [f"{value:.12g}" for value in converted.tolist()]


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
