"""What WNTR loses or misreads in an `.inp` file: put right where that can be done, and otherwise said."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from wdnkit.choices import Trigger
from wdnkit.errors import Notice
from wdnkit.network.model import Network
from wdnkit.network.settings import Control
from wdnkit.units import DAY, HOUR, FileUnits, clock

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

_WNTR_REACTION_DECIMALS = 4
_HARMLESS_ROUNDING = 0.01  # no reaction coefficient is known to within a hundredth of itself
_WRITTEN_ACTIONS = ("status", "setting", "base_speed")

_TIME_UNIT = r"\d\s+(SEC|MIN|DAY)"
# By section: the lines that WNTR misreads, and how.
_MISREAD_LINES = (
    ("[RULES]", r"CLOCKTIME.*\s12(:\d+)*\s+AM", "as a time after noon"),
    ("[TIMES]", r"CLOCKTIME\s+12(:\d+)*\s*$", "as a time after midnight"),
    ("[TIMES]", _TIME_UNIT, "as hours"),
    ("[CONTROLS]", _TIME_UNIT, "as hours"),
    ("[SOURCES]", r"^\S+\s+MASS\b", "as 60,000 times the strength"),
)


def _lines_read(model: WaterNetworkModel) -> dict[str, list[tuple[int, str]]]:
    """The numbered lines of each section of the file that WNTR made the model from, if it did."""
    return getattr(model._inpfile, "sections", {})


def misreadings(model: WaterNetworkModel) -> list[Notice]:
    """The model is taken as it stands, since its owner may have mended it."""
    notices = []
    for section, pattern, how in _MISREAD_LINES:
        for number, line in _lines_read(model).get(section, ()):
            text = " ".join(line.partition(";")[0].split())
            if re.search(pattern, text, re.IGNORECASE):
                message = f'WNTR reads "{text}" {how}. Unless you have mended that, give wdnkit the file itself.'
                notices.append(Notice("wntr_misreading", "warning", message, line=number))
    return notices


def mend_mass_sources(model: WaterNetworkModel) -> None:
    """WNTR converts the strength of a mass source as if it were a concentration, but writes it as a mass a minute."""
    from wntr.epanet.util import QualParam, to_si

    file = model._inpfile
    lines = _lines_read(model)["[SOURCES]"]
    for (_, source), (_, line) in zip(model.sources(), lines):
        _, source_type, strength, *_ = line.split()
        if source_type == "MASS":
            in_si = to_si(file.flow_units, float(strength), QualParam.SourceMassInject, file.mass_units)
            source.strength_timeseries.base_value = in_si
    lines.clear()  # so that they are not reported as misread


def exact_reactions(model: WaterNetworkModel) -> str:
    """A [REACTIONS] section to follow WNTR's own, which has rounded coefficients and whole orders."""
    from wntr.epanet.util import QualParam, from_si

    file = model._inpfile
    options = model.options.reaction
    bulk = [("GLOBAL BULK", options.bulk_coeff)]
    bulk += [(f"BULK {label}", pipe.bulk_coeff) for label, pipe in model.pipes()]
    bulk += [(f"TANK {label}", tank.bulk_coeff) for label, tank in model.tanks()]
    wall = [("GLOBAL WALL", options.wall_coeff)]
    wall += [(f"WALL {label}", pipe.wall_coeff) for label, pipe in model.pipes()]

    lines = ["[REACTIONS]", f"ORDER BULK {options.bulk_order}", f"ORDER TANK {options.tank_order}"]
    for coefficients, quantity, order in (
        (bulk, QualParam.BulkReactionCoeff, options.bulk_order),
        (wall, QualParam.WallReactionCoeff, options.wall_order),
    ):
        for words, in_si in coefficients:
            if in_si is not None:
                value = from_si(file.flow_units, in_si, quantity, mass_units=file.mass_units, reaction_order=order)
                lines.append(f"{words} {value:.12g}")
    if options.roughness_correl is not None:
        lines.append(f"ROUGHNESS CORRELATION {options.roughness_correl:.12g}")
    if options.limiting_potential is not None:
        lines.append(f"LIMITING POTENTIAL {options.limiting_potential:.12g}")
    return "\n".join(lines) + "\n"


def with_exact_controls(network: Network, model: WaterNetworkModel) -> Network:
    """WNTR writes a control's time to six digits and a head as a level, and skips a control that it cannot write."""
    written = iter(network.controls)
    controls = []
    notices = list(network.notices)
    for name, original in model.controls():
        if original.epanet_control_type.name == "rule":
            continue
        control = _exact_control(next(written), original.condition) if _is_written(original) else None
        if control is None:
            message = f'the WNTR control "{name}" is none that EPANET has, and was left out. Make it a rule.'
            notices.append(Notice("wntr_control", "warning", message))
            continue
        controls.append(control)
        if _repeats_otherwise(control, original.condition):
            message = f'the WNTR control "{name}" acts as in EPANET: once at a time, or every day at a clock time.'
            notices.append(Notice("wntr_control", "warning", message))
    return network.replace(controls=tuple(controls), notices=tuple(notices))


def _is_written(control: Any) -> bool:
    from wntr.network import Link, controls

    target, attribute = control.actions()[0].target()
    plain_conditions = (controls.SimTimeCondition, controls.TimeOfDayCondition, controls.ValueCondition)
    is_plain = isinstance(control.condition, plain_conditions)
    return is_plain and isinstance(target, Link) and attribute.lower() in _WRITTEN_ACTIONS


def _exact_control(control: Control, condition: Any) -> Control | None:
    """None if the condition is on something other than a time, a head, a level or a pressure."""
    if control.trigger == Trigger.TIME:
        return replace(control, threshold=round(condition._threshold))
    if control.trigger == Trigger.CLOCK_TIME:
        return replace(control, threshold=round(condition._threshold) % DAY)
    if condition._source_attr == "head":
        return replace(control, threshold=condition._threshold - condition._source_obj.elevation)
    return control if condition._source_attr in ("level", "pressure") else None


def _repeats_otherwise(control: Control, condition: Any) -> bool:
    if control.trigger == Trigger.TIME:
        return bool(condition._repeat)
    return control.trigger == Trigger.CLOCK_TIME and not condition._repeat


def losses_in_simulation(network: Network) -> list[str]:
    """What changes when WNTR writes the model out again for its EpanetSimulator."""
    losses = []
    quality = network.quality
    if quality.bulk_order % 1 or quality.tank_order % 1:
        losses.append("WNTR cuts the order of a reaction to a whole number, so its water quality will differ.")
    if any(map(_is_spoilt_by_rounding, _reaction_coefficients(network))):
        losses.append("WNTR rounds reaction coefficients to four decimals, so its water quality will differ.")
    start_s = network.times.start_clock_s
    acts_at_start = any(
        control.trigger == Trigger.CLOCK_TIME and control.threshold == start_s for control in network.controls
    )
    start_as_written_s = int(float(f"{start_s / HOUR:g}") * HOUR)
    if acts_at_start and start_as_written_s < start_s:
        losses.append(f"WNTR's EpanetSimulator puts the control at {clock(start_s)} a second before the run starts.")
    return losses


def _reaction_coefficients(network: Network) -> Iterator[float]:
    """In the units of the file."""
    quality = network.quality
    wall_size = FileUnits(network.options.flow_units).wall_size(quality.wall_order)
    yield quality.bulk_coefficient
    yield from network.pipes.bulk_coefficient.dropna()
    yield from network.tanks.bulk_coefficient.dropna()
    for coefficient in (
        quality.wall_coefficient,
        quality.roughness_correlation,
        *network.pipes.wall_coefficient.dropna(),
    ):
        yield coefficient / wall_size


def _is_spoilt_by_rounding(value: float) -> bool:
    return not math.isclose(round(value, _WNTR_REACTION_DECIMALS), value, rel_tol=_HARMLESS_ROUNDING)
