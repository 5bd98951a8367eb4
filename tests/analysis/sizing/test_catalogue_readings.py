"""A maker's table is read as its author meant it, and what is assumed is said."""

import pytest
from pytest import approx

import wdnkit
from samples import codes
from wdnkit.formats.tables.lists import read_catalogue, read_prices
from wdnkit.planning.cost import estimate

LOOP = """[JUNCTIONS]\nA 0 5\nB 5 5\nC 3 8\nD 8 4\n[RESERVOIRS]\nR 60\n[PIPES]
P1 R A 500 150 120\nP2 A B 400 150 120\nP3 A C 300 150 120\nP4 B D 300 150 120\nP5 C D 500 150 120
[OPTIONS]\nUnits LPS\n"""
US_LOOP = LOOP.replace("150 120", "6 0.5").replace("R 60", "R 150").replace("LPS", "GPM\nHeadloss D-W")
LENGTH_M = 2000
SIZES = "diameter_mm,cost_per_m\n80,30\n100,40\n150,70\n200,100\n250,130\n300,170\n"
FOOT = 0.3048


def warnings(notices):
    return " ".join(notice.message for notice in notices if notice.severity == "warning")


@pytest.fixture
def size(write):
    def sized(catalogue, more="[scenario.average]", model=LOOP, **options):
        write(model)
        study = write(f'network = "model.inp"\n{more}', "study.toml")
        return wdnkit.size(study, write(catalogue, "sizes.csv"), **{"evaluations": 25, **options})

    return sized


@pytest.fixture
def cost(write):
    def total_and_warnings(table, model=LOOP, **counts):
        prices, notices = read_prices(write(table, "prices.csv"))
        result = estimate(wdnkit.read(write(model)), prices, **counts)
        return result.total, warnings([*notices, *result.notices])

    return total_and_warnings


def made_of(material):
    return LOOP + "[END]\n[WDNKIT]\n" + "".join(f'"material", "pipes", "P{n}", "{material}"\n' for n in range(1, 6))


@pytest.mark.parametrize("first", ["Diameter (mm)", "DN (mm)", "Nominal bore (mm)", "OD (mm)"])
@pytest.mark.parametrize("bore", ["Internal diameter (mm)", "Inside dia. (mm)", "Bore (mm)", "ID (mm)", "id_mm"])
def test_the_internal_diameter_is_the_bore(write, first, bore):
    catalogue, notices = read_catalogue(write(f"name,{first},{bore},cost\na,160,141,70\n", "sizes.csv"), "H-W")
    assert catalogue.diameter_mm.tolist() == [141]
    assert "first is used" not in warnings(notices)


@pytest.mark.parametrize(("cell", "bore"), [("141", 141), ("1", 160), ("PE160", 160)])
def test_a_bare_id_is_a_bore_only_if_it_looks_like_one(write, cell, bore):
    catalogue, _ = read_catalogue(write(f"ID,diameter_mm,cost\n{cell},160,70\n", "sizes.csv"), "H-W")
    assert catalogue.diameter_mm.tolist() == [bore]


@pytest.mark.parametrize(
    "table", ["DN (mm),cost\n160,70", "diameter_mm,SDR,cost\n160,17,70", "diameter_mm,bore_mm,cost\n160,,70"]
)
def test_a_diameter_that_may_not_be_the_bore_is_warned_of(write, table):
    assert "assumed_bore" in [notice.code for notice in read_catalogue(write(table, "sizes.csv"), "H-W")[1]]


@pytest.mark.parametrize("row", ["150,132,70", "170,150,70"])
def test_a_model_is_priced_by_either_diameter(cost, row):
    assert cost(f"diameter_mm,Internal diameter (mm),cost\n{row}") == (70 * LENGTH_M, "")


@pytest.mark.parametrize(
    ("old", "new", "c"),
    [("cast iron", "PVC", 150), ("uPVC", "PVC", 120), ("", "PVC", 120), ("", "steel", 100), ("PVC", "bamboo", 120)],
)
def test_a_new_material_brings_its_roughness(size, old, new, c):
    result = size(f"diameter_mm,cost_per_m,material\n150,70,{new}", model=made_of(old) if old else LOOP)
    assert set(result.network.pipes.roughness) == {c}
    is_changed = old != "uPVC"
    assert ("assumed_roughness" in codes(result)) == is_changed
    assert len(result.changes) == (5 if is_changed else 0)


def test_bare_columns_on_a_us_model_are_warned_of(size, cost):
    said = warnings(size("diameter_mm,cost,roughness\n150,20,0.85", model=US_LOOP).notices)
    assert "by the metre" in said
    assert "read in mm" in said
    total, said = cost("diameter_mm,cost\n150,20", US_LOOP)
    assert total == approx(20 * LENGTH_M * FOOT)
    assert "by the metre" in said
    assert cost("diameter_mm,cost_per_m\n150,20", US_LOOP)[1] == ""


def test_part_of_a_long_run_may_be_small(size):
    result = size(
        SIZES, '[limits]\nmin_velocity = {value = "0.5 m/s", severity = "error"}\n[scenario.peak_hour]', evaluations=200
    )
    assert result.feasible


def test_no_design_is_not_claimed_to_be_proved(size):
    result = size(SIZES, '[limits]\nmin_velocity = {value = "2.9 m/s", severity = "error"}\n[scenario.peak_hour]')
    assert not result.feasible
    assert "small_pipe_length" in warnings(result.notices)


@pytest.mark.parametrize("item", ["pipe bend", "Pipe bedding", "bedding for pipe", "pipe jacking", "valve box"])
def test_an_accessory_is_not_the_item(cost, write, item):
    table = f"item,diameter_mm,cost\npipe,200,100\n{item},150,5\n"
    total, said = cost(f"{table}pipe,,70", valves=1)
    assert total == 70 * LENGTH_M
    assert item in said
    assert read_catalogue(write(table, "sizes.csv"), "H-W")[0].diameter_mm.tolist() == [200]


@pytest.mark.parametrize(
    ("item", "per_m"),
    [
        ("pipe 200 mm", 0),
        ("DN200 pipe", 0),
        ("6 in pipe", 70),
        ("pipe incl. bends", 70),
        ("pipe (per ft)", 70 / FOOT),
        ("pipe 150 mm per 100 m", 0.7),
        ("pipe (LF)", 70 / FOOT),
    ],
)
def test_the_words_give_the_size_and_the_length(cost, item, per_m):
    assert cost(f"item,cost\n{item},70")[0] == approx(per_m * LENGTH_M)


def test_a_length_in_a_note_is_warned_of(cost):
    assert "per ft" in cost("item,cost,note\npipe,70,per ft")[1]


@pytest.mark.parametrize(("heading", "metres"), [("cost_per_100_ft", 100 * FOOT), ("cost per lin. ft", FOOT)])
def test_a_heading_is_known_by_its_length(cost, heading, metres):
    assert cost(f"item,diameter_mm,{heading}\npipe,150,70") == (approx(70 * LENGTH_M / metres), "")


def test_a_refusal_names_the_heading(cost):
    with pytest.raises(wdnkit.InputError, match=r'item and cost.*"outlay" is not known'):
        cost("item,diameter_mm,outlay\npipe,150,70")


def test_limits_and_rows_that_tell_materials_apart_raise_no_warning(size):
    limits = '[limits]\nmax_velocity = [{value = "0.5 m/s", material = "%s"}]\n[scenario.average]'
    catalogue = "diameter_mm,cost_per_m,material\n150,70,PVC\n150,90,ductile iron"
    assert warnings(size(catalogue, limits % "PVC").notices) == ""
    assert "selects no" in warnings(size(catalogue, limits % "copper").notices)


def test_an_empty_list_of_pipes_is_warned_of(size):
    assert "is empty" in warnings(size(SIZES, "[scenario.average]\n[size]\npipes = []").notices)
    assert "is empty" in warnings(size(SIZES, pipes="").notices)


def test_an_empty_list_of_pipes_on_the_command_line_is_warned_of(write, cli):
    ran = cli("size", write(LOOP), "--pipes", "", "--evaluations", "25")
    assert "is empty" in ran.out + ran.err


def test_a_limit_on_small_pipes_that_shapes_the_design_is_not_called_idle(size):
    result = size(SIZES, '[limits]\nsmall_pipe_length = {severity = "error"}\n[scenario.average]')
    assert "selects no" not in warnings(result.notices)
