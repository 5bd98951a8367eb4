"""What each link has been told to do at one moment, by the model and its controls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.choices import LinkStatus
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
        pipe_is_closed = (network.pipes.status == LinkStatus.CLOSED.value).to_numpy()
        pump_is_off = ((pumps.status == LinkStatus.CLOSED.value) | (pumps.speed == 0)).to_numpy()
        valve_is_closed = (valves.status == LinkStatus.CLOSED.value).to_numpy()
        speed = np.where(pump_is_off, 0.0, pumps.speed)
        valve_setting = np.where(valves.status == LinkStatus.ACTIVE.value, valves.setting, np.nan)
        return cls(
            held_closed=np.concatenate([pipe_is_closed, pump_is_off, valve_is_closed]).astype(bool),
            setting=np.concatenate([np.full(len(pipe_is_closed), np.nan), speed, valve_setting]),
        )

    @property
    def key(self) -> bytes:
        """Equal for equal settings."""
        return self.held_closed.tobytes() + np.nan_to_num(self.setting, nan=np.inf).tobytes()
