"""To and from WNTR's WaterNetworkModel, by way of the file format that both speak."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from wdnkit.errors import InputError
from wdnkit.formats.inp.reader import read_inp
from wdnkit.formats.inp.writer import inp_text, needs_engine_2_3
from wdnkit.network.model import Network, Origin

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel


def from_wntr(model: WaterNetworkModel) -> Network:
    import wntr

    for label, node in model.nodes():
        if getattr(node, "_leak", False):  # not every kind of node has the attribute
            raise InputError(f"node {label} has a WNTR leak, which only WNTR's own simulator knows. Use an emitter.")
    with tempfile.TemporaryDirectory(prefix="wdnkit-") as folder:
        path = Path(folder, "wntr.inp")
        wntr.network.write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
        network = read_inp(path)
    name = Path(model.name or "WNTR model").name
    return network.replace(origin=Origin(name=name))


def to_wntr(network: Network) -> WaterNetworkModel:
    """Labels that EPANET cannot take are replaced by stand-ins."""
    import wntr

    if network.options.flow_units == "CMS":  # new in EPANET 2.3, so unknown to WNTR
        network = network.replace(options=replace(network.options, flow_units="LPS"))
    features = needs_engine_2_3(network)
    if features:
        raise InputError(f"WNTR cannot hold {' or '.join(features)}. Remove them from the model first.")
    text, _ = inp_text(network.replace(other_sections={}))
    with tempfile.TemporaryDirectory(prefix="wdnkit-") as folder:
        path = Path(folder, "model.inp")
        path.write_text(text, encoding="utf-8")
        model = wntr.network.WaterNetworkModel(str(path))
    model.name = network.origin.name
    return model
