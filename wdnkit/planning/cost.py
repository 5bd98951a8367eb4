"""A bill of quantities for a network, priced from the user's table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from wdnkit.choices import Choice, UnitSystem
from wdnkit.errors import InputError, Notice, listing
from wdnkit.network.materials import material_name
from wdnkit.network.model import Network

_SAME_SIZE_SHARE = 0.02  # so that 6 in matches 150 mm
_DIAMETER_DECIMALS = 2  # of a millimetre, so that rounding in a change of units does not split one size in two
_MOST_NAMED = 8  # keeps a notice to a line or two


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
_COUNT_KEYS = {Item.VALVE.value: "valves", Item.HYDRANT.value: "hydrants", Item.CONNECTION.value: "connections"}


def _in_words(name: str, diameter_mm: float, material: str) -> str:
    words = []
    if not math.isnan(diameter_mm):
        words.append(f"{diameter_mm:g} mm")
    if material:
        words.append(material)
    words.append(name)
    return " ".join(words)


class Price(NamedTuple):
    """For a metre of pipe or of labour, or for one of anything else. No diameter or material means any.

    `wording` is the item as the table has it, and `place` is its file and line. `bore_mm` is the internal diameter
    where the table has two. `assumes_metre` is set if the table does not say what length the price is for.
    """

    item: str
    cost: float
    diameter_mm: float = math.nan
    material: str = ""
    wording: str = ""
    place: str = ""
    bore_mm: float = math.nan
    assumes_metre: bool = False

    def description(self) -> str:
        words = _in_words(self.wording or self.item, self.diameter_mm, self.material)
        return f"{words} ({self.place})" if self.place else words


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
        return _in_words(self.item, self.diameter_mm, self.material)


class _Match(NamedTuple):
    """The price of a row of the bill. With none, `undecided` are those that it says too little to choose among."""

    row: _BillRow
    price: Price | None
    undecided: Sequence[Price] = ()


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
    prices = _by_bore_if_the_model_is(network, prices)
    rows = [
        *_rows_by_pipe(network, Item.PIPE),
        *_valve_rows(network, valves),
        _BillRow(Item.HYDRANT.value, hydrants),
        _BillRow(Item.CONNECTION.value, connections),
        _BillRow(Item.PUMP.value, len(network.pumps)),
        _BillRow(Item.TANK.value, len(network.tanks)),
        *_labour_rows(network, prices),
    ]
    rows = [row for row in rows if row.quantity != 0]
    matches = _match_all(rows, prices)

    items = pd.DataFrame(rows, columns=_BillRow._fields)
    items = items.reindex(columns=["item", "diameter_mm", "material", "quantity", "unit"])
    items["unit_cost"] = [match.price.cost if match.price else math.nan for match in matches]
    items["cost"] = items.quantity * items.unit_cost
    notices = (
        *_unpriced_notices(matches),
        *_metre_notices(network, matches),
        *_assumption_notices(matches),
        *_unused_notices(matches, prices),
    )
    return Estimate(items, float(items.cost.sum()), notices)


# The bill


def _rows_by_pipe(network: Network, item: Item) -> list[_BillRow]:
    """A row for each diameter and material."""
    pipes = network.pipes
    diameters_mm = pipes.diameter_mm.round(_DIAMETER_DECIMALS)
    lengths_m = pipes.groupby([diameters_mm, "material"]).length_m.sum()
    return [
        _BillRow(item.value, length_m, unit="m", diameter_mm=diameter_mm, material=material)
        for (diameter_mm, material), length_m in lengths_m.items()
    ]


def _labour_rows(network: Network, prices: Sequence[Price]) -> list[_BillRow]:
    """None if labour has no price, and one for all the pipes unless its prices tell them apart."""
    labour_prices = [price for price in prices if price.item == Item.LABOUR]
    if not labour_prices:
        return []
    if any(price.material or not math.isnan(price.diameter_mm) for price in labour_prices):
        return _rows_by_pipe(network, Item.LABOUR)
    return [_BillRow(Item.LABOUR.value, network.pipes.length_m.sum(), unit="m")]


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


# Choosing a price


def _by_bore_if_the_model_is(network: Network, prices: Sequence[Price]) -> Sequence[Price]:
    """A sized model has internal diameters, and a drawn one often nominal ones. Whichever prices more pipe is used."""
    if all(math.isnan(price.bore_mm) for price in prices):
        return prices
    by_bore = [price if math.isnan(price.bore_mm) else price._replace(diameter_mm=price.bore_mm) for price in prices]
    rows = _rows_by_pipe(network, Item.PIPE)

    def length_priced_m(table: Sequence[Price]) -> float:
        return sum(row.quantity for row in rows if any(_fits(price, row) for price in table))

    return by_bore if length_priced_m(by_bore) >= length_priced_m(prices) else prices


def _match_all(rows: Sequence[_BillRow], prices: Sequence[Price]) -> list[_Match]:
    """Refuses every clash of prices at once."""
    matches = []
    clashes: dict[str, Notice] = {}
    for row in rows:
        best = _best_prices(row, prices)
        rivals = _rivals(row, best)
        if rivals:
            named = " and ".join(price.description() for price in rivals)
            message = (
                f"more than one price fits the {row.description()}: {named}. "
                "Keep one, add them into one row, or tell them apart by diameter or material."
            )
            clashes.setdefault(named, Notice("two_prices", "error", message))
        elif len({price.cost for price in best}) == 1:
            matches.append(_Match(row, best[0]))
        else:
            matches.append(_Match(row, None, undecided=best))
    if clashes:
        raise InputError(list(clashes.values()))
    return matches


def _best_prices(row: _BillRow, prices: Sequence[Price]) -> list[Price]:
    """The prices that fit, less those that another fits more closely."""
    fitting = [price for price in prices if _fits(price, row)]
    # Where the row has no size or no material, a price that names one is a guess, and so a last resort.
    fewest_guesses = min((len(_guesses(price, row)) for price in fitting), default=0)
    fitting = [price for price in fitting if len(_guesses(price, row)) == fewest_guesses]
    return [price for price in fitting if not any(_fits_more_closely(other, price, row) for other in fitting)]


def _fits(price: Price, row: _BillRow) -> bool:
    if price.item != row.item:
        return False
    if price.material and row.material and material_name(price.material) != material_name(row.material):
        return False
    if math.isnan(price.diameter_mm) or math.isnan(row.diameter_mm):
        return True
    return abs(price.diameter_mm / row.diameter_mm - 1) <= _SAME_SIZE_SHARE


def _guesses(price: Price, row: _BillRow) -> dict[str, float | str]:
    """What the price names and the row does not."""
    guesses: dict[str, float | str] = {}
    if math.isnan(row.diameter_mm) and not math.isnan(price.diameter_mm):
        guesses["diameter"] = price.diameter_mm
    if price.material and not row.material:
        guesses["material"] = material_name(price.material)
    return guesses


def _fits_more_closely(price: Price, other: Price, row: _BillRow) -> bool:
    """Closer in size or in material, and no further off in either."""
    size_gap, material_gap = _gaps(price, row)
    other_size_gap, other_material_gap = _gaps(other, row)
    is_no_further = size_gap <= other_size_gap and material_gap <= other_material_gap
    return is_no_further and (size_gap < other_size_gap or material_gap < other_material_gap)


def _gaps(price: Price, row: _BillRow) -> tuple[float, float]:
    """In size and in material. A gap is infinite where either leaves that open."""
    size_gap_mm = abs(price.diameter_mm - row.diameter_mm)
    if math.isnan(size_gap_mm):
        size_gap_mm = math.inf
    material_gap = 0.0 if price.material and row.material else math.inf
    return size_gap_mm, material_gap


def _rivals(row: _BillRow, best: Sequence[Price]) -> list[Price]:
    """Prices that would still clash if the row's size and material were known. A row typed twice is no clash."""
    for price in best:
        alike = [other for other in best if _guesses(other, row) == _guesses(price, row)]
        if len({(other.wording, other.cost) for other in alike}) > 1:
            return alike
    return []


# Notices


def _unpriced_notices(matches: Sequence[_Match]) -> list[Notice]:
    notices = []
    lacking = [match.row.description() for match in matches if not match.price and not match.undecided]
    if lacking:
        message = f"The cost leaves out what the price table lacks: {listing(lacking, _MOST_NAMED)}."
        notices.append(Notice("no_price", "warning", message))
    for match in matches:
        if match.undecided:
            unknown = " or ".join(_guesses(match.undecided[0], match.row))
            message = (
                f"The cost leaves out the {match.row.description()}, which has no {unknown} to choose among "
                f"{_named(match.undecided)}. Add a price with no {unknown}."
            )
            notices.append(Notice("no_price", "warning", message))
    return notices


def _metre_notices(network: Network, matches: Sequence[_Match]) -> list[Notice]:
    by_metre = [match.price for match in matches if match.price and match.price.assumes_metre]
    if not by_metre or network.display().system != UnitSystem.US:
        return []
    message = (
        f"The model is in feet, but the price of {_named(by_metre)} names no length, and is taken by the metre. "
        'Head its column "cost_per_ft" or "cost_per_m".'
    )
    return [Notice("assumed_units", "warning", message)]


def _assumption_notices(matches: Sequence[_Match]) -> list[Notice]:
    guessed = [match.price for match in matches if match.price and _guesses(match.price, match.row)]
    if not guessed:
        return []
    message = f"Where an item has no diameter or material of its own, it is priced as {_named(guessed)}."
    return [Notice("assumed_price", "info", message)]


def _unused_notices(matches: Sequence[_Match], prices: Sequence[Price]) -> list[Notice]:
    """A list of prices may well have more sizes than one network uses, so those are only noted."""
    accounted_for = {id(price) for match in matches for price in (match.price, *match.undecided)}
    unused = [price for price in prices if id(price) not in accounted_for]
    billed_items = {match.row.item for match in matches}
    outranked = [price for price in unused if any(_fits(price, match.row) for match in matches)]
    other_sizes = [price for price in unused if price.item in billed_items and price not in outranked]

    notices = []
    if outranked:
        message = f"The cost does not use {_named(outranked)}: another price fits as well or better."
        notices.append(Notice("unused_price", "warning", message))
    for item in dict.fromkeys(price.item for price in unused if price.item not in billed_items):
        of_item = [price for price in unused if price.item == item]
        message = f"The cost does not use {_named(of_item)}: there is no {item} to price."
        if item in _COUNT_KEYS:
            message += f" Give their number as {_COUNT_KEYS[item]} in [cost]."
        notices.append(Notice("unused_price", "warning", message))
    if other_sizes:
        message = f"The cost does not use {_named(other_sizes)}: the model has none of that size or material."
        notices.append(Notice("unused_price", "info", message))
    return notices


def _named(prices: Sequence[Price]) -> str:
    return listing(dict.fromkeys(price.description() for price in prices), _MOST_NAMED)
