"""Ground elevations from a terrain raster."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wdnkit.network.log import Log


def ground_elevations(
    raster: Path, points: np.ndarray, crs: str, labels: Sequence[str], log: Log, unit: str | None = None
) -> np.ndarray:
    """In metres, by bilinear interpolation; NaN, with a notice, outside the raster and where it has no data.

    `points` are rows of x and y in the system `crs` (not in plane metres), which is empty if it is not known.
    `unit` is that of the raster's heights, "m" or "ft". If neither it nor the raster says, the assumption is a warning,
    or an InputError where feet are as likely as metres.
    """
    raise NotImplementedError
