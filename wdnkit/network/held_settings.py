"""A scenario's valve settings and pump speeds, as the actions that give them."""

from __future__ import annotations

from collections.abc import Mapping

from wdnkit.choices import LinkStatus, ValveType
from wdnkit.errors import InputError
from wdnkit.network.edits import require_labels
from wdnkit.network.model import Network
from wdnkit.network.scenario_quantities import Written
from wdnkit.network.schema import VALVE_SETTINGS
from wdnkit.network.settings import Action
from wdnkit.units import Quantity
from wdnkit.units.quantities import split_quantity

_FULLY_OPEN_PERCENT = 100


def speed_actions(network: Network, speeds: Mapping[str, float], where: str) -> list[Action]:
    require_labels(speeds, network.pumps.index, "pump", where)
    return [Action(pump, float(speed) if speed else LinkStatus.CLOSED) for pump, speed in speeds.items()]


def setting_actions(network: Network, settings: Mapping[str, float | Written], where: str) -> list[Action]:
    require_labels(settings, network.valves.index, "valve", where)
    actions = []
    for valve, written in settings.items():
        valve_type = network.valves.type[valve]
        try:
            actions.append(Action(valve, _setting(written, valve_type, network.options.specific_gravity)))
        except InputError as error:
            raise InputError(f'{where}: {valve} is a {valve_type}: {error} Or write "open" or "closed".') from None
    return actions


def _setting(written: float | Written, valve_type: str, specific_gravity: float) -> str | float:
    word = str(written).strip().casefold()
    if word in (LinkStatus.OPEN, LinkStatus.CLOSED):
        return LinkStatus(word)
    if valve_type == ValveType.GPV:
        raise InputError("it follows a curve, and takes no setting. Change the curve in the model.")
    if kind := VALVE_SETTINGS[valve_type]:
        setting = Quantity.parse(written, kind).table_value(specific_gravity)
    elif valve_type == ValveType.PCV:
        setting = _plain_number(written, ("", "%"), 'how far it is open, like "40 %"')
    else:
        setting = _plain_number(written, ("",), "a loss coefficient with no unit, like 12.5")
    if setting < 0:
        raise InputError(f'"{written}" is below zero. Give zero or more.')
    if valve_type == ValveType.PCV and setting > _FULLY_OPEN_PERCENT:
        raise InputError(f'"{written}" is more than fully open. Give {_FULLY_OPEN_PERCENT} % or less.')
    return setting


def _plain_number(written: float | Written, units: tuple[str, ...], wanted: str) -> float:
    refusal = InputError(f'"{written}" is not its setting. Give {wanted}.')
    try:
        number, unit = split_quantity(written, "share")
    except InputError:
        raise refusal from None
    if unit not in units:
        raise refusal
    return number
