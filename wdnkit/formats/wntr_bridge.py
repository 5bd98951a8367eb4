"""To and from WNTR's WaterNetworkModel, by way of the file format that both speak."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from wdnkit.errors import InputError
from wdnkit.formats.inp.reader import read_inp
from wdnkit.formats.inp.writer import inp_text, needs_engine_2_3
from wdnkit.network.model import Network, Origin


def from_wntr(model: Any) -> Network:
    import wntr

    if leaking := [name for name, node in model.nodes() if getattr(node, "_leak", False)]:
        raise InputError(f"node {leaking[0]} has a WNTR leak, which only WNTR's own simulator knows. Use an emitter.")
    with tempfile.TemporaryDirectory(prefix="wdnkit-") as folder:
        path = Path(folder, "wntr.inp")
        wntr.network.write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
        return read_inp(path).replace(origin=Origin(name=Path(model.name or "WNTR model").name))


def to_wntr(network: Network) -> Any:
    """Labels that EPANET cannot take are replaced by stand-ins."""
    import wntr

    network = network.replace(
        options=replace(network.options, flow_units=network.options.flow_units.replace("CMS", "LPS"))
    )
    if features := needs_engine_2_3(network):
        raise InputError(f"WNTR cannot hold {' or '.join(features)}. Remove them from the model first.")
    with tempfile.TemporaryDirectory(prefix="wdnkit-") as folder:
        path = Path(folder, "model.inp")
        path.write_text(inp_text(network.replace(other_sections={}))[0], encoding="utf-8")
        model = wntr.network.WaterNetworkModel(str(path))
    model.name = network.origin.name
    return model
