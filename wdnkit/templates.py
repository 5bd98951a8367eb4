"""Starter models and studies."""

from __future__ import annotations

import os
from pathlib import Path

from wdnkit.errors import InputError, choose
from wdnkit.formats.output import staged

# Studies that are copied whole, with the files that they name.
_EXAMPLES = {
    "al_rakah": ("al_rakah.toml", "../inp_templates/al_rakah.inp"),
    "new_town": ("new_town.toml", "new_town.inp", "new_town_prices.csv"),
    "square_loop": ("square_loop.toml",),
    "two_loops": ("two_loops.toml",),
    "three_reservoirs": ("three_reservoirs.toml",),
}
_STUDY = """\
# Run this with: wdnkit run {name}.toml --out results
schema = 1
title = "{title}"
network = "{name}.inp"

# general, conservative, small-community, ten-states, texas, nbr-12218, colombia-0330, cpheeo, or your own file
rules = "general"

[limits]
# These replace the pack's. Every quantity takes a unit.
# min_pressure = "20 m"
# max_velocity = "2 m/s"

# To replace the model's demands by those of a population:
# [demand]
# population = 4000
# per_capita = "200 L/d"
# allocate = "length"

[scenario.average]

[scenario.max_day]

[scenario.peak_hour]

[scenario.static]

[scenario.fire]
# With no place given, every junction is tested and the worst is shown.
# fire = {{ {junction} = "30 L/s" }}

[scenario.extended]

# [scenario.main_out]
# extends = "max_day"
# close = ["{pipe}"]
"""


def _folder(name: str) -> Path:
    """Inside the package once installed, and beside it in a checkout."""
    bundled = Path(__file__).with_name("bundled") / name
    return bundled if bundled.is_dir() else Path(__file__).parent.parent / name


def template_names() -> list[str]:
    return sorted({*(path.stem for path in _folder("inp_templates").glob("*.inp")), *_EXAMPLES})


def new(
    template: str,
    folder: str | os.PathLike[str] = ".",
    *,
    name: str | None = None,
    rows: int | None = None,
    columns: int | None = None,
) -> list[Path]:
    """Writes a starter model and its study, and returns their paths. It overwrites nothing.

    `rows` and `columns` resize the tree, ring, grid, radial and combined layouts.
    """
    template = choose(template.replace("-", "_"), template_names(), "a template")
    if name is not None and not name.replace("-", "_").replace(" ", "_").replace("_", "x").isalnum():
        raise InputError(f'"{name}" cannot name the files. Use letters, digits, spaces, - and _.')
    name = name or template
    if template in _EXAMPLES and rows is None and columns is None:
        texts = {
            Path(file).name.replace(template, name): (_folder("scenarios") / file).read_text(encoding="utf-8")
            for file in _EXAMPLES[template]
        }
        study = f"{name}.toml"
        texts[study] = texts[study].replace("../inp_templates/", "").replace("scenarios/", "").replace(template, name)
    else:
        texts = _model_and_study(template, name, rows, columns)
    paths = {Path(folder, file): text for file, text in texts.items()}
    if existing := [str(path) for path in paths if path.exists()]:
        raise InputError(
            f"{' and '.join(existing)} already exists, so nothing was written. Choose another name or folder."
        )
    with staged() as stage:
        for path, text in paths.items():
            stage.text(path, text)
    return list(paths)


def _model_and_study(template: str, name: str, rows: int | None, columns: int | None) -> dict[str, str]:
    from wdnkit.formats.inp.reader import read_inp
    from wdnkit.formats.inp.writer import inp_text
    from wdnkit.network.layouts import layout

    if rows is None and columns is None:
        network = read_inp(_folder("inp_templates") / f"{template}.inp")
    else:
        network = layout(template, 4 if rows is None else rows, 5 if columns is None else columns)
    title = network.title.partition("\n")[0]
    study = _STUDY.format(name=name, title=title, junction=network.junctions.index[-1], pipe=network.pipes.index[-1])
    return {f"{name}.toml": study, f"{name}.inp": inp_text(network)[0]}
