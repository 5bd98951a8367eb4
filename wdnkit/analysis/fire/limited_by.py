"""The reasons why a hydrant gives no more."""

from __future__ import annotations

from wdnkit.choices import Choice


class LimitedBy(Choice):
    """What stops a hydrant from giving more."""

    HYDRANT_PRESSURE = "hydrant_pressure"
    SYSTEM_PRESSURE = "system_pressure"
    VELOCITY = "velocity"
    GRADIENT = "gradient"
    MAX_PRESSURE = "max_pressure"
    UNSERVED_DEMAND = "unserved_demand"
    SUPPLY = "supply"
    STORAGE = "storage"
    MAX_FLOW = "max_flow"
    ALREADY_LOW = "already_low"
    ISOLATED = "isolated"
    NO_ANSWER = "no_answer"

    @property
    def is_about_a_pipe(self) -> bool:
        return self in (LimitedBy.VELOCITY, LimitedBy.GRADIENT)

    def in_words(self, element: object) -> str:
        if self is LimitedBy.SUPPLY and not isinstance(element, str):
            return "what the valves or sources can pass"
        return _IN_WORDS[self].format(element)


_IN_WORDS = {
    LimitedBy.HYDRANT_PRESSURE: "the pressure at the hydrant",
    LimitedBy.SYSTEM_PRESSURE: "the pressure at {}",
    LimitedBy.VELOCITY: "the velocity in {}",
    LimitedBy.GRADIENT: "the gradient in {}",
    LimitedBy.MAX_PRESSURE: "the high pressure at {}",
    LimitedBy.UNSERVED_DEMAND: "the supply to {}",
    LimitedBy.SUPPLY: "what valve {} can pass",
    LimitedBy.STORAGE: "tank {} running out",
    LimitedBy.MAX_FLOW: "the search's cap",
    LimitedBy.ALREADY_LOW: "a pressure that is too low before the fire",
    LimitedBy.ISOLATED: "being cut off",
    LimitedBy.NO_ANSWER: "the engine finding no answer",
}
