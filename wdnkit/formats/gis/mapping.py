"""A mapping file: what a user tells us about layers that do not speak for themselves."""

from __future__ import annotations

from pydantic import Field

from wdnkit.formats.toml import Table

GUESS_MARK = "# GUESS"


class LayerMapping(Table):
    """Each table is keyed by a field, such as diameter."""

    kind: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)  # "" means that no column holds the field
    units: dict[str, str] = Field(default_factory=dict)
    values: dict[str, str] = Field(default_factory=dict)  # for features that have none of their own
    leave_out: dict[str, list[str]] = Field(default_factory=dict)  # by column: the values that mark such features


class Source(Table):
    """A fixed head, at a junction or at the junction nearest to a place."""

    head: str
    node: str | None = None
    at: tuple[float, float] | None = None


class LayersMapping(Table):
    layers: str
    crs: str | None = None
    coordinate_unit: str | None = None
    unit_system: str | None = None
    headloss: str | None = None
    snap: str | None = None
    terrain: str | None = None
    terrain_unit: str | None = None
    elevation: str | None = None
    roughness: dict[str, str] = Field(default_factory=dict)
    patterns: dict[str, list[float]] = Field(default_factory=dict)
    curves: dict[str, list[tuple[str, str]]] = Field(default_factory=dict)
    source: list[Source] = Field(default_factory=list)
    layer: dict[str, LayerMapping] = Field(default_factory=dict)
