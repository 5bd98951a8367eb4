"""Tells the default snap distance, which lets a loose drawing reach further, from one that the user chose."""

from wdnkit import units


class _Default(str):
    """Equal to the same text when it is typed, but not the same object."""


USUAL_SNAP_M = 0.5
USUAL_SNAP: str = _Default(f"{USUAL_SNAP_M} m")


def chosen_snap_m(snap: str) -> float | None:
    """
    >>> chosen_snap_m(USUAL_SNAP), chosen_snap_m("0.5 m")
    (None, 0.5)
    """
    return None if isinstance(snap, _Default) else units.positive(snap, "length")
