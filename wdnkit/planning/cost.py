"""A bill of quantities for a network, priced from the user's table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from wdnkit.errors import Notice, listing
from wdnkit.network.materials import material_name
from wdnkit.network.model import Network

ITEMS = ("pipe", "valve", "hydrant", "connection", "pump", "tank", "labour")
_SAME_SIZE = 0.02  # so that 6 in matches 150 mm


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


def _price(prices: Sequence[Price], item: str, diameter_mm: float, material: str) -> float:
    """The most specific row that fits. A pipe with no material fits a row that names one, if only one does."""
    sized = [
        price
        for price in prices
        if price.item == item
        and (math.isnan(price.diameter_mm) or not abs(price.diameter_mm / diameter_mm - 1) > _SAME_SIZE)
    ]
    fitting = [
        price for price in sized if not price.material or material_name(price.material) == material_name(material)
    ]
    fitting = fitting or (sized if not material and len(sized) == 1 else [])
    if math.isnan(diameter_mm) and len({price.cost for price in fitting}) > 1:
        fitting = [price for price in fitting if math.isnan(price.diameter_mm)]
    gaps = [
        (abs(p.diameter_mm - diameter_mm) if p.diameter_mm * diameter_mm > 0 else math.inf, not p.material, p.cost)
        for p in fitting
    ]
    return min(gaps)[2] if gaps else math.nan


def estimate(
    network: Network,
    prices: Sequence[Price],
    *,
    valves: int | None = None,
    hydrants: int | None = None,
    connections: int = 0,
) -> Estimate:
    """Valves and hydrants are counted from the model unless their number is given."""
    pipes, priced = network.pipes, {price.item for price in prices}
    lengths = pipes.groupby([pipes.diameter_mm.round(2), "material"]).length_m.sum()
    rows = [("pipe", diameter, material, length, "m") for (diameter, material), length in lengths.items()]
    isolating = network.isolation_valves
    on_pipes = pipes.diameter_mm.reindex(isolating["pipe"]).to_numpy()
    sizes = pd.Series(
        [*isolating.diameter_mm.where(isolating.diameter_mm.notna(), on_pipes), *network.valves.diameter_mm],
        dtype=float,
    )
    by_size = sizes.round(2).value_counts(dropna=False).sort_index().items() if valves is None else [(math.nan, valves)]
    rows += [("valve", diameter, "", number, "each") for diameter, number in by_size]
    counts = {"hydrant": network.junctions.hydrant.sum() if hydrants is None else hydrants, "connection": connections}
    counts |= {"pump": len(network.pumps), "tank": len(network.tanks)}
    rows += [(item, math.nan, "", number, "each") for item, number in counts.items()]
    rows += [("labour", math.nan, "", pipes.length_m.sum(), "m")] * ("labour" in priced)
    items = pd.DataFrame(
        [row for row in rows if row[3]], columns=["item", "diameter_mm", "material", "quantity", "unit"]
    )
    items["unit_cost"] = [_price(prices, *key) for key in zip(items["item"], items.diameter_mm, items.material)]
    items["cost"] = items.quantity * items.unit_cost
    missing = [
        " ".join(filter(None, (f"{row.diameter_mm:g} mm" * (row.diameter_mm > 0), row.material, row.item)))
        for row in items[items.cost.isna()].itertuples()
    ]
    notice = Notice("no_price", "warning", f"The cost leaves out what the price table lacks: {listing(missing, 8)}.")
    return Estimate(items, float(items.cost.sum()), (notice,) * bool(missing))
