"""The keys of a study file."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field

from wdnkit.analysis.rules.pack_keys import AnyModelScenarioTable
from wdnkit.formats.toml import Table

Positive = Annotated[float, Field(gt=0, lt=1e12)]
Count = Annotated[int, Field(ge=0, lt=10**9)]


class ScenarioTable(AnyModelScenarioTable):
    """A study's scenario may also name elements."""

    demands: dict[str, str] | None = None
    fire: dict[str, str] | None = None
    close: list[str] | None = None
    open: list[str] | None = None
    tank_levels: dict[str, str] | None = None
    reservoir_heads: dict[str, str] | None = None
    diameters: dict[str, str] | None = None
    roughness: dict[str, float | str] | None = None
    valve_settings: dict[str, str] | None = None
    pump_speeds: dict[str, float] | None = None
    model: str | None = None


class DemandTable(Table):
    population: Positive | None = None
    census: dict[int, Positive] | None = None
    year: int | None = None
    growth: str | None = None
    years: float | None = None
    method: Literal["arithmetic", "geometric", "exponential"] = "geometric"
    per_capita: str | None = None
    other: str = "0 L/d"
    losses: str = "0 %"
    safety_factor: Positive = 1.0
    allocate: str | None = None
    weights: Any = None


class ExemptTable(Table):
    nodes: list[str] = Field(default_factory=list)
    patterns: list[str] = Field(default_factory=list)
    categories: list[str] = Field(default_factory=list)


class FireFlowTable(Table):
    """Also the options of the fireflow command."""

    needed: str | None = None
    needed_at: Any = None
    residual: str | None = None
    max_flow: str = "200 L/s"
    max_velocity: str | None = None
    nodes: list[str] = Field(default_factory=list)
    together: bool = False
    watch: list[str] = Field(default_factory=list)
    zone: str | None = None
    curves: bool = False
    duration: str | None = None
    smallest_main: str | None = None


class OutagesTable(Table):
    scenario: str = "average"
    min_pressure: str | None = None
    by: Literal["pipe", "segment"] | None = None


class CostTable(Table):
    prices: str
    currency: str = ""
    valves: Count | None = None
    hydrants: Count | None = None
    connections: Count = 0


class SizeTable(Table):
    catalogue: str | None = None
    pipes: list[str] = Field(default_factory=list)
    upgrade: bool = False
    each_pipe: bool = False


class CrossCheckTable(Table):
    head: str = "0.05 m"
    flow: str = "0.1 L/s"
    flow_share: str = "0.5 %"


class WaiveTable(Table):
    rule: str
    elements: list[str] = Field(default_factory=list)
    scenarios: list[str] = Field(default_factory=list)
    reason: str


class StudyFile(Table):
    title: str = ""
    network: str
    encoding: str | None = None
    rules: str = "general"
    population: Positive | None = None
    limits: dict[str, Any] = Field(default_factory=dict)
    factors: Any = None
    fire: Any = None
    zones: dict[str, list[str]] = Field(default_factory=dict)
    demand: DemandTable | None = None
    scenario: dict[str, ScenarioTable] = Field(default_factory=dict)
    fireflow: FireFlowTable | None = None
    outages: OutagesTable | None = None
    cost: CostTable | None = None
    size: SizeTable | None = None
    cross_check: CrossCheckTable | None = None
    waive: list[WaiveTable] = Field(default_factory=list)
    exempt_from_factors: ExemptTable | None = None
