"""What every picture shares: its axes, its legend and its labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from wdnkit.report.pictures import colours

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_FIGURE_INCHES = (8, 4.5)
_ZERO_WIDTH_SPACE = "\u200b"


def literal(label: object) -> str:
    """Matplotlib reads $...$ as mathematics, and leaves a label that starts with _ out of the legend."""
    text = str(label).replace("$", r"\$")
    return _ZERO_WIDTH_SPACE + text if text.startswith("_") else text


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    _, new_axes = pyplot.subplots(figsize=_FIGURE_INCHES, layout="constrained")
    return new_axes


def chart_axes(ax: Axes | None, x_label: str, y_label: str) -> Axes:
    ax = axes_or_new(ax)
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(color=colours.PALE_GREY, linewidth=0.8)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def add_legend(ax: Axes, handles: Sequence[Artist] | None = None, title: str | None = None) -> None:
    """To the right of the axes. Without `handles`, of whatever has a label."""
    if handles is None:
        handles, _ = ax.get_legend_handles_labels()
    if handles:
        ax.legend(
            handles=handles, title=title, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small"
        )
