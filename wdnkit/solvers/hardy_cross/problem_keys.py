"""The keys of a textbook problem file, with their values as written."""

from __future__ import annotations

import re
from typing import Annotated, Literal

from pydantic import Field, field_validator, model_validator

from wdnkit.formats.toml import Table

Positive = Annotated[float, Field(gt=0, lt=1e15)]  # anything larger is a typing slip, and would overflow a loss
LossExponent = Annotated[float, Field(ge=1, le=3)]  # 1 is laminar and 2 fully rough, so this leaves room to spare

# What people first try for `stop`. The nearest key in spelling would be a wrong hint.
_OTHER_WORDS_FOR_STOP = ("tolerance", "accuracy", "trials", "max_trials", "iterations", "max_iterations")
_LARGEST_MANNING = 0.2  # far above any pipe's, and far below any exponent
_BETWEEN_K_UNITS = re.compile(r"\s*,\s*|\s+and\s+")
_NUMBER_WITH_UNIT = re.compile(r"[\d.]+(e[-+]?\d+)?\s*(?!e[-+]?\d)[a-z].*", re.IGNORECASE)


def _is_value(value: object) -> bool:
    return isinstance(value, str | int | float) and not isinstance(value, bool)


def _is_pair(value: object) -> bool:
    return isinstance(value, list) and len(value) == 2 and all(map(_is_value, value))


def _as_pair(point: object) -> object:
    if isinstance(point, dict) and point.keys() == {"flow", "head"}:
        return [point["flow"], point["head"]]
    return point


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
    fanning: Positive | None = None
    pump: str | list[tuple[str, str]] | None = None
    pump_to: str | None = None

    @field_validator("k", mode="before")
    @classmethod
    def _k_has_no_unit(cls, k: object) -> object:
        """British books call the roughness k."""
        if isinstance(k, str) and _NUMBER_WITH_UNIT.fullmatch(k):
            raise ValueError(
                "k is the K of h = K Q^n, and is a plain number. Say what it is for at the top of the file, like "
                'k_units = ["m", "m3/s"]. For the height of the bumps in the pipe, write roughness = "0.1 mm".'
            )
        return k

    @field_validator("n", mode="before")
    @classmethod
    def _n_is_not_mannings(cls, n: object) -> object:
        if isinstance(n, float) and 0 < n < _LARGEST_MANNING:
            raise ValueError(f"n is the exponent of h = K Q^n. For Manning's n, write manning = {n:g}.")
        return n

    @field_validator("pump", mode="before")
    @classmethod
    def _head_or_points(cls, pump: object) -> object:
        if _is_value(pump):
            return str(pump)
        points = pump if isinstance(pump, list) and not _is_pair(pump) else [pump]
        pairs = [_as_pair(point) for point in points]
        if not pairs or not all(map(_is_pair, pairs)):
            raise ValueError(
                'write a head like "30 m", or points of flow and head like [["0 L/s", "40 m"], ["50 L/s", "30 m"]].'
            )
        return pairs

    @property
    def pump_texts(self) -> list[str]:
        """Its fixed head, or all the flows and heads of its curve."""
        if isinstance(self.pump, str):
            return [self.pump]
        return [text for point in self.pump or () for text in point]

    @property
    def friction_keys(self) -> list[str]:
        """Those of its keys from which a K is worked out."""
        stated = {
            "f": self.f,
            "fanning": self.fanning,
            "c": self.c,
            "manning": self.manning,
            "roughness": self.roughness,
        }
        return [key for key, value in stated.items() if value is not None]

    @property
    def has_plain_k(self) -> bool:
        """Otherwise a `k` is that of a device in the pipe."""
        return self.k is not None and not self.friction_keys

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
    friction: Literal["colebrook", "epanet", "fanning"] = "colebrook"
    corrections: Literal["together", "loop-by-loop"] = "together"
    k_units: list[str] | None = None
    n: LossExponent | None = None
    stop: list[str] = Field(default_factory=list)
    pressure_unit: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _stop_by_its_name(cls, data: object) -> object:
        for key in _OTHER_WORDS_FOR_STOP:
            if isinstance(data, dict) and key in data:
                raise ValueError(f'"{key}" is not a key here. Write stop = "0.1 L/s", "0.01 m" or "3 trials".')
        return data

    @field_validator("stop", mode="before")
    @classmethod
    def _as_list(cls, stop: object) -> object:
        return [stop] if _is_value(stop) else stop

    @field_validator("k_units", mode="before")
    @classmethod
    def _as_two_units(cls, k_units: object) -> object:
        """So that "ft, cfs" does for ["ft", "cfs"]."""
        return _BETWEEN_K_UNITS.split(k_units.strip()) if isinstance(k_units, str) else k_units

    @field_validator("friction", "corrections", mode="before")
    @classmethod
    def _in_lower_case(cls, choice: object) -> object:
        """Fanning and Colebrook are names, so people give them capitals."""
        return choice.strip().casefold().replace(" ", "-") if isinstance(choice, str) else choice

    @property
    def f_is_fanning(self) -> bool:
        return self.friction == "fanning"
