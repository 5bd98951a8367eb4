"""No row, column or unit of a price table or a catalogue is dropped or misread without a word."""

import shutil

import pytest
from pytest import approx

import wdnkit
from samples import FAULTS, codes
from wdnkit.formats.tables.lists import read_catalogue, read_prices
from wdnkit.planning.cost import estimate

VERDICTS = FAULTS / "verdicts"
# The model has 1,500 m of 200 mm pipe and 500 m of 300 mm.
PIPES = "item,diameter_mm,material,cost\npipe,200,,50\npipe,300,,80\n"
PIPES_COST = 1500 * 50 + 500 * 80
FOOT = 0.3048


@pytest.fixture
def priced(write):
    """The total, and the text of every notice."""

    def price(table, material="", **counts):
        network = wdnkit.read(VERDICTS / "base.inp")
        network = network.replace(pipes=network.pipes.assign(material=material))
        prices, notices = read_prices(write(table, "prices.csv"))
        cost = estimate(network, prices, **counts)
        return cost.total, " ".join(notice.message for notice in (*notices, *cost.notices))

    return price


def test_two_prices_for_a_valve_are_refused_by_row():
    with pytest.raises(wdnkit.InputError, match=r"gate valve \(prices.csv:5\) and air valve \(prices.csv:6\)"):
        wdnkit.run(VERDICTS / "cost.toml")


def test_pipe_laying_labour_is_labour(write, tmp_path):
    for name in ("base.inp", "cost.toml"):
        shutil.copy(VERDICTS / name, tmp_path)
    write((VERDICTS / "prices.csv").read_text().replace("air valve,,,150", ""), "prices.csv")
    assert wdnkit.run(tmp_path / "cost.toml").cost.total == PIPES_COST + 60_000 + 10 * 900


def test_a_plain_table_raises_no_notice(priced):
    assert priced(PIPES) == (PIPES_COST, "")


@pytest.mark.parametrize(
    ("rows", "added"),
    [
        ("Labor for pipe laying,,,30", 60_000),
        ("hydrant with valve,,,700", 1400),
        ("connection incl. pipe and labour,,,100", 300),
        ("labour,200,,10\nlabour,300,,20", 1500 * 10 + 500 * 20),
        ("labour,300,,20", 500 * 20),
        ("labour,,,10\nlabour,300,,20", 1500 * 10 + 500 * 20),
    ],
)
def test_each_row_prices_what_it_names(priced, rows, added):
    total, _ = priced(PIPES + rows, hydrants=2, connections=3)
    assert total == PIPES_COST + added


@pytest.mark.parametrize(
    "rows",
    [
        "pipe,200,,55",
        "pipe,,PVC,40",
        "trench labour,,,30\nlaying labour,,,30",
        "hydrant,150,,700\nhydrant,150,,800",
    ],
)
def test_prices_that_fit_alike_are_refused(priced, rows):
    with pytest.raises(wdnkit.InputError, match=r"prices.csv:\d\) and .*prices.csv:\d"):
        priced(PIPES + rows, material="PVC", hydrants=1)


@pytest.mark.parametrize("item", ["hydrant valve", "valve labour", "labour for valves", "pump connection"])
def test_an_item_that_could_be_either_is_refused(priced, item):
    with pytest.raises(wdnkit.InputError, match="could be"):
        priced(f"{PIPES}{item},,,5")


@pytest.mark.parametrize("row", ["pipe,250,,60", "pipe fittings,,,9", "tank,,,9000", "hydrant,,,700", "pipe,200,,50"])
def test_a_row_that_is_not_used_is_named(priced, row):
    total, said = priced(PIPES + row)
    assert total == PIPES_COST
    assert "does not use" in said
    assert "prices.csv:4" in said


def test_a_count_cannot_choose_between_sizes(priced):
    total, said = priced(f"{PIPES}valve,200,,500\nvalve,300,,900", valves=4)
    assert total == PIPES_COST
    assert all(words in said for words in ("leaves out the valve", "prices.csv:4", "prices.csv:5"))


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        ("Cost ($/100 ft)", 100 * FOOT),
        ('"Cost ($ per 1,000 ft)"', 1000 * FOOT),
        ("Cost ($/LF)", FOOT),
        ("Price (USD per linear foot)", FOOT),
        ("cost_per_ft", FOOT),
        ("Rate (EUR/km)", 1000),
        ("Cost (EUR)", 1),
    ],
)
def test_the_heading_gives_the_length_priced(priced, write, heading, metres):
    table = f"diameter_mm,{heading}\n200,50\n300,80\n"
    assert priced(table) == (approx(PIPES_COST / metres), "")
    catalogue, _ = read_catalogue(write(table, "sizes.csv"), "H-W")
    assert catalogue.cost_per_m[0] == approx(50 / metres)


@pytest.mark.parametrize("heading", ["Cost ($/in/ft)", "Cost ($/tonne)", "Cost ($/each)", "cost_per_m2", "cost_per_m3"])
def test_a_price_of_pipe_by_anything_but_length_is_refused(priced, heading):
    with pytest.raises(wdnkit.InputError, match="priced by length"):
        priced(f"diameter_mm,{heading}\n200,50\n")


def test_a_column_of_units_takes_effect(priced):
    table = "item,diameter_mm,unit,cost\npipe,200,LF,50\npipe,300,km,80\nvalve,,each,7\n"
    assert priced(table, valves=1) == (approx(1500 * 50 / FOOT + 40 + 7), "")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("diameter_mm,cost,installed\n200,50,90\n", '"installed"'),
        ("diameter_mm,cost,quantity\n200,50,90\n", '"quantity"'),
        ("diameter_in,cost\n8,50\n", "by the metre"),
        ("diameter_mm,Cost (k$/km)\n200,50\n", "taken as written"),
        ("item,diameter_mm,cost\nvalve,300,900\n,200,600\n", "has no item"),
        ("name,diameter_mm,cost\nDN200,200,50\ngate valve,,900\n", "price of valve"),
    ],
)
def test_what_is_assumed_or_unread_is_said(priced, table, words):
    assert words in priced(table)[1]


def test_a_catalogue_says_which_rows_it_leaves_out(write):
    table = f"{PIPES}pipe laying labour,200,,3\nvalve,,,900\nelbow,200,,1\npipe,300,,70\n"
    catalogue, notices = read_catalogue(write(table, "sizes.csv"), "H-W")
    assert catalogue.cost_per_m.tolist() == [50, 80, 70]
    assert [notice.line for notice in notices] == [4, 5, 6, 7]


def test_a_size_that_is_never_worth_buying_is_named(write):
    catalogue = write("diameter_mm,cost_per_m\n100,30\n150,20\n300,50\n", "sizes.csv")
    assert "unused_size" in codes(wdnkit.size(VERDICTS / "base.inp", catalogue, scenarios=["average"], evaluations=20))
