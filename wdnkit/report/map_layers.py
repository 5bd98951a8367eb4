"""Results as map layers in SI table units, one feature for each node and link."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from wdnkit.analysis.problems.waivers import standing
from wdnkit.errors import InputError
from wdnkit.formats.gis.writer import collection_text
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES
from wdnkit.report.pictures.places import has_coordinates
from wdnkit.report.result_tables import is_on_a_node, links_with_sizes, worst_severities

if TYPE_CHECKING:
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation
    from wdnkit.study.study_result import StudyResult

# Matches the end of a name, so that an extended run's `min_pressure_m` and the like are included.
_SCENARIO_COLUMNS = "(pressure_m|demand_lps|flow_lps|velocity_mps|gradient_m_per_km|age_h)$"
_HYDRANT_COLUMNS = ["available_lps", "needed_lps", "residual_pressure_m", "limited_by", "passes"]
_PRECISION = 6  # ample for a map, and keeps a large network's file small


class Layers(NamedTuple):
    """Each table has the labels as its index, and again as its column `id`."""

    network: Network
    nodes: pd.DataFrame
    links: pd.DataFrame

    def geojson(self) -> str:
        return collection_text(self.network, [self.nodes, self.links], precision=_PRECISION)

    def write_geopackage(self, file: Path) -> None:
        from wdnkit.formats.gis.geopackage_writer import write_layers

        write_layers(self.network, file, {"nodes": self.nodes}, {"links": self.links}, {})


def scenario_layers(result: Result | Simulation) -> Layers:
    return _layers(result.network, result.nodes, links_with_sizes(result))


def fire_layers(fire: FireFlow) -> Layers:
    nodes = _plain_nodes(fire.network).join(fire.hydrants[_HYDRANT_COLUMNS])
    return _layers(fire.network, nodes, _plain_links(fire.network))


def study_layers(result: StudyResult) -> Layers:
    """Each scenario's columns start with its name."""
    nodes = _plain_nodes(result.network)
    links = _plain_links(result.network)
    for name, run in result.scenarios.items():
        if run.result is not None:
            nodes = nodes.join(run.result.nodes.filter(regex=_SCENARIO_COLUMNS).add_prefix(f"{name}:"))
            links = links.join(run.result.links.filter(regex=_SCENARIO_COLUMNS).add_prefix(f"{name}:"))
    for name, fire in result.fire_flows.items():
        nodes = nodes.join(fire.hydrants[_HYDRANT_COLUMNS].add_prefix(f"{name}:"))
    findings = standing(result.findings)
    on_node = is_on_a_node(findings)
    nodes["worst_finding"] = worst_severities(findings[on_node])
    links["worst_finding"] = worst_severities(findings[~on_node])
    return _layers(result.network, nodes, links)


def _plain_nodes(network: Network) -> pd.DataFrame:
    columns = {"kind": network.kinds(NODE_TABLES), "elevation_m": network.elevations_m}
    return pd.DataFrame(columns, index=network.node_ids)


def _plain_links(network: Network) -> pd.DataFrame:
    columns = {"kind": network.kinds(LINK_TABLES), "diameter_mm": network.link_column("diameter_mm")}
    return pd.DataFrame(columns, index=network.link_ids)


def _layers(network: Network, nodes: pd.DataFrame, links: pd.DataFrame) -> Layers:
    if not has_coordinates(network):
        raise InputError("the model has no coordinates, so its results cannot go on a map. Choose another format.")
    nodes, links = (table.rename_axis("id").reset_index().set_axis(table.index) for table in (nodes, links))
    return Layers(network, nodes, links)
