"""The fixed choices that more than one package speaks of. A choice that belongs to one feature lives with it."""

from __future__ import annotations

from enum import StrEnum
from typing import Self

from wdnkit.errors import choose


class Choice(StrEnum):
    """One of a few words. It equals its word and prints as it, so users' programs need never import it."""

    @classmethod
    def parse(cls, word: str, what: str) -> Self:
        """The choice for a word that a user gave, or an error that lists the choices."""
        return cls(choose(word, cls, what))

    def __repr__(self) -> str:
        return repr(self.value)


class UnitSystem(Choice):
    SI = "si"
    US = "us"


class Engine(Choice):
    EPANET = "epanet"
    WNTR = "wntr"
    HARDY_CROSS = "hardy-cross"


class SweepSolver(Choice):
    """What solves the many states of a hydrant test or of the outages."""

    AUTO = "auto"  # the sweep solver, where the model is large enough to repay loading it
    SWEEP = "sweep"
    EPANET = "epanet"


class ScenarioKind(Choice):
    """The built-in scenarios. Every other scenario extends one, and is judged by its limits."""

    AS_MODELLED = "as_modelled"
    AVERAGE = "average"
    MAX_DAY = "max_day"
    PEAK_HOUR = "peak_hour"
    STATIC = "static"
    FIRE = "fire"
    EXTENDED = "extended"


class Severity(Choice):
    """Of a finding, worst first. Only an error fails a design."""

    ERROR = "error"
    WARNING = "warning"
    ADVICE = "advice"


class Verdict(Choice):
    PASS = "pass"
    FAIL = "fail"
    INCOMPLETE = "incomplete"  # no error, but a scenario has no answer
    UNCONFIRMED = "unconfirmed"  # no error, but a cross-check disagrees


class LinkStatus(Choice):
    OPEN = "open"
    CLOSED = "closed"
    ACTIVE = "active"  # a valve that regulates to its setting


class HeadlossFormula(Choice):
    HAZEN_WILLIAMS = "H-W"
    DARCY_WEISBACH = "D-W"
    CHEZY_MANNING = "C-M"


class ValveType(Choice):
    PRV = "PRV"  # pressure reducing
    PSV = "PSV"  # pressure sustaining
    PBV = "PBV"  # pressure breaker
    FCV = "FCV"  # flow control
    TCV = "TCV"  # throttle control
    GPV = "GPV"  # general purpose
    PCV = "PCV"  # positional control


class Trigger(Choice):
    """What sets off a simple control."""

    TIME = "time"
    CLOCK_TIME = "clocktime"
    ABOVE = "above"
    BELOW = "below"


class Subject(Choice):
    """What a condition of a control rule tests."""

    NODE = "node"
    LINK = "link"
    SYSTEM = "system"


class QualityAnalysis(Choice):
    NONE = "none"
    AGE = "age"
    TRACE = "trace"
    CHEMICAL = "chemical"
