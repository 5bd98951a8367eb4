"""What each link has been told to do at one moment, by the model and its controls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.network.arrays import array_of
from wdnkit.network.model import Network


class LinkSettings(NamedTuple):
    """Arrays over all links.

    `held_closed` marks those that are closed whatever the heads. `setting` is a pump's speed, or a valve's setting in
    table units. It is NaN for a pipe, and for a valve that is held open or closed.
    """

    held_closed: np.ndarray
    setting: np.ndarray

    @classmethod
    def of(cls, network: Network) -> LinkSettings:
        """As the network's tables have them, before any control acts."""
        pumps = network.pumps
        valves = network.valves
        pipe_is_closed = array_of(network.pipes, "status") == LinkStatus.CLOSED.value
        pump_is_off = (array_of(pumps, "status") == LinkStatus.CLOSED.value) | (array_of(pumps, "speed") == 0)
        valve_is_closed = array_of(valves, "status") == LinkStatus.CLOSED.value
        valve_is_active = array_of(valves, "status") == LinkStatus.ACTIVE.value
        speed = np.where(pump_is_off, 0.0, array_of(pumps, "speed"))
        valve_setting = np.where(valve_is_active, array_of(valves, "setting"), np.nan)
        return cls(
            held_closed=np.concatenate([pipe_is_closed, pump_is_off, valve_is_closed]).astype(bool),
            setting=np.concatenate([np.full(len(pipe_is_closed), np.nan), speed, valve_setting]),
        )

    @property
    def key(self) -> bytes:
        """Equal for equal settings."""
        return self.held_closed.tobytes() + np.nan_to_num(self.setting, nan=np.inf).tobytes()
