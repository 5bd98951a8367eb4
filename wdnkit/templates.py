"""Starter models and studies."""

from __future__ import annotations

import os
from pathlib import Path

from wdnkit.errors import InputError, choose
from wdnkit.formats.output import staged

# The size of a layout when only one of its rows and columns is given.
_DEFAULT_ROWS = 4
_DEFAULT_COLUMNS = 5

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

# general, conservative, small-community, ten-states, texas, utah, washington, nbr-12218, colombia-0330, cpheeo,
# or your own file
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

# To keep a steady demand, such as a factory's, out of the peaking factors:
# [exempt_from_factors]
# nodes = ["{junction}"]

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


def _bundled_folder(name: str) -> Path:
    """Inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "bundled" / name
    if installed.is_dir():
        return installed
    return package.parent / name


def template_names() -> list[str]:
    models = {path.stem for path in _bundled_folder("inp_templates").glob("*.inp")}
    return sorted(models | set(_EXAMPLES))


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
    if name is None:
        name = template
    elif not _can_name_files(name):
        raise InputError(f'"{name}" cannot name the files. Use letters, digits, spaces, - and _.')

    is_resized = rows is not None or columns is not None
    if is_resized:
        _require_layout(template)
    if template in _EXAMPLES:
        texts = _copy_of_example(template, name)
    else:
        texts = _model_and_study(template, name, rows, columns)
    return _write_new_files(Path(folder), texts)


def _require_layout(template: str) -> None:
    from wdnkit.network.layouts import Layout

    if template not in list(Layout):
        raise InputError(
            f"{template} is not a layout, so it has no rows or columns to set. "
            f"Leave them out, or choose from: {', '.join(Layout)}."
        )


def _can_name_files(name: str) -> bool:
    return name != "" and all(character.isalnum() or character in " -_" for character in name)


def _copy_of_example(template: str, name: str) -> dict[str, str]:
    """The text of each of an example's files, by its new file name."""
    texts = {}
    for file in _EXAMPLES[template]:
        source = _bundled_folder("scenarios") / file
        new_file = source.name.replace(template, name)
        texts[new_file] = source.read_text(encoding="utf-8")

    # The copies lie side by side under new names, so the paths in the study must follow.
    study_file = f"{name}.toml"
    study = texts[study_file].replace("../inp_templates/", "").replace("scenarios/", "")
    texts[study_file] = study.replace(template, name)
    return texts


def _model_and_study(template: str, name: str, rows: int | None, columns: int | None) -> dict[str, str]:
    """The text of a starter study and of its model, by file name."""
    from wdnkit.formats.inp.reader import read_inp
    from wdnkit.formats.inp.writer import inp_text
    from wdnkit.network.layouts import layout

    if rows is None and columns is None:
        network = read_inp(_bundled_folder("inp_templates") / f"{template}.inp")
    else:
        rows = _DEFAULT_ROWS if rows is None else rows
        columns = _DEFAULT_COLUMNS if columns is None else columns
        network = layout(template, rows, columns)

    title = network.title.partition("\n")[0]
    study = _STUDY.format(name=name, title=title, junction=network.junctions.index[-1], pipe=network.pipes.index[-1])
    model, _notices = inp_text(network)
    return {f"{name}.toml": study, f"{name}.inp": model}


def _write_new_files(folder: Path, texts: dict[str, str]) -> list[Path]:
    """Writes all of the files, or none if any is there already."""
    paths = [folder / file for file in texts]
    existing = [str(path) for path in paths if path.exists()]
    if existing:
        raise InputError(
            f"{' and '.join(existing)} already exists, so nothing was written. Choose another name or folder."
        )
    with staged() as stage:
        for file, text in texts.items():
            stage.text(folder / file, text)
    return paths
