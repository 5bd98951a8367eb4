"""The files that `convert` writes beside a model that it makes from GIS layers."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from wdnkit.errors import InputError, Notice
from wdnkit.formats.gis.layer_model import MAPPING_NEEDED, Imported, MappingNeeded, import_layers
from wdnkit.formats.gis.recognising import REVIEW_SUFFIX
from wdnkit.formats.output import write_text

_NOTHING_TO_REVIEW = '{"type": "FeatureCollection", "features": []}\n'


def import_for(path: Path, out: Path, snap_m: float | None, encoding: str | None) -> Imported:
    """If the layers need a mapping file, one is written beside `out`, and the error says so."""
    try:
        return import_layers(path, snap_m, encoding)
    except MappingNeeded as error:
        mapping = _beside(out, ".mapping.toml")
        command = f'wdnkit convert "{mapping}" --out "{out}"'
        if mapping.exists():
            advice = f"{mapping} is there already, and was left as it is. To use it, run: {command}"
        else:
            write_text(mapping, error.text_for(mapping.parent))
            advice = f"Our best guesses are in {mapping}. Open it in Notepad, complete it, and run: {command}"
        notices = [replace(one, message=advice) if one.code == MAPPING_NEEDED else one for one in error.notices]
        raise InputError(notices) from None


def save_review(imported: Imported, out: Path) -> list[Notice]:
    """An earlier list is emptied once nothing is left to review, so that it cannot mislead."""
    path = _beside(out, REVIEW_SUFFIX)
    if imported.review or path.exists():
        write_text(path, imported.review or _NOTHING_TO_REVIEW, imported.network.origin.files)
    if not imported.review:
        return []
    return [Notice("review_layer", "info", f"the places to check are in {path}. Drag it onto your map in QGIS.")]


def _beside(out: Path, suffix: str) -> Path:
    whole = out if out.stem else out.resolve()
    return whole.parent / (whole.stem + suffix)
