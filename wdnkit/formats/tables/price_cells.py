"""What a row of prices is for, and how much of it the price buys."""

from __future__ import annotations

import math
import re

from wdnkit import units
from wdnkit.formats.tables.headers import Heading, names_a_unit
from wdnkit.formats.tables.table import Record, Table
from wdnkit.planning.cost import Item

_PRICED_BY_LENGTH = (Item.PIPE, Item.LABOUR)
_UNIT_HEADINGS = ("unit", "units", "per", "uom", "unit of measure")

# In "hydrant with valve" and "pipe incl. labour", what follows such a word is not what is priced.
_QUALIFIER = re.compile(r"\b(?:with|without|incl\w*|excl\w*|inc|for|and|plus|to|on|at)\b|[&+]")
_PER = re.compile(r"/|\bper\b")
_ALONG = re.compile(r"\b(?:linear|lineal|lin|running|run)\b\.?")
_NUMBER_THEN_UNIT = re.compile(r"(?P<number>[1-9]\d{0,2}(?:,000)+|[1-9]\d*(?:\.\d+)?)?\s*(?P<unit>.*?)\.?")
_TRADE_LENGTHS = {"lf": "ft", "l.f": "ft", "lft": "ft", "rft": "ft", "lm": "m", "rm": "m", "rmt": "m"}
_EACH = ("each", "ea", "no", "nr", "nos", "pc", "pcs", "piece", "set", "un", "und")
_ANY_UNIT = ("", "unit", "item")  # a metre of what is priced by length, and one of anything else
_COST_PER = re.compile(r"(?:unit )?(?:cost|price|rate) ?(?:per |/) ?(?P<length>.+)")
_LENGTH_IN_WORDS = re.compile(r"(?:/|\bper\b)(?P<per>[^()\[\];/]+)|[(\[,](?=(?P<alone>[a-z. ]+)(?:[)\]]|$))")
_MOST_WORDS_IN_A_LENGTH = 3  # "100 linear ft"
_MANY_OF_A_CURRENCY = re.compile(r"000|thousand|million|lakh|crore|^[km]\s?(?:[$€£]|usd|eur|gbp)|[$€£]\s?[km]$")


def items_named(wording: str) -> list[Item]:
    """What the words may be a price for: one item, unless they are unknown or ambiguous.

    >>> [item.value for item in items_named("Pipe laying labor") + items_named("hydrant with valve")]
    ['labour', 'hydrant']
    """
    text = wording.casefold().replace("labor", "labour")
    subject = _QUALIFIER.split(text)[0]
    named = [item for item in Item if item.value in subject] or [item for item in Item if item.value in text]
    if named == [Item.PIPE, Item.LABOUR]:
        return [Item.LABOUR]
    if named == [Item.LABOUR] and any(item.value in text for item in Item if item not in _PRICED_BY_LENGTH):
        return [item for item in Item if item.value in text]  # "labour for valves" is not by the metre of pipe
    return named


def find_unit_column(table: Table) -> None:
    """Gives a column that says what each price is per the meaning "per", which only a table of prices has."""
    for column, heading in enumerate(table.headings):
        if heading.text.casefold() in _UNIT_HEADINGS:
            table.columns.setdefault("per", column)


def find_cost_column(table: Table) -> None:
    """Knows a heading by the length that it names, as in "cost_per_100_ft" and "Cost per lin. ft"."""
    for column, heading in enumerate(table.headings):
        found = _COST_PER.fullmatch(heading.text.casefold().replace("_", " "))
        if found and _metres_in(found["length"]) and not table.has("cost"):
            table.headings[column] = Heading(heading.text, "cost", f"per {found['length']}")
            table.columns["cost"] = column


def metres_named(wording: str) -> float | None:
    """The length that a row's words say its price is for.

    >>> [metres_named(wording) for wording in ("pipe (per ft)", "pipe, $/km laid", "pipe (6 m lengths)")]
    [0.3048, 1000.0, None]
    """
    for found in _LENGTH_IN_WORDS.finditer(wording.casefold()):
        words = (found["per"] or found["alone"]).replace(", ", " ").split()
        for number in range(_MOST_WORDS_IN_A_LENGTH, 0, -1):
            length_m = _metres_in(" ".join(words[:number]))
            if length_m and length_m >= units.FOOT:  # anything less is a diameter
                return length_m
    return None


def assumes_metre(record: Record, item: Item, wording: str) -> bool:
    """Whether the price is by length, and nothing says which."""
    named = (_after_per(record.text("per")), _per_in_heading(record.table))
    return item in _PRICED_BY_LENGTH and all(per in _ANY_UNIT for per in named) and not metres_named(wording)


def unit_cost(record: Record, item: Item, wording: str) -> float:
    """For a metre of pipe or of labour, or for one of anything else. NaN, once logged, if it cannot be read."""
    cost = record.number("cost")
    if cost is None or cost < 0:
        record.complain("cost", "a price of zero or more is needed")
        return math.nan
    if item in _PRICED_BY_LENGTH:
        return cost / _metres_priced(record, item, wording)
    own = _after_per(record.text("per"))
    if own not in (*_EACH, *_ANY_UNIT, item.value):
        record.complain("per", f'a {item} is priced each, and not by "{own}". Give the price of one')
    return cost


def doubt_about_heading(table: Table) -> str:
    """What may be misread in the heading of the prices, or nothing."""
    heading = table.heading("cost")
    currency = _PER.split(heading.unit.casefold())[0].strip()
    if not _metres_in(currency) and _MANY_OF_A_CURRENCY.search(currency):
        return f'the prices under "{heading.text}" are taken as written, so every cost is in "{currency}" too.'
    return ""


def diameters_are_in_inches(table: Table) -> bool:
    unit = table.unit("diameter")
    return units.is_unit(unit, "length") and units.factor(unit, "length") == units.INCH


def _metres_priced(record: Record, item: Item, wording: str) -> float:
    """The row or the heading may name the length that a price is for: "km", "cost_per_ft", "Cost ($/100 ft)"."""
    lengths_m = []
    for meaning, per in (("per", _after_per(record.text("per"))), ("cost", _per_in_heading(record.table))):
        if per in _ANY_UNIT:
            continue
        length_m = _metres_in(per)
        if length_m is None:
            record.complain(meaning, f'{item} is priced by length, and "{per}" is none. Write it like "m" or "100 ft"')
            return math.nan
        lengths_m.append(length_m)
    in_words_m = metres_named(wording)
    if not lengths_m:
        return in_words_m or 1.0
    if in_words_m and not math.isclose(in_words_m, lengths_m[0]):
        message = f'"{wording}" names another length than the columns do. The price is taken as for {lengths_m[0]:g} m.'
        record.log.warn("assumed_units", message)
    if not math.isclose(lengths_m[0], lengths_m[-1]):
        record.complain("per", f'the length is not that of "{record.table.heading("cost").text}". Keep one of them')
    return lengths_m[0]


def _per_in_heading(table: Table) -> str:
    """Empty if the heading has only a currency."""
    heading = table.heading("cost")
    unit = heading.unit.casefold().replace("_", " ")
    says_per = _PER.search(heading.text.casefold().replace("_", " "))
    if _PER.search(unit) or _metres_in(unit):
        return _after_per(unit)
    if says_per and names_a_unit(heading.unit):
        return unit
    return ""


def _after_per(text: str) -> str:
    """All that follows the first "per", so that "$/in/ft" is not taken for "$/ft"."""
    return _PER.split(text.casefold(), maxsplit=1)[-1].strip(" .")


def _metres_in(text: str) -> float | None:
    """The length that "ft", "100 ft" or "linear metre" stands for. None if it is no length."""
    match = _NUMBER_THEN_UNIT.fullmatch(_ALONG.sub("", text).strip())
    if match is None:
        return None
    unit = _TRADE_LENGTHS.get(match["unit"], match["unit"])
    if not units.is_unit(unit, "length"):
        return None
    number = float((match["number"] or "1").replace(",", ""))
    return number * units.factor(unit, "length")
