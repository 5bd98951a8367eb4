"""wdnkit new."""

from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.common_options import Json, text_option
from wdnkit.cli.printing import print_document, print_text
from wdnkit.cli.typed_flags import flag_notices
from wdnkit.errors import Notice

EXAMPLE = "grid --rows 6 --columns 8 --name north"
_FEWEST_SPOKES = 3  # the layout's own least, repeated here so that --help loads no NumPy
_TEMPLATE_HELP = (
    "A layout: tree, ring, grid, radial, combined. A supply: gravity, pumped, pumped_storage. A study: al_rakah, "
    "new_town. A Hardy Cross problem: square_loop, two_loops, three_reservoirs."
)


def command(
    template: Annotated[str, typer.Argument(metavar="TEMPLATE", help=_TEMPLATE_HELP)],
    name: Annotated[str | None, text_option("The name for the files. By default the template's.", "TEXT")] = None,
    rows: Annotated[int | None, text_option("A layout's rows of junctions, or its rings.", "N")] = None,
    columns: Annotated[int | None, text_option("A layout's columns of junctions, or its spokes.", "N")] = None,
    folder: Annotated[Path, text_option("Where to write. By default here.", "DIR")] = Path(),
    as_json: Json = False,
) -> None:
    """Write a starter model and study. Nothing is overwritten."""
    paths = wdnkit.new(template, folder, name=name, rows=rows, columns=columns)
    files = [str(path) for path in paths]
    notices = flag_notices()
    if template == "radial" and columns is not None and columns < _FEWEST_SPOKES:
        message = f"--columns has no effect here: a radial layout has at least {_FEWEST_SPOKES} spokes."
        notices.append(Notice("unused_option", "warning", message))
    if as_json:
        print_document(notices, files=files)
    else:
        warnings = [f"warning: {notice}" for notice in notices]
        print_text("\n".join([f"Written: {', '.join(files)}", *warnings, f"Next: {_next_command(template, files)}"]))


def _next_command(template: str, files: list[str]) -> str:
    """The command to try on the new files, of which the first is the study or the problem."""
    toml_file = files[0]
    if " " in toml_file:
        toml_file = f'"{toml_file}"'
    if template.replace("-", "_") == "new_town":
        return f"wdnkit size {toml_file} --out sized.inp --time-limit 10"
    is_hardy_cross_problem = len(files) == 1  # a study comes with its model
    if is_hardy_cross_problem:
        return f"wdnkit hardy-cross {toml_file}"
    return f"wdnkit run {toml_file} --out results"
