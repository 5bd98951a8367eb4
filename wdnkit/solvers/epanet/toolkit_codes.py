"""The numbers by which EPANET's toolkit names things, from its header epanet2_enums.h."""

from __future__ import annotations

from enum import IntEnum
from typing import Final

LAST_WARNING = 100  # a call that returns more than this has failed
SINGULAR_EQUATIONS = 110


class Count(IntEnum):
    NODES = 0
    LINKS = 2


class NodeValue(IntEnum):
    BASE_DEMAND = 1
    TANK_LEVEL = 8
    DEMAND = 9
    HEAD = 10
    QUALITY = 12
    TANK_VOLUME = 24
    DEMAND_DEFICIT = 27


class LinkValue(IntEnum):
    DIAMETER = 0
    ROUGHNESS = 2
    INITIAL_STATUS = 4
    FLOW = 8
    STATUS = 11
    SETTING = 12
    POWER = 13  # EN_ENERGY, which is in kW
    STATE = 16  # EN_PUMP_STATE, which answers for every kind of link


class InitialStatus(IntEnum):
    CLOSED = 0
    OPEN = 1


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    FLOW_CHANGE = 6
    EXTRA_TRIALS = 14  # made with link statuses held still, once the ordinary trials are spent
    CHECK_FREQUENCY = 15  # trials between two checks of link statuses
    MOST_CHECKS = 16  # the trial after which statuses are checked only on convergence
    DAMPING_LIMIT = 17  # the relative error below which steps are damped


class Statistic(IntEnum):
    ITERATIONS = 0
    RELATIVE_ERROR = 1
    LARGEST_FLOW_CHANGE = 3


class TimeParameter(IntEnum):
    HYDRAULIC_STEP = 1
    QUALITY_STEP = 2
    RULE_STEP = 7


class StartFlag(IntEnum):
    SAVE_NOTHING = 0
    FRESH_FLOWS = 10


class LinkState:
    """What `LinkValue.STATE` reads. Water passes in every state above `SHUT`.

    These are plain ints because sweeps compare arrays with them, which NumPy does far more slowly with an enum.
    """

    NO_HEAD: Final = 0  # a pump that cannot deliver the head
    HELD_SHUT: Final = 1  # for now, as by a tank that is full or empty
    SHUT: Final = 2
    OPEN: Final = 3
    ACTIVE: Final = 4  # a valve that regulates to its setting
    PAST_CURVE: Final = 5  # a pump beyond its largest flow
    SHORT_OF_FLOW: Final = 6  # a valve that is wide open, and below its flow setting
    SHORT_OF_PRESSURE: Final = 7  # likewise for a pressure setting
