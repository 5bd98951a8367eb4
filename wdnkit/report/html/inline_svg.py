"""A chart as SVG, to go straight into the page."""

from __future__ import annotations

import io
import re
import warnings
from typing import TYPE_CHECKING, NamedTuple, Protocol

from wdnkit.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Inches(NamedTuple):
    width: float
    height: float


FULL_WIDTH = Inches(9.0, 3.4)
HALF_WIDTH = Inches(5.6, 2.8)
# A chart inside a page needs no date or creator of its own.
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


class Draw(Protocol):
    def __call__(self, *, ax: Axes) -> object: ...


def inline_svg(draw: Draw, size: Inches = FULL_WIDTH) -> str:
    """Empty if there is nothing to draw. Text stays text, so that the browser's fonts show any script."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    file = io.StringIO()
    with rc_context({"svg.fonttype": "none", "font.size": 9.5}), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about glyphs that Matplotlib's own font lacks
        figure = Figure(size, layout="constrained")
        try:
            draw(ax=figure.subplots())
        except InputError:
            return ""
        figure.savefig(file, format="svg", metadata=_NO_METADATA)
    # Inside HTML it needs neither the XML prologue nor its two namespaces.
    text = file.getvalue()
    element = text[text.index("<svg") :]
    return re.sub(r' xmlns(:xlink)?="[^"]*"', "", element, count=2)
