"""The keys of a rule pack. A study's [limits], [factors] and [fire] take the same."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from wdnkit.analysis.rules.limits import Populations
from wdnkit.formats.toml import Table

SeverityWord = Literal["error", "warning", "advice"]
PeakingFactor = Annotated[float, Field(gt=0, le=100)]


class SourcedTable(Table):
    source: str | None = None
    clause: str | None = None
    people_above: float = -1.0
    people_up_to: float | None = None

    def citation(self, default_source: str) -> str:
        source = self.source or default_source
        return f"{source}; {self.clause}" if self.clause else source

    def populations(self) -> Populations:
        if self.people_up_to is None:
            return Populations(self.people_above, math.inf)
        return Populations(self.people_above, self.people_up_to)


class LimitTable(SourcedTable):
    value: str | None = None
    severity: SeverityWord | None = None
    in_fire: SeverityWord | None = None
    scenarios: list[str] | None = None
    zone: str = ""
    tag: str = ""
    fire_protection: bool | None = None
    diameters: tuple[str, str] | None = None
    dead_ended: bool | None = None
    material: str = ""


class FactorsTable(SourcedTable):
    max_day: PeakingFactor | None = None
    peak_hour: PeakingFactor | None = None


class FireTable(SourcedTable):
    flow: str | None = None
    duration: str | None = None


class PackFile(Table):
    """`factors`, `fire` and each limit may be one entry or a list, so they are checked entry by entry."""

    title: str = ""
    source: str = ""
    extends: str | None = None
    factors: Any = None
    fire: Any = None
    preferred: dict[str, tuple[str, str]] = Field(default_factory=dict)
    limits: dict[str, Any] = Field(default_factory=dict)


def entries_of(one_or_many: object) -> list[object]:
    if one_or_many is None:
        return []
    if isinstance(one_or_many, list):
        return one_or_many
    return [one_or_many]
