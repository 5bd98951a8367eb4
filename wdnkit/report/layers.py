"""Results as GeoJSON, one feature for each node and link."""

from __future__ import annotations

from typing import Any

import pandas as pd

from wdnkit.errors import InputError
from wdnkit.formats.geojson import collection_text
from wdnkit.report.pictures.places import has_coordinates
from wdnkit.report.result_tables import kind_of, links_with_sizes

_BY_SCENARIO = "pressure_m|demand_lps|flow_lps|velocity_mps|gradient_m_per_km|age_h"
_OF_HYDRANTS = ["available_lps", "needed_lps", "residual_pressure_m", "limited_by", "passes"]


def results_geojson(result: Any) -> str:
    """In SI table units. A study's columns start with their scenario's name."""
    network, kind = result.network, kind_of(result)
    if not has_coordinates(network):
        raise InputError("the model has no coordinates, so its results cannot go on a map. Choose another format.")
    if kind in ("Result", "Simulation"):
        nodes, links = result.nodes, links_with_sizes(result)
    else:
        nodes = pd.DataFrame(
            {"kind": network.kinds(("junctions", "reservoirs", "tanks")), "elevation_m": network.elevations_m},
            network.node_ids,
        )
        links = pd.DataFrame(
            {"kind": network.kinds(("pipes", "pumps", "valves")), "diameter_mm": network.link_column("diameter_mm")},
            network.link_ids,
        )
    if kind == "FireFlow":
        nodes = nodes.join(result.hydrants[_OF_HYDRANTS])
    if kind == "StudyResult":
        for name, run in ((name, run) for name, run in result.scenarios.items() if run.result):
            nodes, links = (
                table.join(own.filter(regex=f"({_BY_SCENARIO})$").add_prefix(f"{name}:"))
                for table, own in ((nodes, run.result.nodes), (links, run.result.links))
            )
        for name, fire in result.fire_flows.items():
            nodes = nodes.join(fire.hydrants[_OF_HYDRANTS].add_prefix(f"{name}:"))
        worst, on_nodes = (
            result.findings.drop_duplicates(["element", "element_kind"]).set_index("element"),
            "element_kind == 'junction'",
        )
        nodes["worst_finding"] = worst.query(on_nodes).severity
        of_links = worst.query(f"not ({on_nodes})").severity
        links["worst_finding"] = of_links[~of_links.index.duplicated()]
    return collection_text(network, [table.rename_axis("id").reset_index() for table in (nodes, links)], precision=6)
