"""Reading, writing and checking a model."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wdnkit import arguments
from wdnkit.api.aliases import Model, PathLike
from wdnkit.arguments import with_notices
from wdnkit.errors import Notice
from wdnkit.formats.files import check_destination, in_units
from wdnkit.formats.gis.recognising import is_gis
from wdnkit.formats.gis.snap_distance import USUAL_SNAP, chosen_snap_m
from wdnkit.formats.saved_model import save_model
from wdnkit.network.model import Network
from wdnkit.study import unused_options

if TYPE_CHECKING:
    from wdnkit.study.study_result import ModelCheck


def read(model: Model, *, encoding: str | None = None, snap: str = USUAL_SNAP) -> Network:
    """Reads an `.inp` or `.net` file, tables, GIS layers or their mapping file, a WNTR model or a study's network.

    A problem gives an equivalent network. Its `notices` list every repair. `snap` is how far a drawn line's end
    may lie from its node.
    """
    return arguments.network(model, encoding=encoding, snap=snap)


def write(network: Model, path: PathLike, *, units: str | None = None) -> tuple[Notice, ...]:
    """Writes `.inp`, `.xlsx`, `.geojson`, `.gpkg` or a folder of CSV tables, and returns what it cannot hold.

    `units` is si, us or one of EPANET's flow units.
    """
    return tuple(save_model(in_units(read(network), units), Path(path)))


def convert(
    model: Model, out: PathLike, *, units: str | None = None, encoding: str | None = None, snap: str = USUAL_SNAP
) -> tuple[Notice, ...]:
    """Reads a model and writes it in another format. Returns the notices of both steps.

    From GIS layers, it also writes the places to review beside `out`, or a mapping file if the layers need one.
    """
    if isinstance(model, str | os.PathLike) and is_gis(Path(model)):
        return _convert_layers(Path(model), Path(out), units, encoding, snap)
    network = read(model, encoding=encoding, snap=snap)
    return (*network.notices, *write(network, out, units=units))


def _convert_layers(layers: Path, out: Path, units: str | None, encoding: str | None, snap: str) -> tuple[Notice, ...]:
    from wdnkit.formats.gis.converting import import_for, save_review

    check_destination(out, [str(layers)])
    imported = import_for(layers, out, chosen_snap_m(snap), encoding)
    network = imported.network
    unused = unused_options.encoding(encoding, network.origin.files)
    return (*network.notices, *unused, *write(network, out, units=units), *save_review(imported, out))


def to_wntr(model: Model) -> Any:
    """The model as a WNTR WaterNetworkModel."""
    from wdnkit.formats import wntr_bridge

    return wntr_bridge.to_wntr(read(model))


def check(model: Model, *, encoding: str | None = None, units: str | None = None) -> ModelCheck:
    """Looks for mistakes in a model, and describes it."""
    from wdnkit.network.checks import check_model
    from wdnkit.network.description import describe
    from wdnkit.study.study_result import ModelCheck

    if arguments.is_problem_file(model):
        from wdnkit.study.problem_results import check_problem

        checked = check_problem(arguments.worked_problem(model, units=units))
        return with_notices(checked, after=unused_options.of_a_problem(None, None, encoding))
    network = arguments.shown_like(read(model, encoding=encoding), units)
    return ModelCheck(describe(network), network, (*network.notices, *check_model(network)))
