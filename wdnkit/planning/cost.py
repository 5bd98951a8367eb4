"""A bill of quantities for a network, priced from the user's table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from wdnkit.choices import Choice
from wdnkit.errors import Notice, listing
from wdnkit.network.materials import material_name
from wdnkit.network.model import Network

_SAME_SIZE_SHARE = 0.02  # so that 6 in matches 150 mm
_DIAMETER_DECIMALS = 2  # of a millimetre, so that rounding in a change of units does not split one size in two
_MOST_UNPRICED_NAMED = 8  # keeps the notice to a line or two


class Item(Choice):
    """What a price can be for."""

    PIPE = "pipe"
    VALVE = "valve"
    HYDRANT = "hydrant"
    CONNECTION = "connection"
    PUMP = "pump"
    TANK = "tank"
    LABOUR = "labour"


ITEMS = tuple(item.value for item in Item)


class Price(NamedTuple):
    """For a metre of pipe or of labour, or for one of anything else. No diameter or material means any."""

    item: str
    cost: float
    diameter_mm: float = math.nan
    material: str = ""


@dataclass(frozen=True, eq=False)
class Estimate:
    """`total` leaves out the items that have no price, which a notice names."""

    items: pd.DataFrame
    total: float
    notices: tuple[Notice, ...] = ()


class _BillRow(NamedTuple):
    item: str
    quantity: float
    unit: str = "each"
    diameter_mm: float = math.nan
    material: str = ""

    def description(self) -> str:
        words = []
        if self.diameter_mm > 0:
            words.append(f"{self.diameter_mm:g} mm")
        if self.material:
            words.append(self.material)
        words.append(self.item)
        return " ".join(words)


def estimate(
    network: Network,
    prices: Sequence[Price],
    *,
    valves: int | None = None,
    hydrants: int | None = None,
    connections: int = 0,
) -> Estimate:
    """Valves and hydrants are counted from the model unless their number is given."""
    if hydrants is None:
        hydrants = network.junctions.hydrant.sum()
    rows = [
        *_pipe_rows(network),
        *_valve_rows(network, valves),
        _BillRow(Item.HYDRANT.value, hydrants),
        _BillRow(Item.CONNECTION.value, connections),
        _BillRow(Item.PUMP.value, len(network.pumps)),
        _BillRow(Item.TANK.value, len(network.tanks)),
    ]
    if any(price.item == Item.LABOUR for price in prices):
        rows.append(_BillRow(Item.LABOUR.value, network.pipes.length_m.sum(), unit="m"))
    rows = [row for row in rows if row.quantity != 0]

    items = pd.DataFrame(rows, columns=_BillRow._fields)
    items = items.reindex(columns=["item", "diameter_mm", "material", "quantity", "unit"])
    items["unit_cost"] = [_unit_cost(row, prices) for row in rows]
    items["cost"] = items.quantity * items.unit_cost
    total = float(items.cost.sum())

    unpriced = [row.description() for row, cost in zip(rows, items.cost) if math.isnan(cost)]
    if not unpriced:
        return Estimate(items, total)
    message = f"The cost leaves out what the price table lacks: {listing(unpriced, _MOST_UNPRICED_NAMED)}."
    return Estimate(items, total, notices=(Notice("no_price", "warning", message),))


def _pipe_rows(network: Network) -> list[_BillRow]:
    """A row for each diameter and material."""
    pipes = network.pipes
    diameters_mm = pipes.diameter_mm.round(_DIAMETER_DECIMALS)
    lengths_m = pipes.groupby([diameters_mm, "material"]).length_m.sum()
    return [
        _BillRow(Item.PIPE.value, length_m, unit="m", diameter_mm=diameter_mm, material=material)
        for (diameter_mm, material), length_m in lengths_m.items()
    ]


def _valve_rows(network: Network, count: int | None) -> list[_BillRow]:
    """One row if the count is given, and otherwise a row for each diameter of the network's valves."""
    if count is not None:
        return [_BillRow(Item.VALVE.value, count)]

    # An isolation valve with no diameter of its own has that of its pipe.
    isolation_valves = network.isolation_valves
    own_mm = isolation_valves.diameter_mm
    pipe_mm = network.pipes.diameter_mm.reindex(isolation_valves["pipe"]).to_numpy()
    isolation_mm = own_mm.where(own_mm.notna(), pipe_mm)

    diameters_mm = pd.Series([*isolation_mm, *network.valves.diameter_mm], dtype=float)
    counts = diameters_mm.round(_DIAMETER_DECIMALS).value_counts(dropna=False).sort_index()
    return [_BillRow(Item.VALVE.value, number, diameter_mm=diameter_mm) for diameter_mm, number in counts.items()]


def _unit_cost(row: _BillRow, prices: Sequence[Price]) -> float:
    """The most specific price that fits, or NaN if none does."""
    same_size = [price for price in prices if price.item == row.item and _fits_size(price, row.diameter_mm)]
    fitting = [price for price in same_size if _fits_material(price, row.material)]

    # A pipe with no material fits a price that names one, if there is no other.
    if not row.material and len(same_size) == 1:
        fitting = same_size

    # An item of unknown size cannot choose between sizes that cost different amounts.
    costs = {price.cost for price in fitting}
    if math.isnan(row.diameter_mm) and len(costs) > 1:
        fitting = [price for price in fitting if math.isnan(price.diameter_mm)]

    if not fitting:
        return math.nan
    best = min(fitting, key=lambda price: _preference(price, row.diameter_mm))
    return best.cost


def _fits_size(price: Price, diameter_mm: float) -> bool:
    if math.isnan(price.diameter_mm) or math.isnan(diameter_mm):
        return True
    return abs(price.diameter_mm / diameter_mm - 1) <= _SAME_SIZE_SHARE


def _fits_material(price: Price, material: str) -> bool:
    if not price.material:
        return True
    return material_name(price.material) == material_name(material)


def _preference(price: Price, diameter_mm: float) -> tuple[float, bool, float]:
    """A sort key: the nearest size first, then a price that names its material, then the cheapest."""
    both_have_a_size = price.diameter_mm > 0 and diameter_mm > 0
    size_gap_mm = abs(price.diameter_mm - diameter_mm) if both_have_a_size else math.inf
    is_for_any_material = not price.material
    return size_gap_mm, is_for_any_material, price.cost
