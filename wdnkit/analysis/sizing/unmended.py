"""What an upgrade leaves failing, and why. It loads none of the search, so that reports can import it cheaply."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from wdnkit.analysis.rules.limits import Rule
from wdnkit.choices import Choice
from wdnkit.errors import count, listing


class Hindrance(Choice):
    """In the order that they are reported."""

    NOT_REACHED = "not_reached"
    IDLE_PUMP = "idle_pump"
    CLOSED_LINK = "closed_link"
    CUT_OFF = "cut_off"
    HIGH_GROUND = "high_ground"
    VALVE_SETTING = "valve_setting"
    WEAK_SUPPLY = "weak_supply"
    OVER_PRESSURE = "over_pressure"
    LARGEST_TOO_SMALL = "largest_too_small"
    OUT_OF_PROPORTION = "out_of_proportion"
    SLOW_FLOW = "slow_flow"
    OVER_TIME = "over_time"
    NO_CURE_FOUND = "no_cure_found"
    NOT_SIZED = "not_sized"
    NOT_A_MATTER_OF_SIZE = "not_a_matter_of_size"


_REASONS = {
    Hindrance.NOT_REACHED: "The search was stopped before it came to this. Give it a longer time limit.",
    Hindrance.IDLE_PUMP: "Pump {link} is idle, and starting it mends this.",
    Hindrance.CLOSED_LINK: "Link {link} is closed, and opening it mends this.",
    Hindrance.CUT_OFF: "No open link brings water here. Open or lay a path to it.",
    Hindrance.HIGH_GROUND: ("The ground is too high for the head that supplies it. Add a booster, or raise the tank."),
    Hindrance.VALVE_SETTING: "Valve {link} is set too low for this ground. Raise its setting.",
    Hindrance.WEAK_SUPPLY: (
        "The head at the supply itself falls too low. Look at the pumps, the valves and the tank levels."
    ),
    Hindrance.OVER_PRESSURE: (
        "Larger pipes do not lower this pressure. Add a pressure-reducing valve, or lower the source's head."
    ),
    Hindrance.LARGEST_TOO_SMALL: (
        "The largest size in every pipe that is being sized is not enough. Size more pipes, or add a main or a booster."
    ),
    Hindrance.OUT_OF_PROPORTION: (
        "Pipes could mend this only by relaying mains that lose little head already, or by making another place "
        "worse. A booster or a new main may do better."
    ),
    Hindrance.SLOW_FLOW: "Larger pipes do not quicken the flow. Make the limit a warning, or waive it.",
    Hindrance.OVER_TIME: (
        "It comes about as the tanks and pumps change over time, and no sizes were found to cure it. "
        "Look at the storage and the controls."
    ),
    Hindrance.NO_CURE_FOUND: "No sizes were found to cure it. See why with wdnkit run.",
    Hindrance.NOT_SIZED: "The pipe is not being sized, or no size in the catalogue suits it.",
    Hindrance.NOT_A_MATTER_OF_SIZE: "The search does not size pipes for this rule. Mend it in the model.",
}
# Larger pipes can mend these rules, and the search finds them once a scenario stands for the failure.
_SCENARIOS_TO_ADD = {
    Rule.OUTAGE: "Where an outage only lowers the pressure, list its pipes under close in a scenario to size for it.",
    Rule.FIRM_CAPACITY: "Where narrow mains hold the pumps back, size for a scenario with largest_pump_out = true.",
}


class Why(NamedTuple):
    """`link` is the pump, the valve or the closed link at fault, if there is one."""

    hindrance: Hindrance
    link: str = ""


@dataclass(frozen=True)
class Unmended:
    """The errors of a run that share a `cause`, which is a `Hindrance`. `elements` has the worst first."""

    cause: str
    reason: str
    rules: tuple[str, ...]
    scenarios: tuple[str, ...]
    element_kind: str
    elements: tuple[str, ...]

    @property
    def place(self) -> str:
        """As in "min_pressure at 2 junctions (J1, J2) in peak_hour"."""
        where = f"{self.element_kind} {self.elements[0]}"
        if len(self.elements) > 1:
            where = f"{count(len(self.elements), self.element_kind)} ({listing(self.elements)})"
        when = f" in {', '.join(self.scenarios)}" if self.scenarios else ""
        return f"{', '.join(self.rules)} at {where}{when}"


def grouped(errors: pd.DataFrame, whys: Sequence[Why]) -> tuple[Unmended, ...]:
    """`whys` has one for each of the `errors`, which are findings with the worst first."""
    rows: dict[tuple[Why, str], list[int]] = {}
    for row, key in enumerate(zip(whys, errors.element_kind)):
        rows.setdefault(key, []).append(row)
    groups = []
    for why, element_kind in sorted(rows, key=lambda key: list(Hindrance).index(key[0].hindrance)):
        findings = errors.iloc[rows[why, element_kind]]
        hints = [hint for rule, hint in _SCENARIOS_TO_ADD.items() if (findings.rule == rule.value).any()]
        group = Unmended(
            cause=why.hindrance.value,
            reason=" ".join([_REASONS[why.hindrance].format(link=why.link), *hints]),
            rules=tuple(findings.rule.unique()),
            scenarios=tuple(findings.scenario.dropna().unique()),
            element_kind=element_kind,
            elements=tuple(findings.element.unique()),
        )
        groups.append(group)
    return tuple(groups)
