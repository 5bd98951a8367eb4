"""Says when an option of the hydrant test changes nothing, or less than it seems to."""

from __future__ import annotations

import numpy as np

from wdnkit.analysis.fire.requirement import FireOptions, FireRequirement
from wdnkit.analysis.rules.bounds import Bounds
from wdnkit.analysis.rules.limits import Rule
from wdnkit.errors import Notice, listing

UNUSED_OPTION = "fire_option_unused"


def option_notices(options: FireOptions, requirement: FireRequirement, of_pack: Bounds) -> list[Notice]:
    """`of_pack` are the bounds of a fire without any option."""
    messages = []
    untested = [junction for junction in options.needed_at_lps if junction not in options.nodes]
    if options.nodes and untested:
        messages.append(f"needed_at gives a flow for {listing(untested)}, which is not among the nodes to test.")
    if options.together and len(set(options.nodes)) == 1:
        messages.append("together changes nothing, as only one node is named.")
    elif options.together and options.needed_at_lps:
        messages.append("Hydrants that flow together share the sum of their needs equally, whatever needed_at gives.")
    if options.max_velocity_mps and (of_pack.max_velocity_mps <= options.max_velocity_mps).all():
        messages.append("max_velocity changes nothing, as the rules hold every pipe to that or less in a fire.")
    if options.residual and options.residual.si() < 0:
        messages.append("A residual below zero is taken as zero.")
    keeps_residual = requirement.bounds.min_pressure_rule == Rule.FIRE_PRESSURE.value
    if options.zone and not keeps_residual.any():
        messages.append(f"Nobody in zone {options.zone} has a residual to keep, so only the hydrant keeps one.")
    return [Notice(UNUSED_OPTION, "warning", message) for message in messages]


def asks_less_than(requirement: FireRequirement, of_pack: Bounds) -> bool:
    return bool(np.any(requirement.bounds.min_pressure_m < of_pack.min_pressure_m))
