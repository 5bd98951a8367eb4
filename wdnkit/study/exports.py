"""Reads the model that a scenario names, and tells how it stands to the study's own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.compare.input_differences import InputDifference, input_differences, reversed_links
from wdnkit.choices import UnitSystem
from wdnkit.errors import Notice
from wdnkit.formats.files import as_network
from wdnkit.network.demands import junction_flows
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES
from wdnkit.study.zones import with_zone_members

# Exports that differ only in these are one system under different loads.
_KINDS_OF_LOAD = ("demand", "pattern", "times", "quality", "energy")
_FIELDS_OF_LOAD = ("demand_multiplier",)
# Limits select elements by these, and an export often loses them.
_MARKS = {"zone": "zones", "tag": "tags", "material": "materials", "hydrant": "hydrants"}
_LEAST_FIRE_LPS = 2.0  # the smallest rural hydrants give more
_LEAST_FIRE_RISE = 2.0  # times what the junction would draw if it were peaked like the rest
_LEAST_SHARE_OF_LARGEST_FIRE = 0.25  # of several fires at once


class Export(NamedTuple):
    """`differences` are from the study's own model, in all but the load."""

    network: Network
    differences: list[InputDifference]
    reversed_links: pd.Index

    @property
    def is_same_system(self) -> bool:
        return not self.differences and self.reversed_links.empty


def read_export(path: Path, own: Network, zones: Mapping[str, Sequence[str]], encoding: str | None) -> Export:
    network = _with_marks_of(own, _in_order_of(own, as_network(path, encoding=encoding)))
    for zone, labels in zones.items():
        network = with_zone_members(network, zone, labels)
    return export_beside(own, network.replace(shown_in=UnitSystem(own.display().system)))


def export_beside(own: Network, network: Network) -> Export:
    differences = [
        difference
        for difference in input_differences(own, network)
        if difference.kind not in _KINDS_OF_LOAD and difference.field not in _FIELDS_OF_LOAD
    ]
    return Export(network, differences, reversed_links(own, network))


def _in_order_of(own: Network, network: Network) -> Network:
    """So that every scenario lists its elements alike. Those that only the export has come last."""
    tables = {}
    for name in (*NODE_TABLES, *LINK_TABLES):
        table = network.table(name)
        position = own.table(name).index.get_indexer(table.index)
        position[position < 0] = len(own.table(name))
        tables[name] = table.iloc[np.argsort(position, kind="stable")]
    return network.replace(**tables)


def _with_marks_of(own: Network, network: Network) -> Network:
    """An export that has no zones at all takes those of the study's network, by label. So too for the other marks."""
    tables = {name: network.table(name).copy() for name in (*NODE_TABLES, *LINK_TABLES)}
    taken = []
    for mark, words in _MARKS.items():
        names = [name for name, table in tables.items() if mark in table]
        if any(tables[name][mark].any() for name in names) or not any(own.table(name)[mark].any() for name in names):
            continue
        taken.append(words)
        for name in names:
            shared = tables[name].index.intersection(own.table(name).index)
            tables[name].loc[shared, mark] = own.table(name).loc[shared, mark]
    if not taken:
        return network
    message = f"it has no {' or '.join(taken)}, so it takes those of the study's network, by label."
    notice = Notice("export_marks", "info", message, file=network.origin.name)
    return network.replace(**tables, notices=(*network.notices, notice))


def have_same_elements(first: Network, second: Network) -> bool:
    """Whether arrays over the elements of one can be read as the other's."""
    tables = (*NODE_TABLES, *LINK_TABLES)
    return all(first.table(name).index.equals(second.table(name).index) for name in tables)


def fires_in(network: Network, without_fire: Network) -> dict[str, float]:
    """The flow at each junction that draws far more than peaking explains. An export does not mark its fire."""
    drawn_lps = pd.Series(junction_flows(network), network.junctions.index).clip(lower=0)
    usual_lps = pd.Series(junction_flows(without_fire), without_fire.junctions.index).clip(lower=0)
    usual_lps = usual_lps.reindex(drawn_lps.index, fill_value=0.0)
    ratios = (drawn_lps / usual_lps)[usual_lps > 0]
    peaked_lps = usual_lps * (ratios.quantile(0.5, interpolation="lower") if len(ratios) else 1.0)
    extra_lps = (drawn_lps - peaked_lps)[drawn_lps >= _LEAST_FIRE_RISE * peaked_lps]
    least_lps = max(_LEAST_FIRE_LPS, _LEAST_SHARE_OF_LARGEST_FIRE * max(extra_lps, default=0.0))
    return extra_lps[extra_lps >= least_lps].sort_values(ascending=False).to_dict()
