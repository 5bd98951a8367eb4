"""Warns of what a problem file states that is more likely a slip than meant, and says how it was taken."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from wdnkit import units
from wdnkit.errors import Notice, listing
from wdnkit.hydraulics.pumps import curve_range
from wdnkit.solvers.hardy_cross.own_units import OwnUnits
from wdnkit.solvers.hardy_cross.pipe_laws import FANNING_IN_DARCY, PipeLaw
from wdnkit.solvers.hardy_cross.pipe_pumps import PipePump
from wdnkit.solvers.hardy_cross.problem_keys import PipeKeys, ProblemKeys

if TYPE_CHECKING:
    from wdnkit.solvers.hardy_cross.problem import Problem

_LARGEST_DIAMETER_M = 5.0  # only a tunnel is larger
_SMALLEST_DIAMETER_M = 0.005  # below any service pipe, and above "1.2 mm" for 1.2 m
_LEAST_DARCY_F = 0.009  # a smooth pipe has this only at a Reynolds number of 5 million
_MOST_FANNING_F = 0.015  # Darcy's 0.06, which is a pipe with bumps of 3% of its bore
_SAME_K_SHARE = 0.05  # a book's K and ours differ by less than this, through rounding and constants
# With K for the wrong flow unit, losses are out by a factor of a thousand or more.
_LEAST_LIKELY_LOSS_M = 0.1
_MOST_LIKELY_LOSS_M = 2000.0
_MOST_LIKELY_FLOW_M3S = 50.0
_ROUND_OFF_M3S = 1e-9


def doubts_about_pipes(keys: ProblemKeys, laws: list[PipeLaw], own: OwnUnits, k_words: str) -> Iterator[Notice]:
    for pipe, law in zip(keys.pipes, laws):
        yield from _about_diameter(pipe, law)
        yield from _about_device(pipe, law, k_words)
    yield from _about_friction_factors(keys)
    if own.is_relative:
        yield _about_relative_flows(keys, own)


def _about_diameter(pipe: PipeKeys, law: PipeLaw) -> Iterator[Notice]:
    if law.diameter > _LARGEST_DIAMETER_M or law.diameter < _SMALLEST_DIAMETER_M:
        size = "large" if law.diameter > _LARGEST_DIAMETER_M else "small"
        message = f"Pipe {pipe.label} has a diameter of {pipe.diameter}, which is very {size}. Check its unit."
        yield Notice("unlikely_diameter", "warning", message, pipe.label)


def _about_device(pipe: PipeKeys, law: PipeLaw, k_words: str) -> Iterator[Notice]:
    if pipe.k is None or pipe.has_plain_k:
        return
    message = f"In pipe {pipe.label}, k is a device that loses {pipe.k:g} Q^2 in {k_words}, on top of friction."
    has_fixed_k = pipe.roughness is None
    if has_fixed_k and abs(law.minor / law.k - 1) < _SAME_K_SHARE:
        message += " It is the same as the pipe's own K, which now counts twice. If there is no device, remove k."
        yield Notice("device_k", "warning", message, pipe.label)
    else:
        yield Notice("device_k", "info", message, pipe.label)


def _about_friction_factors(keys: ProblemKeys) -> Iterator[Notice]:
    darcy = {pipe.label: pipe.f for pipe in keys.pipes if pipe.f and not keys.f_is_fanning}
    fanning = {pipe.label: pipe.fanning or pipe.f for pipe in keys.pipes if pipe.label not in darcy}
    too_low = [label for label, f in darcy.items() if f < _LEAST_DARCY_F]
    too_high = [label for label, f in fanning.items() if f and f > _MOST_FANNING_F]
    if too_low:
        message = (
            f"The f of {listing(too_low)} is taken as Darcy's, but is low for that. "
            'If the book has h = 4 f L V^2 / (2 g D), add friction = "fanning".'
        )
        yield Notice("unlikely_f", "warning", message)
    if too_high:
        message = (
            f"The f of {listing(too_high)} is taken as Fanning's, but is high for that. "
            "If the book has h = f L V^2 / (2 g D), it is Darcy's: write a plain f."
        )
        yield Notice("unlikely_f", "warning", message)
    if any(fanning.values()):
        yield Notice("fanning", "info", f"The worksheet shows Darcy's f, which is {FANNING_IN_DARCY} times Fanning's.")


def _about_relative_flows(keys: ProblemKeys, own: OwnUnits) -> Notice:
    flows = "are in per cent" if own.flow else "have no unit"
    if any(pipe.has_plain_k for pipe in keys.pipes):
        message = f"The flows {flows}, and K is for them as they are written. Tables and JSON call them L/s."
    else:
        message = f"The flows {flows}, so only their shares are found. The losses are those of the same number of L/s."
    may_have_lost_unit = not own.flow and bool(own.length)
    if may_have_lost_unit:
        return Notice("relative_flows", "warning", f'{message} If they have a unit, write it, like "20 L/s".')
    return Notice("relative_flows", "info", message)


def doubts_about_answer(problem: Problem, flow: np.ndarray) -> Iterator[Notice]:
    yield from _about_k_units(problem, flow)
    for link, pump in problem.circuit.pumps.items():
        yield from _about_pump(problem.circuit.link_ids[link], pump, float(flow[link]), problem.own_units)


def _about_k_units(problem: Problem, flow: np.ndarray) -> Iterator[Notice]:
    own = problem.own_units
    sign = _sign_of_other_k_units(problem, flow) if problem.assumes_k_units else ""
    if sign:
        message = (
            f"K is taken to be for m and m3/s, but {sign}. "
            f'If it is for the problem\'s own units, add k_units = ["{own.length}", "{own.flow}"]. '
            'If not, add k_units = ["m", "m3/s"].'
        )
        yield Notice("assumed_k_units", "warning", message)


def _sign_of_other_k_units(problem: Problem, flow: np.ndarray) -> str:
    """In words. Empty if nothing speaks against m and m3/s."""
    own = problem.own_units
    if units.is_us_unit(own.length) or units.is_us_unit(own.flow):
        return "the problem is in US units"
    if own.flow_m3s == own.k_flow_m3s:
        return ""
    largest_flow = float(np.abs(flow).max())
    largest_loss = float(np.abs(problem.circuit.pipe_loss(flow)).max())
    if largest_flow > _MOST_LIKELY_FLOW_M3S:
        return f"a pipe then carries {own.flow_text(largest_flow)}"
    if largest_loss > _MOST_LIKELY_LOSS_M:
        return f"a pipe then loses {own.head_text(largest_loss)}"
    if 0 < largest_loss < _LEAST_LIKELY_LOSS_M:
        return f"no pipe then loses more than {own.head_text(largest_loss)}"
    return ""


def _about_pump(label: str, pump: PipePump, pipe_flow: float, own: OwnUnits) -> Iterator[Notice]:
    flow = pump.sign * pipe_flow
    if flow < -_ROUND_OFF_M3S:
        message = (
            f"{own.flow_text(-flow)} runs backwards through the pump in {label}, which a real pump would not allow. "
            "Check its head, and which way it faces."
        )
        yield Notice("pump_backwards", "warning", message, label)
    elif pump.points:
        least, most = curve_range(pump.points)
        if not least - _ROUND_OFF_M3S <= flow <= most + _ROUND_OFF_M3S:
            message = (
                f"The pump in {label} runs at {own.flow_text(flow)}, outside its curve of {own.flow_text(least)} to "
                f"{own.flow_text(most)}, so its head is a guess. Give points that reach this flow."
            )
            yield Notice("pump_off_curve", "warning", message, label)
