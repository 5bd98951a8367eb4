"""wdnkit convert."""

from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.common_options import Encoding, Json, ModelOrProblem, text_option
from wdnkit.cli.printing import print_written
from wdnkit.cli.typed_flags import TYPED, flag_notices
from wdnkit.formats.gis.snap_distance import USUAL_SNAP

EXAMPLE = "flextables --out town.inp --units us"


def command(
    model: ModelOrProblem,
    out: Annotated[Path, text_option("An .inp, .xlsx, .geojson or .gpkg file, or a CSV folder.", "FILE")],
    units: Annotated[str | None, text_option("si, us, or a flow unit of EPANET's such as CMH.", "SYSTEM")] = None,
    snap: Annotated[
        str, typer.Option(metavar="LENGTH", help="How far a drawn line's end may lie from its node.")
    ] = "0.5 m",
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Convert between .inp, tables and GIS layers."""
    is_typed = any(word.partition("=")[0] == "--snap" for word in TYPED.get())
    if snap == USUAL_SNAP and not is_typed:
        snap = USUAL_SNAP
    notices = (*wdnkit.convert(model, out, units=units, encoding=encoding, snap=snap), *flag_notices())
    print_written(out, notices, as_json)
