"""Where EPANET 2.2 and 2.3 read pressures differently.

A metre is of water in 2.2 and of the liquid in 2.3. An emitter is per unit of the file's pressure in 2.2, and per psi
or per metre in 2.3. Both read psi in a US file alike, and kPa in an SI file.
"""

from __future__ import annotations

from dataclasses import replace

from wdnkit.choices import Subject
from wdnkit.errors import Notice
from wdnkit.network.model import Network
from wdnkit.network.schema import VALVE_SETTINGS
from wdnkit.units import FileUnits


def states_pressures(network: Network) -> bool:
    """Whether any valve, control, control rule or option is given as a pressure."""
    has_pressure_valves = (network.valves.type.map(VALVE_SETTINGS) == "pressure").any()
    controls_test_pressure = any(control.node in network.junctions.index for control in network.controls)
    conditions = (condition for rule in network.rules for condition in rule.conditions)
    rules_test_pressure = any(test.subject == Subject.NODE and test.attribute == "pressure" for test in conditions)
    return bool(has_pressure_valves or controls_test_pressure or rules_test_pressure or network.options.pressure_driven)


def units_read_alike(network: Network) -> FileUnits:
    """The units in which both versions get the same heads from this network.

    No pressure unit does that for the emitters of another liquid in an SI file, so that file is written for water.
    """
    options = network.options
    units = FileUnits(options.flow_units, specific_gravity=options.specific_gravity)
    if units.is_us or options.specific_gravity == 1:
        return units
    if network.junctions.emitter.any():
        return replace(units, specific_gravity=1.0)
    if states_pressures(network):
        return replace(units, pressure_units="KPA")
    return units


def version_notices(network: Network, units: FileUnits) -> list[Notice]:
    """A warning if EPANET 2.2 gets other heads than 2.3 from the file, in these units, that the network came from."""
    if units.is_us:
        return []
    is_in_kpa = units.pressure_units == "KPA"
    is_other_liquid = units.specific_gravity != 1
    if network.junctions.emitter.any() and (is_in_kpa or is_other_liquid):
        reading = "emitters were read as flows at 1 m of head"
    elif is_other_liquid and units.pressure_units in ("", "METERS") and states_pressures(network):
        reading = "pressure settings were read as metres of the liquid, not of water"
    else:
        return []
    message = f"{reading}, as EPANET 2.3 does. EPANET 2.2 gives other heads for this file."
    return [Notice("pressure_units", "warning", message, file=network.origin.name)]
