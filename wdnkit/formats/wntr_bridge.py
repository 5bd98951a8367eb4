"""To and from WNTR's WaterNetworkModel, by way of the file format that both speak."""

from __future__ import annotations

import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from wdnkit.choices import Subject
from wdnkit.errors import InputError
from wdnkit.formats import wntr_losses
from wdnkit.formats.inp.pressure_units import states_pressures
from wdnkit.formats.inp.reader import read_inp
from wdnkit.formats.inp.writer import needs_engine_2_3, wntr_text
from wdnkit.network.model import Network, Origin
from wdnkit.network.settings import ControlRule, Times

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

_CALLER = 4  # how many calls up the stack the user's own code is, for Python's warnings
_STEPS_IN_A_HYDRAULIC_STEP = 10  # EPANET's default for quality and for rules; WNTR's is 6 minutes


def from_wntr(model: WaterNetworkModel) -> Network:
    import wntr

    for label, node in model.nodes():
        if getattr(node, "_leak", False):  # not every kind of node has the attribute
            raise InputError(f"node {label} has a WNTR leak, which only WNTR's own simulator knows. Use an emitter.")
    with tempfile.TemporaryDirectory(prefix="wdnkit-") as folder:
        path = Path(folder, "wntr.inp")
        wntr.network.write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
        text = path.read_bytes().rpartition(b"[END]")[0]
        path.write_bytes(text + wntr_losses.exact_reactions(model).encode())
        network = read_inp(path)
    network = wntr_losses.with_exact_controls(network, model)
    name = Path(model.name or "WNTR model").name
    return network.replace(origin=Origin(name=name), notices=(*network.notices, *wntr_losses.misreadings(model)))


def to_wntr(network: Network) -> WaterNetworkModel:
    """Labels that EPANET cannot take are replaced by stand-ins. What WNTR will get wrong raises a Python warning."""
    import wntr

    if network.options.flow_units == "CMS":  # new in EPANET 2.3, so unknown to WNTR
        network = network.replace(options=replace(network.options, flow_units="LPS"))
    _refuse_what_wntr_lacks(network)
    _warn_of_losses(network)
    text = wntr_text(_as_wntr_takes_it(network))
    with tempfile.TemporaryDirectory(prefix="wdnkit-") as folder:
        path = Path(folder, "model.inp")
        path.write_text(text, encoding="utf-8")
        try:
            model = wntr.network.WaterNetworkModel(str(path))
        except (wntr.epanet.exceptions.EpanetException, RuntimeError, ValueError) as error:
            reason = error.__cause__ or error
            raise InputError(f"WNTR cannot read this model ({reason}). Change that part of it first.") from None
    wntr_losses.mend_mass_sources(model)
    model.name = network.origin.name
    return model


def _refuse_what_wntr_lacks(network: Network) -> None:
    features = needs_engine_2_3(network)
    conditions = (condition for rule in network.rules for condition in rule.conditions)
    if any(test.subject == Subject.SYSTEM and test.attribute == "demand" for test in conditions):
        features.append("rules on the system's demand")
    if any(control.node in network.reservoirs.index for control in network.controls):
        features.append("controls on a reservoir's level")
    if features:
        raise InputError(f"WNTR cannot hold {' or '.join(features)}. Remove them from the model first.")


def _warn_of_losses(network: Network) -> None:
    losses = wntr_losses.losses_in_simulation(network)
    if _needs_water(network):
        losses.append("WNTR takes every pressure as one of water, so its model has a specific gravity of 1.")
    for loss in losses:
        warnings.warn(loss, stacklevel=_CALLER)


def _needs_water(network: Network) -> bool:
    """Whether the heads would depend on the specific gravity, which WNTR leaves out when it converts pressures."""
    is_other_liquid = network.options.specific_gravity != 1
    return is_other_liquid and (states_pressures(network) or bool(network.junctions.emitter.any()))


def _as_wntr_takes_it(network: Network) -> Network:
    if _needs_water(network):
        network = network.replace(options=replace(network.options, specific_gravity=1.0))
    rules = tuple(_with_head_for_grade(rule) for rule in _with_whole_priorities(network.rules))
    return network.replace(rules=rules, times=_with_every_step(network.times), other_sections={})


def _with_every_step(times: Times) -> Times:
    hydraulic_step_s = min(times.hydraulic_step_s, times.pattern_step_s, times.report_step_s)
    default_s = max(hydraulic_step_s // _STEPS_IN_A_HYDRAULIC_STEP, 1)
    return replace(times, quality_step_s=times.quality_step_s or default_s, rule_step_s=times.rule_step_s or default_s)


def _with_whole_priorities(rules: tuple[ControlRule, ...]) -> tuple[ControlRule, ...]:
    """WNTR cuts a priority to a whole number. Ranks keep their order."""
    priorities = sorted({rule.priority for rule in rules})
    if all(priority == int(priority) and priority >= 0 for priority in priorities):
        return rules
    return tuple(replace(rule, priority=priorities.index(rule.priority)) for rule in rules)


def _with_head_for_grade(rule: ControlRule) -> ControlRule:
    """They mean the same, but WNTR knows only the one word."""
    conditions = (replace(test, attribute="head") if test.attribute == "grade" else test for test in rule.conditions)
    return replace(rule, conditions=tuple(conditions))
