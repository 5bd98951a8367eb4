"""From GIS layers to a network."""

from __future__ import annotations

from pathlib import Path

from wdnkit.errors import InputError
from wdnkit.network.model import Network


def read_gis(path: Path, snap_m: float, encoding: str | None = None) -> Network:
    raise InputError(f"{path.name} holds GIS layers, which cannot be read.")
