"""The reasons why a hydrant gives no more."""

from __future__ import annotations

from wdnkit.choices import Choice


class LimitedBy(Choice):
    """What stops a hydrant from giving more."""

    HYDRANT_PRESSURE = "hydrant_pressure"
    SYSTEM_PRESSURE = "system_pressure"
    VELOCITY = "velocity"
    SUPPLY = "supply"
    MAX_FLOW = "max_flow"
    ALREADY_LOW = "already_low"
    ISOLATED = "isolated"
    NO_ANSWER = "no_answer"

    def in_words(self, element: object) -> str:
        return _IN_WORDS[self].format(element)


_IN_WORDS = {
    LimitedBy.HYDRANT_PRESSURE: "the pressure at the hydrant",
    LimitedBy.SYSTEM_PRESSURE: "the pressure at {}",
    LimitedBy.VELOCITY: "the velocity in {}",
    LimitedBy.SUPPLY: "what the valves or sources can pass",
    LimitedBy.MAX_FLOW: "the search's cap",
    LimitedBy.ALREADY_LOW: "a pressure that is too low before the fire",
    LimitedBy.ISOLATED: "being cut off",
    LimitedBy.NO_ANSWER: "the engine finding no answer",
}
