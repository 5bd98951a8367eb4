"""Writes a first mapping file, with our best guesses marked for the user to check."""

from __future__ import annotations

import os
from itertools import pairwise
from pathlib import Path

from wdnkit.errors import InputError, count
from wdnkit.formats.gis import layer_units
from wdnkit.formats.gis.ground_plane import stated_crs
from wdnkit.formats.gis.layer_columns import FIELDS, LayerKind, unit_in_name
from wdnkit.formats.gis.layer_plan import UNITLESS, LayerPlan, Plan, lacking_fields, leave_out_line, text_of
from wdnkit.formats.gis.layers import Shape, Value
from wdnkit.formats.gis.mapping import GUESS_MARK
from wdnkit.formats.toml import quoted
from wdnkit.network.materials import hazen_williams_c
from wdnkit.units import is_unit

_MOST_MATERIALS = 60
_EXAMPLES = {
    "length": '"... m"',
    "diameter": '"... mm"',
    "flow": '"... L/s"',
    "text": '"..."',
}
_HEADING = """\
# This file tells wdnkit what the layers hold. Name it wherever you would name a model.
# Check each line that is marked GUESS, correct it, and remove the mark.
# A line that starts with # is switched off. To use it, remove the # and fill in the dots.
schema = 1"""


def mapping_text(plan: Plan, source: Path, folder: Path, *, has_crs: bool) -> str:
    """For a file in `folder`."""
    diameters = [value for one in plan.of_kind(LayerKind.PIPES) for value in _likely_values(one, "diameter")]
    system = plan.system or layer_units.system_by_diameter(diameters) or "LPS"
    lines = [_HEADING, f"layers = {quoted(_relative(source, folder))}", ""]
    used = [one.layer for one in plan.layers if one.kind not in (None, LayerKind.IGNORE)]
    if not has_crs and any(stated_crs(layer.crs) for layer in used):
        lines += ["# NEEDED: the coordinate system of the layers that name none.", '# crs = "EPSG:..."', ""]
    elif not has_crs:
        unit = layer_units.units_of(system)["length"]
        lines.append("# The layers name no coordinate system. Give it, or else the unit of their coordinates.")
        lines += ['# crs = "EPSG:..."', f'coordinate_unit = "{unit}"  {GUESS_MARK}: m or ft', ""]
    if plan.program and plan.system != layer_units.BASE_SI:
        lines.append(f'unit_system = "{system}"  {GUESS_MARK}: LPS, LPM, CMH, CMD, MLD, GPM, CFS, MGD or "base SI"')
    elif not plan.program:
        lines.append(f'# unit_system = "{system}"  # EPANET\'s units, for every column that is given none below')
    roughnesses = [value for one in plan.of_kind(LayerKind.PIPES) for value in _likely_values(one, "roughness")]
    formula = plan.formula or layer_units.formula_by_roughness(roughnesses) or ("C-M" if roughnesses else "H-W")
    lines += [f'headloss = "{formula}"  {GUESS_MARK}: H-W, D-W or C-M', ""]
    if not plan.has_elevations:
        lines.append("# NEEDED, unless a column below holds elevations: a terrain raster, or one elevation for all.")
        lines += ['# terrain = "....tif"', '# terrain_unit = "m"', '# elevation = "... m"', ""]
    if not plan.has_source:
        lines.append("# NEEDED: where the water comes from. Give the x and y of a junction, and the head there.")
        lines += ["# [[source]]", "# at = [..., ...]", '# head = "... m"', ""]
    if not roughnesses:
        lines += _roughness_lines(plan)
    lines += _curve_lines(plan)
    lines += [f"# The kinds of layer are {', '.join(LayerKind)}.", ""]
    for one in plan.layers:
        lines += _layer_lines(plan, one, system, is_height=formula == "D-W")
    return "\n".join(lines)


def _relative(source: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return source.resolve().as_posix()


def _likely_values(one: LayerPlan, name: str) -> list[Value]:
    column = one.columns.get(name) or one.guess(name)
    return one.layer.columns[column] if column else []


def _roughness_lines(plan: Plan) -> list[str]:
    found = {text_of(value) for one in plan.of_kind(LayerKind.PIPES) for value in _likely_values(one, "material")}
    materials = sorted(found - {""})[:_MOST_MATERIALS]
    if not materials:
        return []
    lines = [
        "# Hazen-Williams C for each material. These are for new pipe, and old metal pipe is rougher.",
        "[roughness]",
    ]
    for material in materials:
        try:
            lines.append(f"{quoted(material)} = {hazen_williams_c(material):g}  {GUESS_MARK}")
        except InputError:
            lines.append(f"# {quoted(material)} = ...  # NEEDED")
    return [*lines, ""]


def _curve_lines(plan: Plan) -> list[str]:
    lines: dict[str, str] = {}
    for one in plan.of_kind(LayerKind.PUMPS, LayerKind.TANKS, LayerKind.VALVES):
        names = [text_of(value) for value in one.values("curve")]
        for words in (text_of(value).split() for value in one.values("properties")):
            names += [word for keyword, word in pairwise(words) if keyword.upper() == "HEAD"]
        point = '["... m", "... m3"]' if one.kind is LayerKind.TANKS else '["... L/s", "... m"]'
        lines |= {name: f"# {quoted(name)} = [{point}, {point}]" for name in names if name and "," not in name}
    return ["# NEEDED: the curves that the layers name.", "[curves]", *lines.values(), ""] if lines else []


def _layer_lines(plan: Plan, one: LayerPlan, system: str, *, is_height: bool) -> list[str]:
    layer = one.layer
    columns = " ".join(", ".join(layer.columns).split()) or "none"
    lines = [f"[layer.{quoted(layer.name)}]", f"# {count(len(layer), layer.shape[:-1])}. Columns: {columns}"]
    if one.kind is None and layer.shape is Shape.LINE and not plan.of_kind(LayerKind.PIPES):
        longest = max((other for other in plan.layers if other.layer.shape is Shape.LINE), key=lambda o: len(o.layer))
        one = LayerPlan(layer, LayerKind.PIPES, one.given) if one is longest else one
    kind = one.kind or LayerKind.IGNORE
    lines.append(f'kind = "{kind}"' + ("" if plan.program and one.kind else f"  {GUESS_MARK}"))
    usual = layer_units.units_of(system)
    lacking = lacking_fields(plan, one)
    taken = set(one.columns.values())
    for name, field in FIELDS[kind].items():
        column = one.columns.get(name) or one.guess(name)
        is_poor_name = name == "name" and column and len(set(layer.columns[column]) - {0}) < len(layer) / 2
        if column and not is_poor_name and (name in one.columns or column not in taken):
            taken.add(column)
            lines.append(f"columns.{name} = {quoted(column)}" + ("" if name in one.columns else f"  {GUESS_MARK}"))
            takes_unit = field.quantity not in UNITLESS and (name != "roughness" or is_height)
            if takes_unit and not plan.program and not is_unit(unit_in_name(column), field.quantity):
                typical = layer_units.median_of(layer.columns[column])
                lines.append(f'units.{name} = "{usual[field.quantity]}"  {GUESS_MARK}: a typical value is {typical:g}')
        elif name in lacking and not (name == "roughness" and _likely_values(one, "material")):
            lines.append(f"# values.{name} = {_EXAMPLES.get(field.quantity, '...')}  # NEEDED, or name its column")
        elif name == "demand":
            lines.append('# values.demand = "... L/s"  # for each one')
    if kind is not LayerKind.IGNORE:
        for column, words in one.out_of_service().items():
            lines.append(f"{leave_out_line(column, words)}  {GUESS_MARK}: these seem not to be in service")
    return [*lines, ""]
