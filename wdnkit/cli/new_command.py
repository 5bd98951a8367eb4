"""wdnkit new."""

from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.shared import Json, say, say_document, text_option

EXAMPLE = "grid --rows 6 --columns 8 --name north"
_TEMPLATES = (
    "A layout: tree, ring, grid, radial, combined. A supply: gravity, pumped, pumped_storage. A study: al_rakah, "
    "new_town. A Hardy Cross problem: square_loop, two_loops, three_reservoirs."
)


def command(
    template: Annotated[str, typer.Argument(metavar="TEMPLATE", help=_TEMPLATES)],
    name: Annotated[str | None, text_option("The name for the files. By default the template's.", "TEXT")] = None,
    rows: Annotated[int | None, text_option("A layout's rows of junctions, or its rings.", "N")] = None,
    columns: Annotated[int | None, text_option("A layout's columns of junctions, or its spokes.", "N")] = None,
    folder: Annotated[Path, text_option("Where to write. By default here.", "DIR")] = Path(),
    as_json: Json = False,
) -> None:
    """Write a starter model and study. Nothing is overwritten."""
    files = [str(path) for path in wdnkit.new(template, folder, name=name, rows=rows, columns=columns)]
    if as_json:
        say_document((), files=files)
        return
    study = f'"{files[0]}"' if " " in files[0] else files[0]
    following = f"run {study} --out results" if files[1:] else f"hardy-cross {study}"
    following = f"size {study} --out sized.inp --time-limit 10" if template == "new_town" else following
    say(f"Written: {', '.join(files)}\nNext: wdnkit {following}")
