"""The keys of a textbook problem file, with their values as written."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from wdnkit.formats.toml import Table

Positive = Annotated[float, Field(gt=0, lt=1e15)]  # anything larger is a typing slip, and would overflow a loss
LossExponent = Annotated[float, Field(ge=1, le=3)]  # 1 is laminar and 2 fully rough, so this leaves room to spare


class PipeKeys(Table):
    id: str | None = None
    start: str = Field(alias="from")
    end: str = Field(alias="to")
    k: Positive | None = None
    n: LossExponent | None = None
    length: str | None = None
    diameter: str | None = None
    f: Positive | None = None
    c: Positive | None = None
    manning: Positive | None = None
    roughness: str | None = None
    minor_loss: Annotated[float, Field(ge=0)] = 0.0
    guess: str | None = None

    @property
    def label(self) -> str:
        """Without an id, the pipe from A to B is AB."""
        return self.id or self.start + self.end


class ProblemKeys(Table):
    title: str = ""
    pipes: Annotated[list[PipeKeys], Field(min_length=1)]
    demands: dict[str, str] = Field(default_factory=dict)
    heads: dict[str, str] = Field(default_factory=dict)
    pressures: dict[str, str] = Field(default_factory=dict)
    elevations: dict[str, str] = Field(default_factory=dict)
    coordinates: dict[str, tuple[float, float]] = Field(default_factory=dict)
    loops: dict[str, list[str]] | list[list[str]] = Field(default_factory=list)
    viscosity: str | None = None
    temperature: str | None = None
    friction: Literal["colebrook", "epanet"] = "colebrook"
    corrections: Literal["together", "loop-by-loop"] = "together"
