"""An element may be in several zones. Its `zone` column then has all their names, between semicolons."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

_BETWEEN = "; "


def zone_names(cells: Iterable[str]) -> set[str]:
    """Every zone that a `zone` column names."""
    return {name for cell in set(cells) for name in cell.split(_BETWEEN) if name}


def in_zone(elements: pd.DataFrame, zone: str) -> np.ndarray:
    cells = [cell for cell in elements.zone.unique() if _holds(cell, zone)]
    return elements.zone.isin(cells).to_numpy()


def with_zone(cell: str, zone: str) -> str:
    """A cell of the `zone` column with one more zone.

    >>> with_zone("", "north"), with_zone("north", "north"), with_zone("north", "hospital")
    ('north', 'north', 'north; hospital')
    """
    if _holds(cell, zone):
        return cell
    return f"{cell}{_BETWEEN}{zone}" if cell else zone


def _holds(cell: str, zone: str) -> bool:
    return f"{_BETWEEN}{zone}{_BETWEEN}" in f"{_BETWEEN}{cell}{_BETWEEN}"
