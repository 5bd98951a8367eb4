"""The tables that the kernels read and write. Base SI.

A *core* node is one that stays in the matrix. Core nodes are numbered in the order of elimination, and the fixed heads
come last. `node` and `link` are always positions in the network's own tables. A limit that does not apply is infinite.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Record: TypeAlias = Any  # one row of a table below, with its fields as attributes
Table: TypeAlias = Any
NOTHING = -1  # in place of a position


def record(*, whole: str = "", real: str = "", flags: str = "") -> np.dtype:
    fields = [(name, "f8") for name in real.split()]
    fields += [(name, "i4") for name in whole.split()]
    fields += [(name, "?") for name in flags.split()]
    return np.dtype(fields, align=True)


def table(fields: np.dtype, rows: int, **columns: Any) -> Table:
    """Columns that are not given are zero."""
    filled = np.zeros(rows, fields)
    for name, values in columns.items():
        filled[name] = values
    return filled


# h = resistance Q^n + minor Q^2. Under Darcy-Weisbach the resistance is for f = 1, Re = `reynolds` Q, and f and its
# slope at the end of the transition are given. `capacity` is the most flow that the limits allow.
_FRICTION = "resistance minor reynolds roughness turbulent_f turbulent_slope capacity"
# `floor` and `ceiling` are the heads that keep a node and all its branches within limits. `floor_node` sets the floor.
_LIMITS = "floor ceiling"

# Its `neighbours` run from `first_neighbour` to `last_neighbour`. If it `matters`, it may not lose or gain its supply.
CORE_NODE = record(
    real=f"{_LIMITS} demand calm_head", whole="node floor_node first_neighbour last_neighbour", flags="matters is_fed"
)
# The link to a `core` node, which is a `chain` or a `device`. `entry` is in that node's row and this node's column.
NEIGHBOUR = record(whole="core chain device entry")
# Pipes in series between two core nodes. Its flow is that of its first pipe, and `demand` is drawn along the way.
# After a step dq, its true loss is within `bend` dq^2 of the tangent.
CHAIN = record(real="calm_flow demand bend", whole="start end first_pipe last_pipe entry mirror")
# A pipe of a chain, and the node at its far end. `passed` is the demand before it, and `sign` is -1 if it runs back.
CHAIN_PIPE = record(real=f"{_FRICTION} {_LIMITS} passed sign", whole="link node floor_node")
# A node on a branch, and the pipe that feeds it. Parents come first.
BRANCH = record(
    real=f"{_FRICTION} {_LIMITS} calm_flow calm_loss sign", whole="link node floor_node parent_node parent_branch"
)
# Where a node lies: on a `branch` or not, and at or from a `core` node, or else the far end of a chain's `pipe`.
PLACE = record(real="own_floor", whole="branch core chain pipe")
# A link whose status can change. `law` is a row of the laws.
DEVICE = record(real=f"{_FRICTION} calm_flow", whole="link start end entry mirror law calm_status")
# `a`, `b` and `c` are the constants of its `kind`. `way` is 1 or -1 if it passes water one way only. A `regulator`
# keeps to `setting`, which is a head or a flow. `most_flow` is the end of a pump's curve.
LAW = record(real="a b c way setting typical_flow most_flow", whole="kind regulator first_point last_point")
# It gives a device another `law` once the head at `core` is past `head`: above it if `side` is 1, and below if -1.
CONTROL = record(real="head side", whole="core device law")
# Q = coefficient (H - threshold)^exponent, from `low` to `high`. Its demand is met in full from `full_head` up.
OUTLET = record(real="coefficient exponent threshold low high full_head calm_flow", whole="core node")
# A floor that holds only while a `device` runs. A node has a row for each pump before it.
DEAD_END = record(real="floor", whole="core node device")
# Its entries run from `first` to `last`, and those from `first_held` are in the rows of held nodes.
COLUMN = record(whole="first first_held last")
# Its `mirror` is the entry across the diagonal: itself, wherever the matrix is symmetric.
ENTRY = record(whole="row mirror")

# A fire of `flow` at `node`, with the links from `first_shut` to `last_shut` out. With a `cap`, the search goes on.
CASE = record(real="flow cap", whole="node first_shut last_shut keeps_state")
SHUT_LINK = record(whole="chain device")
# At the case's own flow: the least of all margins and what it is of, the least above a floor, and the hydrant's own.
# `control_gap` is how near a control came to acting otherwise. Then what the search found.
ANSWER = record(
    real="margin floor_margin own_margin control_gap unserved available own_available",
    whole="tightest floor_node critical steps",
    flags="is_settled has_state",
)


class Kind(IntEnum):
    """How a device's loss follows from its flow."""

    SHUT = 0
    FRICTION = 1
    FITTED_PUMP = 2
    POINT_PUMP = 3
    POWER_PUMP = 4
    CURVE_VALVE = 5
    BREAKER = 6


SHUT_LAW = 0  # the first row of the laws


# A status besides those of a `State`: a constant-power pump that is on, and has nowhere to send its water.
STALLED = 3


class Regulator(IntEnum):
    NONE = 0
    REDUCING = 1
    SUSTAINING = 2
    FLOW = 3


class Friction(IntEnum):
    HAZEN_WILLIAMS = 0
    DARCY_WEISBACH = 1
    MANNING = 2


class Keep(IntEnum):
    """When a case's whole state is written out."""

    NEVER = 0
    IF_IT_FAILS = 1
    ALWAYS = 2


# A limit is named by a number: a node's for its floor, then the links for their capacity, then the nodes again for
# their full supply. NOTHING is the cap.
OWN_PRESSURE = -2


class Model(NamedTuple):
    """The first `free_count` core nodes have no fixed head. `fill` lists the entries that elimination changes."""

    core: Table
    neighbours: Table
    chains: Table
    pipes: Table
    branches: Table
    places: Table
    devices: Table
    laws: Table
    points: np.ndarray
    controls: Table
    outlets: Table
    dead_ends: Table
    columns: Table
    entries: Table
    fill: np.ndarray
    free_count: int
    entry_count: int
    link_count: int
    friction: int
    has_capacities: bool


class Batch(NamedTuple):
    """Cases, with a row for each in the other tables. `is_past_curve` has a column for each device."""

    cases: Table
    shut_links: Table
    answers: Table
    is_past_curve: np.ndarray
    head: np.ndarray
    flow: np.ndarray
