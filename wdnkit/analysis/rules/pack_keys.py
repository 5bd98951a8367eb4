"""The keys of a rule pack. A study's [limits], [factors] and [fire] take the same."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from wdnkit.analysis.rules.limits import ANY_POPULATION, Populations
from wdnkit.choices import ScenarioKind
from wdnkit.errors import Notice
from wdnkit.formats.toml import Document, Table
from wdnkit.network.scenario import Scenario

SeverityWord = Literal["error", "warning", "advice"]
PeakingFactor = Annotated[float, Field(gt=0, le=100)]

_WITHOUT_PIPE_KEYS = {"diameters": None, "dead_ended": None, "material": ""}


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

    def doubts(self) -> list[str]:
        if self.populations().has_people:
            return []
        return ["no population fits people_above and people_up_to, so this entry is not used. Check the two."]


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
    everywhere: bool | None = None

    @property
    def has_condition(self) -> bool:
        """Whether it is only for some towns, scenarios or pipes."""
        for_some_towns = self.populations() != ANY_POPULATION or self.fire_protection is not None
        return for_some_towns or bool(self.scenarios or self.pipe_keys())

    def pipe_keys(self) -> list[str]:
        """The keys given that select pipes."""
        return [key for key, absent in _WITHOUT_PIPE_KEYS.items() if getattr(self, key) != absent]

    def without_pipe_keys(self) -> LimitTable:
        return self.model_copy(update=_WITHOUT_PIPE_KEYS)


class FactorsTable(SourcedTable):
    max_day: PeakingFactor | None = None
    peak_hour: PeakingFactor | None = None


class FireTable(SourcedTable):
    flow: str | None = None
    duration: str | None = None


class AnyModelScenarioTable(Table):
    """The keys of a scenario that name no element."""

    extends: str | None = None
    factor: Annotated[float, Field(ge=0, le=1000)] | None = None
    fire_flow: str | None = None
    time: str | None = None
    duration: str | None = None
    fire_start: str | None = None
    fire_duration: str | None = None
    pressure_driven: bool | None = None
    minimum_pressure: str | None = None
    required_pressure: str | None = None
    tanks_at: str | None = None
    largest_pump_out: bool | None = None

    def parent_of(self, name: str) -> str:
        """What the scenario of this name extends."""
        if self.extends is not None:
            return self.extends
        return name if name in list(ScenarioKind) else ScenarioKind.AVERAGE.value

    def changes(self) -> dict[str, Any]:
        """What it sets, as the arguments of a `Scenario`."""
        return self.model_dump(exclude_none=True, exclude={"extends", "source"})


class PackScenarioTable(AnyModelScenarioTable):
    source: str | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _names_no_element(cls, data: object, validate: Callable[[object], PackScenarioTable]) -> PackScenarioTable:
        of_a_study = {key.name for key in fields(Scenario)} - {"name", *cls.model_fields}
        for key in data if isinstance(data, Mapping) else ():
            if key in of_a_study:
                raise ValueError(f'"{key}" names elements, and a pack serves many models. Put it in a study.')
        return validate(data)


class PackFile(Table):
    """`factors`, `fire` and each limit may be one entry or a list, so they are checked entry by entry."""

    title: str = ""
    source: str = ""
    extends: str | None = None
    factors: Any = None
    fire: Any = None
    preferred: dict[str, tuple[str, str]] = Field(default_factory=dict)
    limits: dict[str, Any] = Field(default_factory=dict)
    scenario: dict[str, PackScenarioTable] = Field(default_factory=dict)


def entries_of(one_or_many: object) -> list[object]:
    if one_or_many is None:
        return []
    if isinstance(one_or_many, list):
        return one_or_many
    return [one_or_many]


def key_notice(document: Document, keys: Sequence[object], message: str) -> Notice:
    """A warning, with its file and line, that a key does nothing or not what it seems to."""
    return replace(document.notice(keys, message), code="unused_key", severity="warning")
