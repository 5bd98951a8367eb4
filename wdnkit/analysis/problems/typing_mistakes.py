"""Values that stand so far apart from their neighbours that they may have been mistyped."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.problems.alterations import Alteration, NewPipe, correcting
from wdnkit.analysis.problems.layout import Layout
from wdnkit.choices import HeadlossFormula
from wdnkit.network.graph import coordinates
from wdnkit.units import MILLIMETRE

FEWEST_TO_COMPARE = 10  # among fewer, one large value is ordinary
# All are heuristics. They are asked only about an element that is already the cause of a finding.
_BOTTLENECK_RATIO = 0.7  # of the diameters on both sides
_MISTYPED_DIAMETER_RATIO = 0.4
_RARE_SHARE = 0.02  # of the pipes
_LOWEST_LIKELY_C = 40
_ROUGHER_THAN_USUAL = {HeadlossFormula.DARCY_WEISBACH: 50.0, HeadlossFormula.CHEZY_MANNING: 5.0}
_MOST_LIKELY_MINOR_LOSS = 100.0  # the fittings of one pipe add up to far less
_USUAL_FRICTION_FACTOR = 0.02
_LONGER_THAN_DRAWN = 6.0
_LONGER_THAN_ANY = 25.0
_TO_SCALE_WITHIN = 2.5  # a bent pipe is longer than the line between its ends
_STANDS_OUT_M = 5.0
_STANDS_OUT_STEPS = 2.0  # times the usual difference in elevation along a pipe
_SPIKE_M = 15.0
_SPIKE_STEPS = 4.0
_USUAL_STEP_PERCENTILE = 75


class Mistake(NamedTuple):
    why: str
    correction: Alteration


def without_slipped_decimal(value: float, largest_other: float) -> float:
    """Divided by ten until it is like the others.

    >>> without_slipped_decimal(50_000, 300)
    500.0
    """
    places = max(math.ceil(math.log10(value / largest_other / 2)), 1)
    return float(value / 10**places)


class Oddities:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._network = layout.network
        self._display = layout.network.display()
        self._heights_apart_m: dict[int, float] = {}
        self._of_pipes: dict[int, Mistake | None] = {}

    # Pipes

    def size_beside_mm(self, pipe: int) -> float:
        """The widest pipe at each end that has another, and of those two the narrower. NaN with none."""
        layout = self._layout
        widest_mm = []
        for node in (layout.graph.start[pipe], layout.graph.end[pipe]):
            others = [other for other in layout.pipes_at(node) if other != pipe]
            if others:
                widest_mm.append(layout.diameter_mm[others].max())
        return min(widest_mm, default=np.nan)

    def is_bottleneck(self, pipe: int) -> bool:
        """Narrower than what it joins. At a tip, where small pipes belong, it must be a rare size too."""
        layout = self._layout
        is_narrow = layout.diameter_mm[pipe] <= _BOTTLENECK_RATIO * self.size_beside_mm(pipe)
        return bool(is_narrow and (not self._is_at_tip(pipe) or self._is_rare_size(pipe)))

    def _is_at_tip(self, pipe: int) -> bool:
        layout = self._layout
        ends = (layout.graph.start[pipe], layout.graph.end[pipe])
        return any(len(layout.links_at[node]) == 1 and node < layout.graph.junction_count for node in ends)

    def _is_rare_size(self, pipe: int) -> bool:
        diameter_mm = self._layout.diameter_mm
        as_narrow = int((diameter_mm <= diameter_mm[pipe]).sum())
        return as_narrow <= max(1, _RARE_SHARE * len(diameter_mm))

    def of_pipe(self, pipe: int) -> Mistake | None:
        if pipe not in self._of_pipes:
            mistake = self.of_roughness(pipe) or self._of_minor_loss(pipe)
            self._of_pipes[pipe] = mistake or self.of_diameter(pipe) or self._of_length(pipe)
        return self._of_pipes[pipe]

    def _of_minor_loss(self, pipe: int) -> Mistake | None:
        layout = self._layout
        own = float(self._network.pipes.minor_loss.iat[pipe])
        of_friction = _USUAL_FRICTION_FACTOR * layout.length_m[pipe] / (layout.diameter_mm[pipe] * MILLIMETRE)
        if own <= max(_MOST_LIKELY_MINOR_LOSS, of_friction):
            return None
        label = layout.graph.link_ids[pipe]
        words = f"Check the minor loss of {label}, and make it 0"
        correction = correcting("pipes", label, "minor_loss", 0.0, words=words, step="minor loss 0")
        why = f"Pipe {label} has a minor loss coefficient of {own:,.0f}, like a valve that is nearly shut"
        return Mistake(why, correction)

    def of_diameter(self, pipe: int) -> Mistake | None:
        layout = self._layout
        beside_mm = self.size_beside_mm(pipe)
        is_far_narrower = layout.diameter_mm[pipe] <= _MISTYPED_DIAMETER_RATIO * beside_mm
        if not is_far_narrower or not self._is_rare_size(pipe) or self._is_at_tip(pipe):
            return None
        label = layout.graph.link_ids[pipe]
        own = self._display.text(layout.diameter_mm[pipe], "diameter")
        beside = self._display.text(beside_mm, "diameter")
        words = f"Check the diameter of {label}, and make it {beside}"
        correction = Alteration(words, (f"{label}: diameter {beside}",), new_pipes={pipe: NewPipe(beside_mm)})
        return Mistake(f"Pipe {label} is {own}, but joins {beside} pipe", correction)

    def of_roughness(self, pipe: int) -> Mistake | None:
        formula = HeadlossFormula(self._network.options.headloss)
        usual = self._usual_roughness
        own = float(self._roughness[pipe])
        if formula is HeadlossFormula.HAZEN_WILLIAMS:
            is_odd = own < _LOWEST_LIKELY_C and own < usual / 2
        else:
            is_odd = own > _ROUGHER_THAN_USUAL[formula] * usual
        if not is_odd:
            return None
        label = self._layout.graph.link_ids[pipe]
        own_text, usual_text = (self._roughness_text(value, formula) for value in (own, usual))
        words = f"Check the roughness of {label}, and make it {usual_text}"
        new_pipes = {pipe: NewPipe(self._layout.diameter_mm[pipe], usual)}
        correction = Alteration(words, (f"{label}: roughness {usual_text}",), new_pipes=new_pipes)
        return Mistake(f"Pipe {label} has a roughness of {own_text} where {usual_text} is usual", correction)

    @cached_property
    def _roughness(self) -> np.ndarray:
        return self._network.pipes.roughness.to_numpy()

    @cached_property
    def _usual_roughness(self) -> float:
        return float(np.median(self._roughness))

    def _roughness_text(self, roughness: float, formula: HeadlossFormula) -> str:
        if formula is HeadlossFormula.DARCY_WEISBACH:
            return self._display.text(roughness, "roughness")
        return f"{roughness:.3g}"

    def _of_length(self, pipe: int) -> Mistake | None:
        layout = self._layout
        label = layout.graph.link_ids[pipe]
        ends = self._points[[layout.graph.start[pipe], layout.graph.end[pipe]]]
        points = np.array([ends[0], *self._network.vertices.get(label, ()), ends[1]])
        drawn_m = float(np.hypot(*np.diff(points, axis=0).T).sum() * self._drawing_scale)
        own_m = layout.length_m[pipe]
        others_m = np.delete(layout.length_m, pipe)
        if 0 < _LONGER_THAN_DRAWN * drawn_m < own_m:
            likely_m = drawn_m
            contrast = f"is drawn {self._display.text(drawn_m, 'length')} long"
        elif np.isnan(drawn_m) and len(others_m) >= FEWEST_TO_COMPARE and own_m > _LONGER_THAN_ANY * others_m.max():
            likely_m = without_slipped_decimal(own_m, others_m.max())
            contrast = f"no other is over {self._display.text(others_m.max(), 'length')}"
        else:
            return None
        likely = self._display.text(likely_m, "length")
        words = f"Check the length of {label}, and make it {likely}"
        correction = correcting("pipes", label, "length_m", likely_m, words=words, step=f"length {likely}")
        return Mistake(f"Pipe {label} is {self._display.text(own_m, 'length')} long, but {contrast}", correction)

    @cached_property
    def _points(self) -> np.ndarray:
        return coordinates(self._network)

    @cached_property
    def _drawing_scale(self) -> float:
        """Metres of pipe to a unit of the drawing. NaN unless the model is drawn to scale."""
        graph = self._layout.graph
        pipes = slice(graph.pipe_count)
        drawn = np.hypot(*(self._points[graph.start[pipes]] - self._points[graph.end[pipes]]).T)
        ratios = self._layout.length_m[drawn > 0] / drawn[drawn > 0]
        if not len(ratios):
            return np.nan
        scale = float(np.median(ratios))
        out_of_scale = int((np.abs(np.log(ratios / scale)) > np.log(_TO_SCALE_WITHIN)).sum())
        return scale if out_of_scale <= max(1, _RARE_SHARE * len(ratios)) else np.nan

    # Junctions

    def _elevations_beside_m(self, junction: int) -> np.ndarray:
        layout = self._layout
        others = [layout.other_end(link, junction) for link in layout.links_at[junction]]
        return layout.elevation_m[[other for other in others if other < layout.graph.junction_count]]

    def height_apart_m(self, junction: int) -> float:
        """How far it stands above all its neighbours, or as a negative number below them all. Zero if not by much."""
        if junction not in self._heights_apart_m:
            self._heights_apart_m[junction] = self._height_apart_m(junction)
        return self._heights_apart_m[junction]

    def _height_apart_m(self, junction: int) -> float:
        beside_m = self._elevations_beside_m(junction)
        if not len(beside_m):
            return 0.0
        elevation_m = self._layout.elevation_m[junction]
        apart_m = float(elevation_m - np.clip(elevation_m, beside_m.min(), beside_m.max()))
        return apart_m if abs(apart_m) >= max(_STANDS_OUT_M, _STANDS_OUT_STEPS * self._usual_step_m) else 0.0

    def is_spike(self, junction: int) -> bool:
        return abs(self.height_apart_m(junction)) >= max(_SPIKE_M, _SPIKE_STEPS * self._usual_step_m)

    def of_elevation(self, junction: int) -> Mistake:
        """For a junction that stands apart."""
        label = self._layout.graph.node_ids[junction]
        apart_m = self.height_apart_m(junction)
        likely_m = float(np.median(self._elevations_beside_m(junction)))
        likely = self._display.text(likely_m, "length", digits=4)
        own = self._display.text(self._layout.elevation_m[junction], "length", digits=4)
        side = "above" if apart_m > 0 else "below"
        why = f"Junction {label} stands at {own}, {self._display.text(abs(apart_m), 'length')} {side} its neighbours"
        words = f"Check the elevation of {label}, and make it {likely}"
        correction = correcting("junctions", label, "elevation_m", likely_m, words=words, step=f"elevation {likely}")
        return Mistake(why, correction)

    @cached_property
    def _usual_step_m(self) -> float:
        graph = self._layout.graph
        between_junctions = (graph.start < graph.junction_count) & (graph.end < graph.junction_count)
        elevation_m = self._layout.elevation_m
        steps_m = np.abs(elevation_m[graph.start] - elevation_m[graph.end])[between_junctions]
        return float(np.percentile(steps_m, _USUAL_STEP_PERCENTILE, method="lower")) if len(steps_m) else 0.0
