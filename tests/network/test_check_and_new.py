"""Model checks, layouts and templates."""

import pytest
from pytest import approx

import wdnkit
from reference import bundled
from samples import CLEAN, ROOT, codes, one_pipe
from wdnkit.templates import template_names

HIGH = CLEAN.replace("J1  10", "J1 110").replace("J2  12", "J2 112").replace("R1  60", "R1 160")


@pytest.mark.parametrize(
    ("model", "code"),
    [
        (CLEAN + "[JUNCTIONS]\nA 0 1\nB 0\n[PIPES]\nX A B 9 99 99", "island"),
        (CLEAN + "[JUNCTIONS]\nA 0 1\n[PIPES]\nX A J1 9 99 99 CLOSED", "closed_off"),
        (CLEAN + "[PIPES]\nX J2 J1 400 150 120", "duplicate_pipe"),
        (one_pipe(length=0.001), "zero_length"),
        (one_pipe(diameter=0.0001), "placeholder_diameter"),
        (one_pipe(diameter=6), "diameter_unit"),
        (one_pipe().replace("LPS", "GPM"), "diameter_unit"),
        (one_pipe(more="HEADLOSS D-W"), "roughness_unit"),
        (one_pipe().replace("130", "0.1"), "roughness_unit"),
        (HIGH.replace("J3  8", "J3 0"), "zero_elevation"),
        (CLEAN + "[TANKS]\nT 50 53 51 56 9 0\n[PIPES]\nX T J1 9 99 99", "odd_tank"),
        (CLEAN + "[PUMPS]\nB R1 J2 HEAD C\n[CURVES]\nC 40 1500", "odd_pump_curve"),
        (one_pipe(head=-5), "above_sources"),
        (one_pipe(0), "no_demand"),
    ],
)
def test_each_doubt_is_raised_alone(write, model, code):
    assert codes(wdnkit.check(write(model))) == {code}


def test_a_sound_model_is_described_without_doubts(cli):
    document = cli("check", bundled("Net1"), "--json", "--strict").json
    assert (document["notices"], document["loops"], document["counts"]["pipes"]) == ([], 3, 12)
    assert document["demand_lps"] == approx(1100 * 0.0630902)
    assert sum(row["length_m"] for row in document["by_diameter"]) == approx((10_530 + 10 * 5280 + 200) * 0.3048)


def test_checks_are_part_of_a_run(write):
    assert "diameter_unit" in codes(wdnkit.run(write(one_pipe(diameter=6))))


@pytest.mark.parametrize(("kind", "loops"), [("tree", 0), ("ring", 1), ("grid", 42), ("radial", 56), ("combined", 18)])
def test_layouts_are_what_they_say(kind, loops):
    description = wdnkit.check(wdnkit.layout(kind, 7, 8, demand="12 L/s")).description
    assert (description.layout, description.loops, description.demand_lps) == (kind, loops, approx(12))


@pytest.mark.parametrize("path", sorted((ROOT / "inp_templates").glob("*.inp")), ids=lambda path: path.stem)
def test_templates_are_sound_designs_ready_to_run(cli, path):
    assert cli("new", path.stem).status == 0
    for source in (f"{path.stem}.toml", path):
        result = wdnkit.run(source)
        assert result.passed
        assert (result.findings.severity == "warning").any() == (path.stem == "al_rakah")


def test_new_overwrites_nothing(cli, tmp_path):
    (tmp_path / "grid.inp").write_text("mine")
    assert cli("new", "grid").status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert cli("new", "grid", "--name", "big one", "--rows", 6, "--columns", 9).status == 0
    assert len(wdnkit.read("big one.toml").junctions) == 54


def test_every_template_is_in_the_help(cli):
    assert all(name in cli("new", "--help").out for name in template_names())


def test_a_built_pump_station_switches_on_its_tanks_level():
    station = wdnkit.Builder(duration="24 h").reservoir("R", head="0 m").junction("A").junction("B", demand="5 L/s")
    station.tank("T", elevation="30 m", level="2 m", max_level="5 m", diameter="8 m")
    station.pump("Pump", "R", "A", curve=[("20 L/s", "35 m")]).level_switch(
        "Pump", tank="T", open_below="1 m", close_above="4 m"
    )
    station.pipe("P", "A", "T", length="50 m", diameter="200 mm", roughness=130)
    run = wdnkit.simulate(station.valve("V", "A", "B", type="PRV", diameter="100 mm", setting="20 m").build())
    assert run.nodes.loc["T", ["min_pressure_m", "max_pressure_m"]].tolist() == approx([1, 4], abs=0.001)
    assert run.pressure_m["B"].tolist() == approx([20] * 25, abs=0.001)
    assert run.pump_power_kw["Pump"].min() == 0 < run.pump_power_kw["Pump"].max()
