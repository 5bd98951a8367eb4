"""Reading, writing and checking a model."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from wdnkit import arguments
from wdnkit.api.aliases import Model, PathLike
from wdnkit.arguments import with_notices
from wdnkit.errors import Notice
from wdnkit.formats.files import in_units
from wdnkit.formats.saved_model import save_model
from wdnkit.network.model import Network
from wdnkit.study import unused_options

if TYPE_CHECKING:
    from wdnkit.study.study_result import ModelCheck


def read(model: Model, *, encoding: str | None = None, snap: str = "0.5 m") -> Network:
    """Reads an `.inp` file, a workbook, a folder of tables, GeoJSON, a WNTR model or a study's network.

    A problem gives an equivalent network. Its `notices` list every repair. `snap` is how far a drawn line's end
    may lie from its node.
    """
    return arguments.network(model, encoding=encoding, snap=snap)


def write(network: Model, path: PathLike, *, units: str | None = None) -> tuple[Notice, ...]:
    """Writes `.inp`, `.xlsx`, `.geojson` or a folder of CSV tables, and returns what that format cannot hold.

    `units` is si, us or one of EPANET's flow units.
    """
    return tuple(save_model(in_units(read(network), units), Path(path)))


def convert(
    model: Model, out: PathLike, *, units: str | None = None, encoding: str | None = None, snap: str = "0.5 m"
) -> tuple[Notice, ...]:
    """Reads a model and writes it in another format. Returns the notices of both steps."""
    network = read(model, encoding=encoding, snap=snap)
    return (*network.notices, *write(network, out, units=units))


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
