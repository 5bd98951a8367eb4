"""Writes an `.inp` file that EPANET 2.2 opens, unless the model needs 2.3."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import repeat, zip_longest

import numpy as np
import pandas as pd

from wdnkit.errors import Notice, count, listing
from wdnkit.formats.inp.extras import one_line, one_word, safe_labels, write_extras
from wdnkit.formats.inp.lines import EXTRAS
from wdnkit.formats.inp.settings_writer import SettingsWriter
from wdnkit.network.edits import relabel, unused_name
from wdnkit.network.model import Network
from wdnkit.network.schema import CURVE_AXES, LINK_TABLES, NODE_TABLES, VALVE_SETTINGS
from wdnkit.units import FileUnits

_ENGINE_KEEPS = ("REPORT", "LABELS", "BACKDROP")
_LONGEST_LINE = 1000


def needs_engine_2_3(network: Network) -> list[str]:
    """The features of a model that EPANET 2.2 lacks."""
    features = {
        "pipe leakage": network.pipes.leak_area.any() or network.pipes.leak_expansion.any(),
        "positional control valves": (network.valves.type == "PCV").any(),
        "emitters without backflow": not network.options.emitter_backflow and network.junctions.emitter.any(),
        "disabled controls or rules": not all(item.enabled for item in (*network.controls, *network.rules)),  # type: ignore[attr-defined]
        "flows in m3/s": network.options.flow_units == "CMS",
    }
    return [name for name, used in features.items() if used]


def inp_text(network: Network) -> tuple[str, list[Notice]]:
    """The whole file, and what its reader should know."""
    renaming = safe_labels(network)
    renamed = relabel(network, renaming)
    sections = _Writer(renamed, aligned=True).everything()
    notices = []
    if stand_ins := [label for names in renaming for label in names]:
        message = (
            f"EPANET cannot take {count(len(stand_ins), 'label')} ({listing(stand_ins, 3)}), so it sees stand-ins."
        )
        notices.append(
            Notice("stand_in_labels", "info", f"{message} wdnkit restores the labels when it reads the file.")
        )
    if features := needs_engine_2_3(network):
        notices.append(Notice("needs_epanet_2_3", "info", f"The file needs EPANET 2.3, for {', '.join(features)}."))
    if network.pumps.power_kw.notna().any() and not FileUnits(network.options.flow_units).is_us:
        message = (
            "EPANET 2.3.5 makes the constant-power pumps of SI files 34% too strong. EPANET 2.2 and wdnkit do not."
        )
        notices.append(Notice("power_pump", "warning", message))
    kept = {name: list(lines) for name, lines in network.other_sections.items() if name not in _ENGINE_KEEPS}
    kept[EXTRAS] = write_extras(renamed, renaming)
    return f"{_joined(sections)}[END]\n\n{_joined(kept)}".rstrip() + "\n", notices


def engine_text(network: Network) -> str:
    """Only what affects a result."""
    return _joined(_Writer(relabel(network, safe_labels(network)), aligned=False).results()) + "[END]\n"


def settings_sections(network: Network) -> dict[str, list[str]]:
    """The sections that tables of elements have no columns for."""
    sections = _Writer(network, aligned=False).results()
    in_columns = ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "STATUS", "PATTERNS")
    title = [one_line(line) for line in network.title.split("\n") if line.strip()]
    return {"TITLE": title} | {name: lines for name, lines in sections.items() if name not in in_columns}


def _joined(sections: dict[str, list[str]]) -> str:
    return "".join(f"[{name}]\n" + "\n".join(lines) + "\n\n" for name, lines in sections.items() if lines)


def _with_default_pattern(network: Network) -> Network:
    """EPANET gives a demand without a pattern the default one, or else the one named 1. Keep constants constant."""
    options, demands = network.options, network.demands
    default = options.default_pattern if options.default_pattern in network.patterns else "1"
    constant = demands.pattern == ""
    if default not in network.patterns or not constant.any():
        return network.replace(options=replace(options, default_pattern=default * (default in network.patterns)))
    flat = next((name for name, values in network.patterns.items() if values == (1.0,)), None)
    flat = flat or unused_name("constant", network.patterns)
    return network.replace(patterns={**network.patterns, flat: (1.0,)}, options=replace(options, default_pattern=flat))


class _Writer:
    def __init__(self, network: Network, *, aligned: bool) -> None:
        if network.options.demand_multiplier == 0:  # EPANET refuses it
            options = replace(network.options, demand_multiplier=1.0)
            network = network.replace(options=options, demands=network.demands.assign(base_lps=0.0))
        self.network, self.aligned = _with_default_pattern(network), aligned
        self.units = FileUnits(network.options.flow_units, "", network.options.specific_gravity)

    def numbers(self, values: Iterable[float], kind: str = "", size: float = 1.0) -> list[str]:
        return [
            f"{value:.12g}" for value in (np.asarray(values, dtype=float) / (self.units.size(kind) * size)).tolist()
        ]

    def table(self, heads: str, *columns: Iterable[str], comments: Iterable[str] = ()) -> list[str]:
        lists = [
            column.tolist() if isinstance(column, pd.Series | pd.Index | np.ndarray) else list(column)
            for column in columns
        ]
        if not self.aligned or not lists[0]:
            return list(map(" ".join, zip(*lists)))
        names = f";{heads}".split()
        widths = [max(len(name), *map(len, cells)) for name, cells in zip(names, lists)]
        rows = ("  ".join(map(str.ljust, row, widths)) for row in (names, *zip(*lists)))
        notes = ("", *(f" ;{one_line(comment)}" if comment else "" for comment in comments))
        return [(row + note).rstrip() for row, note in zip_longest(rows, notes, fillvalue="")]

    def everything(self) -> dict[str, list[str]]:
        network = self.network
        title = [one_line(line) for line in network.title.split("\n") if line.strip()]
        x, y = network.node_column("x").astype(float), network.node_column("y").astype(float)
        placed = np.isfinite(x + y)
        bends = [(link, *point) for link, points in network.vertices.items() for point in points]
        links, xs, ys = zip(*bends) if bends else ((), (), ())
        kept = {name: [line[:_LONGEST_LINE] for line in network.other_sections.get(name, ())] for name in _ENGINE_KEEPS}
        return {
            "TITLE": [f"'{line}" if line.startswith("[") else line for line in title],
            **self.results(),
            "TAGS": [
                f"{word} {label} {one_word(tag)}"
                for word, tables in (("NODE", NODE_TABLES), ("LINK", LINK_TABLES))
                for table in tables
                for label, tag in network.table(table).tag.items()
                if tag.strip()
            ],
            "COORDINATES": self.table(
                "Node X Y", network.node_ids[placed], self.numbers(x[placed]), self.numbers(y[placed])
            ),
            "VERTICES": self.table("Link X Y", links, self.numbers(xs), self.numbers(ys)),
            **kept,
        }

    def results(self) -> dict[str, list[str]]:
        settings = SettingsWriter(self.network, self.units).sections()
        settings["ENERGY"] += self.pump_energy()
        settings["REACTIONS"] += self.element_reactions()
        return {**self.junctions(), **self.storage(), **self.links(), **self.tables(), **settings}

    def junctions(self) -> dict[str, list[str]]:
        junctions, demands = self.network.junctions, self.network.demands
        alone = (~demands.node.duplicated(keep=False) & (demands.category == "")).to_numpy()
        at = junctions.index.get_indexer(demands.node[alone])
        base, pattern = np.zeros(len(junctions)), np.full(len(junctions), "", dtype=object)
        base[at], pattern[at] = demands.base_lps[alone], demands.pattern[alone]
        elevations = self.numbers(junctions.elevation_m, "length")
        several = demands[~alone]
        return {
            "JUNCTIONS": self.table(
                "ID Elevation Demand Pattern",
                *(junctions.index, elevations, self.numbers(base, "flow"), pattern),
                comments=junctions.description,
            ),
            "RESERVOIRS": [],
            "TANKS": [],
            "PIPES": [],
            "PUMPS": [],
            "VALVES": [],
            "DEMANDS": self.table(
                "Junction Demand Pattern",
                *(several.node, self.numbers(several.base_lps, "flow"), several.pattern),
                comments=several.category,
            ),
        }

    def storage(self) -> dict[str, list[str]]:
        reservoirs, tanks = self.network.reservoirs, self.network.tanks
        levels = ("elevation_m", "level_m", "min_level_m", "max_level_m", "diameter_m")
        heads = self.numbers(reservoirs.head_m, "length")
        return {
            "RESERVOIRS": self.table(
                "ID Head Pattern", reservoirs.index, heads, reservoirs.pattern, comments=reservoirs.description
            ),
            "TANKS": self.table(
                "ID Elevation Level MinLevel MaxLevel Diameter MinVolume Curve Overflow",
                tanks.index,
                *(self.numbers(tanks[column], "length") for column in levels),
                self.numbers(tanks.min_volume_m3, "volume"),
                [curve or "*" * overflow for curve, overflow in zip(tanks.volume_curve, tanks.overflow)],
                ["YES" * overflow for overflow in tanks.overflow],
                comments=tanks.description,
            ),
        }

    def links(self) -> dict[str, list[str]]:
        pipes, pumps, valves = map(self.network.table, LINK_TABLES)
        roughness = self.numbers(pipes.roughness, "roughness" if self.network.options.headloss == "D-W" else "")
        drives = [
            (f"HEAD {curve}" if curve else f"POWER {power}")
            + f" SPEED {speed:.12g}" * (speed != 1)
            + f" PATTERN {pattern}" * bool(pattern)
            for curve, power, speed, pattern in zip(
                pumps.curve, self.numbers(pumps.power_kw, "power"), pumps.speed, pumps.pattern
            )
        ]
        settings = [
            curve if kind == "GPV" else f"{setting / self.units.size(VALVE_SETTINGS[kind]):.12g}"
            for kind, setting, curve in zip(valves.type, valves.setting, valves.curve)
        ]
        stopped = pumps.index[(pumps.status == "closed") | (pumps.speed == 0)]
        return {
            "PIPES": self.table(
                "ID From To Length Diameter Roughness MinorLoss Status",
                *(pipes.index, pipes["from"], pipes["to"], self.numbers(pipes.length_m, "length")),
                *(self.numbers(pipes.diameter_mm, "diameter"), roughness, self.numbers(pipes.minor_loss)),
                np.where(pipes.status == "closed", "Closed", np.where(pipes.check_valve, "CV", "Open")),
                comments=pipes.description,
            ),
            "PUMPS": self.table(
                "ID From To Parameters", pumps.index, pumps["from"], pumps["to"], drives, comments=pumps.description
            ),
            "VALVES": self.table(
                "ID From To Diameter Type Setting MinorLoss Curve",
                *(valves.index, valves["from"], valves["to"], self.numbers(valves.diameter_mm, "diameter")),
                *(
                    valves.type,
                    settings,
                    self.numbers(valves.minor_loss),
                    np.where(valves.type == "PCV", valves.curve, ""),
                ),
                comments=valves.description,
            ),
            "STATUS": [f"{label} Closed" for label in stopped]
            + [f"{label} {status.title()}" for label, status in valves.status[valves.status != "active"].items()],
        }

    def tables(self) -> dict[str, list[str]]:
        network = self.network
        emitters = network.junctions.emitter[network.junctions.emitter > 0]
        emitter_size = self.units.emitter_size(network.options.emitter_exponent)
        leaky = network.pipes[(network.pipes.leak_area > 0) | (network.pipes.leak_expansion > 0)]
        leaks = (
            self.numbers(leaky[name], size=1 / self.units.size("length")) for name in ("leak_area", "leak_expansion")
        )
        quality = network.node_column("initial_quality").astype(float)
        mixed = network.tanks[network.tanks.mixing != ""]
        return {
            "PATTERNS": list(self.patterns()),
            "CURVES": list(self.curves()),
            "EMITTERS": self.table("Junction Coefficient", emitters.index, self.numbers(emitters, size=emitter_size)),
            "LEAKAGE": self.table("Pipe Area Expansion", leaky.index, *leaks),
            "QUALITY": self.table("Node Quality", network.node_ids[quality != 0], self.numbers(quality[quality != 0])),
            "MIXING": self.table("Tank Model Fraction", mixed.index, mixed.mixing, self.numbers(mixed.mixing_fraction)),
        }

    def patterns(self) -> Iterator[str]:
        for name, values in self.network.patterns.items():
            if description := self.network.pattern_descriptions.get(name):
                yield f";{one_line(description)}"
            texts = self.numbers(values)
            yield from (" ".join((name, *texts[at : at + 8])) for at in range(0, len(texts), 8))

    def curves(self) -> Iterator[str]:
        for name, curve in self.network.curves.items():
            yield f";{curve.kind.upper()}: {one_line(curve.description)}".rstrip()
            axes: Sequence[Sequence[float]] = list(zip(*curve.points))
            yield from (
                map(" ".join, zip(repeat(name), *map(self.numbers, axes, CURVE_AXES[curve.kind]))) if axes else ()
            )

    def pump_energy(self) -> Iterator[str]:
        for pump in self.network.pumps.itertuples():
            price = f"{pump.energy_price:.12g}" if pump.energy_price == pump.energy_price else ""
            for word, value in (("EFFIC", pump.efficiency_curve), ("PRICE", price), ("PATTERN", pump.price_pattern)):
                if value:
                    yield f"PUMP {pump.Index} {word} {value}"

    def element_reactions(self) -> Iterator[str]:
        network = self.network
        for word, values in (
            ("BULK", network.pipes.bulk_coefficient),
            ("WALL", network.pipes.wall_coefficient / self.units.wall_size(network.quality.wall_order)),
            ("TANK", network.tanks.bulk_coefficient),
        ):
            yield from (f"{word} {label} {value:.12g}" for label, value in values.dropna().items())
