"""The scenarios that a design is sized for."""

from __future__ import annotations

from typing import NamedTuple

from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.rules.bounds import Bounds
from wdnkit.network.model import Network


class Case(NamedTuple):
    """A steady scenario, applied, and the bounds that it must keep. With `hydrants`, a fire is at each in turn."""

    name: str
    network: Network
    bounds: Bounds
    hydrants: tuple[Hydrant, ...] = ()
