"""Keeps wall reactions the same when a model changes its system of units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wdnkit.choices import HeadlossFormula
from wdnkit.network.model import Network
from wdnkit.units import FileUnits


def with_correlation_applied(network: Network) -> Network:
    """Gives each pipe the wall coefficient that a Darcy-Weisbach roughness correlation F implies: F / |ln(e / d)|.

    EPANET takes e and d as the file has them, in mm and mm or in thousandths of a foot and inches. So no one value of
    F gives the same coefficients in both systems. With the other head-loss formulas, one does.
    """
    correlation = network.quality.roughness_correlation
    if not correlation or network.options.headloss != HeadlossFormula.DARCY_WEISBACH:
        return network
    units = FileUnits(network.options.flow_units)
    pipes = network.pipes
    roughness = pipes.roughness / units.size("roughness")
    diameter = pipes.diameter_mm / units.size("diameter")
    implied = correlation / np.log(roughness / diameter).abs()
    return network.replace(
        pipes=pipes.assign(wall_coefficient=pipes.wall_coefficient.fillna(implied)),
        quality=replace(network.quality, roughness_correlation=0.0, wall_coefficient=0.0),
    )
