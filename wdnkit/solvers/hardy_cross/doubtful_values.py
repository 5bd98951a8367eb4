"""Warns of what a problem file states that is more likely a slip than meant, and says how it was taken."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdnkit import units
from wdnkit.errors import Notice, count, listing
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
_MOST_DARCY_F = 0.35  # that of bumps that all but fill the pipe
_LIKELY_C = (20.0, 170.0)  # from the worst tuberculated iron to beyond new plastic
_LIKELY_MANNING = (0.005, 0.1)  # from below glass to beyond a bare rock tunnel
_NEGATIVE_PRESSURE_M = -0.001  # less than this is not round-off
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
    yield from _about_coefficients(keys)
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
    too_rough = [label for label, f in darcy.items() if f > _MOST_DARCY_F]
    if too_rough:
        message = f"The f of {listing(too_rough)} is far above the usual 0.01 to 0.05. Check its decimal point."
        yield Notice("unlikely_f", "warning", message)
    if too_high:
        message = (
            f"The f of {listing(too_high)} is taken as Fanning's, but is high for that. "
            "If the book has h = f L V^2 / (2 g D), it is Darcy's: write a plain f."
        )
        yield Notice("unlikely_f", "warning", message)
    if any(fanning.values()):
        yield Notice("fanning", "info", f"The worksheet shows Darcy's f, which is {FANNING_IN_DARCY} times Fanning's.")


def _about_coefficients(keys: ProblemKeys) -> Iterator[Notice]:
    odd_c = [pipe.label for pipe in keys.pipes if _is_outside(pipe.c, _LIKELY_C)]
    odd_manning = [pipe.label for pipe in keys.pipes if _is_outside(pipe.manning, _LIKELY_MANNING)]
    if odd_c:
        message = (
            f"The c of {listing(odd_c)} is taken as Hazen-Williams's C, but is far from the usual 80 to 150. "
            "If it is a friction factor, write f. If it is Manning's n, write manning."
        )
        yield Notice("unlikely_coefficient", "warning", message)
    if odd_manning:
        message = (
            f"The Manning's n of {listing(odd_manning)} is far from the usual 0.009 to 0.02. "
            "If the book gives Strickler's coefficient, n is 1 over it."
        )
        yield Notice("unlikely_coefficient", "warning", message)


def _is_outside(value: float | None, likely: tuple[float, float]) -> bool:
    least, most = likely
    return value is not None and not least <= value <= most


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


def doubts_about_pressures(problem: Problem, pressure_m: pd.Series) -> Iterator[Notice]:
    """`pressure_m` is by node, and NaN where the problem gives no way to find it."""
    negative_m = pressure_m[pressure_m < _NEGATIVE_PRESSURE_M]
    if negative_m.empty:
        return
    unit = problem.shown_pressure_unit
    worst = str(negative_m.idxmin())
    lowest = f"{units.figure(negative_m.min() / unit.size)} {unit.name}".rstrip()
    message = f"Pressure is below zero at {count(len(negative_m), 'junction')}, down to {lowest} at {worst}."
    yield Notice("negative_pressure", "warning", message, worst)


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
