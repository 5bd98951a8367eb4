"""The memory in which one thread solves its lanes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from wdnkit.solvers.sweep.records import NOTHING, Model, Table, record

LANES = 8  # a row of them fills one line of the processor's cache
_ROW_BYTES = 8 * LANES

# `step` and `step_per_fire` give a device's change of flow, as for a chain.
_DEVICE_STATE = record(real="flow step step_per_fire conductance", whole="law status", flags="is_out")
# `target` is the fire flow of a fixed phase, and `low` and `high` bracket a search.
_LANE = record(real="target low high own_margin margin floor_margin", whole="case phase steps tightest floor_node")

# The rows of `Work.fire`: its flow, its next change, whether that is to be found, and the chain and pipe that it is at.
FLOW, CHANGE, IS_SOUGHT, AT_CHAIN, AT_PIPE = range(5)
# The rows of `Work.found`: the least room above a floor and for any other limit, with their names; then the most that
# a head is above its ceiling, the largest change of a flow, and the most by which a loss may have left its tangent.
FLOOR_ROOM, FLOOR_NODE, OTHER_ROOM, OTHER_LIMIT, OVER_CEILING, MOVED, BEND = range(7)


class LaneRows:
    """A table with a column for each lane. A kernel is given only its address, and does not check its length."""

    def __init__(self, rows: int) -> None:
        self._memory = np.zeros((rows + 1) * LANES)
        start = self._memory.ctypes.data
        self.address = start + -start % _ROW_BYTES


class Work(NamedTuple):
    """`rise` is first each node's imbalance, and then its change of head. `fall` is the same for a unit of fire."""

    # By core node. One that `is_wet` draws its demand, and one that `is_fed` has an open path to a source.
    head: Any
    diagonal: Any
    rise: Any
    fall: Any
    is_wet: Any
    is_fed: Any
    entries: Any
    # By chain
    flow: Any
    is_shut: Any
    conductance: Any
    step: Any
    step_per_fire: Any
    # By pipe of a chain
    loss: Any
    slope: Any
    # By outlet
    outflow: Any
    outflow_step: Any
    outlet_conductance: Any
    # By lane
    fire: Any
    found: Any
    lanes: Table
    devices: Table
    waiting: np.ndarray  # the nodes or branches of a walk
    next_case: np.ndarray


def workspace(model: Model) -> Work:
    lanes = np.zeros(LANES, _LANE)
    lanes["case"] = NOTHING
    by_core_node = ("head", "diagonal", "rise", "fall", "is_wet", "is_fed")
    by_chain = ("flow", "is_shut", "conductance", "step", "step_per_fire")
    by_outlet = ("outflow", "outflow_step", "outlet_conductance")
    return Work(
        **{name: LaneRows(len(model.core)) for name in by_core_node},
        **{name: LaneRows(len(model.chains)) for name in by_chain},
        **{name: LaneRows(len(model.outlets)) for name in by_outlet},
        entries=LaneRows(model.entry_count),
        loss=LaneRows(len(model.pipes)),
        slope=LaneRows(len(model.pipes)),
        fire=LaneRows(AT_PIPE + 1),
        found=LaneRows(BEND + 1),
        lanes=lanes,
        devices=np.zeros((LANES, len(model.devices)), _DEVICE_STATE),
        waiting=np.zeros(len(model.core) + len(model.branches), dtype=np.int32),
        next_case=np.zeros(1, dtype=np.int64),
    )
