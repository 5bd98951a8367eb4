"""Upgrades: what is relaid, what is left alone, and what is said of the rest."""

import pytest
from pytest import approx

import wdnkit
from samples import codes, hazen_williams
from wdnkit.analysis.sizing import upgrade_search

PRICES = {100: 10, 150: 17, 200: 26, 250: 40}
MIN_PRESSURE = 'min_pressure = "30 m"'


def model(junctions, pipes, more="", units="LPS"):
    """A reservoir R at 50 m. Each pipe is its label, its ends, its length and its diameter, and has a C of 130."""
    rows = "\n".join(f"{pipe} 130" for pipe in pipes)
    return f"[JUNCTIONS]\n{junctions}\n[RESERVOIRS]\nR 50\n[PIPES]\n{rows}\n{more}\n[OPTIONS]\nUNITS {units}\n"


# 15 L/s loses 38 m in a kilometre of 100 mm, and 5 m in one of 150 mm. END has 20 m to lose.
FEED = "FEED R TEE 100 250"
NARROW = "NARROW TEE END 1000 100"
HILLSIDE = model("TEE 0 0\nEND 0 15\nHILL 25 5", [FEED, NARROW, "UP TEE HILL 2000 100"])


@pytest.fixture
def upgrade(write):
    rows = "".join(f"{size},{price}\n" for size, price in PRICES.items())
    catalogue = write(f"diameter_mm,cost_per_m\n{rows}", "sizes.csv")

    def run(text, limits=MIN_PRESSURE, more="", **options):
        write(text)
        study = f'network = "model.inp"\nrules = "none"\n[limits]\n{limits}\n[scenario.average]\n{more}'
        return wdnkit.size(write(study, "study.toml"), catalogue, **{"upgrade": True, "evaluations": 200, **options})

    return run


def relaid(result):
    return result.changes.diameter_mm.to_dict()


def left(result):
    return {one.cause: set(one.elements) for one in result.unmended}


def test_the_narrow_pipe_is_mended_and_nothing_is_spent_on_the_hill(upgrade, tmp_path):
    assert hazen_williams(15, 1000, 150, 130) + 1 < 20 < hazen_williams(15, 1000, 100, 130)
    result = upgrade(HILLSIDE, out=tmp_path / "sized.inp")
    assert relaid(result) == {"NARROW": 150}
    assert result.cost == 17_000
    assert (result.feasible, result.status) == (False, "partly_mended")
    assert left(result) == {"high_ground": {"HILL"}}
    text = wdnkit.summary(result)
    assert text.startswith("PARTLY MENDED")
    assert "min_pressure at junction HILL in average" in text
    assert wdnkit.read(tmp_path / "sized.inp").pipes.diameter_mm["NARROW"] == 150


def test_the_command_fails_a_partial_mend_and_names_what_is_left(upgrade, cli, tmp_path):
    upgrade(HILLSIDE)
    ran = cli("size", tmp_path / "study.toml", "--upgrade", "--each-pipe", "--evaluations", "20", "--json")
    assert (ran.status, ran.json["feasible"], ran.json["status"]) == (3, False, "partly_mended")
    assert [(one["cause"], one["elements"]) for one in ran.json["unmended"]] == [("high_ground", ["HILL"])]


def test_a_waived_finding_is_not_sized_for_and_does_not_fail(upgrade):
    waiver = '[[waive]]\nrule = "min_pressure"\nelements = [{}]\nreason = "Boosted"'
    result = upgrade(HILLSIDE, more=waiver.format('"HILL"'))
    assert (result.status, relaid(result)) == ("feasible", {"NARROW": 150})
    assert upgrade(HILLSIDE, more=waiver.format('"HILL", "junction END"')).cost == 0


def test_a_pipe_whose_minimum_size_is_waived_stays(upgrade):
    limit = 'min_diameter = { value = "150 mm", severity = "error" }'
    result = upgrade(HILLSIDE, limit, '[[waive]]\nrule = "min_diameter"\nelements = ["UP"]\nreason = "Private"')
    assert (result.status, relaid(result)) == ("feasible", {"NARROW": 150})


def test_a_main_that_loses_little_is_not_relaid_for_the_last_centimetres(upgrade):
    assert hazen_williams(2, 5000, 250, 130) < 0.3 < hazen_williams(2, 5000, 150, 130) < 0.3 * 5
    result = upgrade(model("END 19.7 2", ["LONG R END 5000 150"]))
    assert (result.status, result.cost) == ("not_feasible", 0)
    assert left(result) == {"out_of_proportion": {"END"}}


def test_over_pressure_is_named_and_does_not_stop_the_mend(upgrade):
    text = model("TEE 0 0\nEND 0 15\nDELL -40 1", [FEED, NARROW, "DOWN TEE DELL 100 100"])
    result = upgrade(text, f'{MIN_PRESSURE}\nmax_pressure = "80 m"')
    assert relaid(result) == {"NARROW": 150}
    assert left(result) == {"over_pressure": {"DELL"}}


def test_a_mend_that_would_drain_the_hill_is_not_made(upgrade, tmp_path):
    # A wider SPILL mends its gradient, but draws more past the hill into the low reservoir.
    pipes = ["FEED R HILL 1000 250", "SPILL HILL MID 100 100", "OUT MID LOW 1000 150"]
    text = model("HILL 25 1\nMID 0 0", pipes, "[RESERVOIRS]\nLOW 30")
    result = upgrade(text, f'{MIN_PRESSURE}\nmax_gradient = "30 m/km"')
    before = wdnkit.solve(tmp_path / "model.inp").nodes.pressure_m["HILL"]
    assert wdnkit.solve(result.network).nodes.pressure_m["HILL"] > before - 0.025
    assert left(result) == {"high_ground": {"HILL"}, "out_of_proportion": {"SPILL"}}


def test_a_closed_pipe_is_named(upgrade):
    text = model("TEE 0 0\nEND 0 15\nFAR 0 1", [FEED, NARROW, "GATE TEE FAR 10 100"], "[STATUS]\nGATE CLOSED")
    result = upgrade(text)
    assert relaid(result) == {"NARROW": 150}
    assert left(result) == {"closed_link": {"FAR"}}
    assert "GATE" in result.unmended[0].reason


def test_money_spent_for_want_of_a_pump_is_said_to_be_and_the_line_given_saves_it(upgrade):
    pump = "[RESERVOIRS]\nWELL 0\n[PUMPS]\nBOOST WELL END HEAD C\n[CURVES]\nC 10 45\n[STATUS]\nBOOST CLOSED"
    text = model("TEE 0 0\nEND 0 15", [FEED, NARROW], pump)
    result = upgrade(text)
    assert result.cost == 17_000
    assert [(one.pump, one.scenarios, one.cost) for one in result.idle_pumps] == [("BOOST", ("average",), 0)]
    assert 'open = ["BOOST"] under [scenario.average]' in wdnkit.summary(result)
    assert upgrade(text, more='open = ["BOOST"]').cost == 0


def test_a_street_keeps_one_size_unless_asked_otherwise(upgrade):
    assert hazen_williams(15, 400, 100, 130) + hazen_williams(15, 600, 150, 130) < 20
    text = model("J1 0 0\nJ2 0 0\nEND 0 15", ["A R J1 200 100", "B J1 J2 600 100", "C J2 END 200 100"])
    assert relaid(upgrade(text)) == {"A": 150, "B": 150, "C": 150}
    assert relaid(upgrade(text, more="[size]\neach_pipe = true")) == {"B": 150}
    assert relaid(upgrade(text, pipes=["B"])) == {"B": 150}


def test_no_large_pipe_lies_between_small_ones_across_branches(upgrade):
    mains = ["A R J1 150 100", "B J1 J2 600 100", "C J2 END 250 100"]
    text = model("J1 0 0\nJ2 0 0\nEND 0 15\nS1 0 0\nS2 0 0", [*mains, "T1 J1 S1 5 100", "T2 J2 S2 5 100"])
    assert relaid(upgrade(text)) == {"A": 150, "B": 150}
    assert relaid(upgrade(text, each_pipe=True)) == {"B": 150}


def test_each_pipe_is_said_to_be_unused_in_a_new_design(upgrade):
    assert "unused_option" in codes(upgrade(HILLSIDE, upgrade=False, each_pipe=True, evaluations=5))


def test_every_hydrant_gets_its_fire(upgrade):
    text = model("TEE 0 1\nEND 0 0\nNEAR 0 0", [FEED, NARROW, "STUB TEE NEAR 50 100"])
    result = upgrade(text, 'fire_pressure = "30 m"', "[scenario.fire]", fire_flow="15 L/s")
    assert (result.status, relaid(result)) == ("feasible", {"NARROW": 150})


def test_a_repair_that_runs_out_of_time_says_so(upgrade, monkeypatch):
    monkeypatch.setattr(upgrade_search, "_REPAIR_OVERTIME_S", -1)
    result = upgrade(HILLSIDE, time_limit=0.001)
    assert (result.status, result.stopped_by) == ("not_feasible", "time limit")
    assert left(result) == {"not_reached": {"END", "HILL"}}


def test_a_search_that_got_nowhere_is_not_plainly_feasible(upgrade):
    result = upgrade(model("TEE 0 0\nEND 0 15", [FEED, NARROW]), upgrade=False, evaluations=1)
    assert set(result.pipes.diameter_mm) == {250}
    assert result.status == "largest_sizes"
    assert wdnkit.summary(result).startswith("LARGEST SIZES")
    assert "before it got anywhere" in wdnkit.summary(result)


def test_a_model_in_us_units_gets_inch_sizes(write):
    path = write(model("END -60 500", ["P R END 3000 4"], units="GPM"))
    result = wdnkit.size(path, upgrade=True, evaluations=20, scenarios=["average"], units="si")
    inches = result.changes.diameter_mm["P"] / 25.4
    assert inches == approx(round(inches))


@pytest.mark.parametrize("more", ["", "[scenario.static]"])
def test_pressure_that_a_valley_has_at_rest_does_not_stop_the_mend(upgrade, more):
    # VALLEY has 80 m at rest. It has 42 m as the main stands, and 75 m with the least main that serves END.
    text = model("VALLEY -30 0.1\nEND 0 15", ["MAIN R VALLEY 1000 100", "UP VALLEY END 10 150"])
    result = upgrade(text, f'{MIN_PRESSURE}\nmax_pressure = "70 m"', more)
    assert relaid(result) == {"MAIN": 150}
    assert left(result) == {"over_pressure": {"VALLEY"}}


def test_a_ceiling_is_kept_where_the_mend_can_be_made_under_it(upgrade):
    pipes = ["MAIN R VALLEY 400 100", "UP VALLEY END 450 100", "SIDE VALLEY S 5 100"]
    text = model("VALLEY -30 0.1\nEND -3 15\nS 0 0", pipes)
    result = upgrade(text, f'{MIN_PRESSURE}\nmax_pressure = "70 m"', each_pipe=True)
    assert (result.status, relaid(result)) == ("feasible", {"UP": 150})


def test_a_group_of_large_pipes_does_not_lie_between_small_ones(upgrade):
    mains = ["A R J1 150 100", "B J1 J2 300 100", "C J2 J3 300 100", "D J3 END 250 100"]
    sides = ["T1 J1 S1 5 100", "T2 J2 S2 5 100", "T3 J3 S3 5 100"]
    text = model("J1 0 0\nJ2 0 0\nJ3 0 0\nEND 0 15\nS1 0 0\nS2 0 0\nS3 0 0", [*mains, *sides])
    assert relaid(upgrade(text)) == {"A": 150, "B": 150, "C": 150}
    assert relaid(upgrade(text, evaluations=1))["A"] >= 150
    assert relaid(upgrade(text, pipes=["B", "C"])) == {"B": 150, "C": 150}


def test_a_place_that_fails_at_the_peak_is_not_mended_for_the_average(upgrade):
    assert hazen_williams(15, 1000, 250, 130) < 1 < hazen_williams(30, 1000, 250, 130)
    result = upgrade(model("END 19 15", ["MAIN R END 1000 150"]), more="[scenario.peak_hour]\nfactor = 2")
    assert result.cost == 0
    assert [(one.cause, set(one.scenarios)) for one in result.unmended] == [
        ("largest_too_small", {"average", "peak_hour"})
    ]


def test_a_street_steps_down_where_its_flow_is_drawn_off(upgrade):
    text = model("WORKS 0 14\nEND 0 1", ["MAIN R WORKS 1000 100", "TAIL WORKS END 50 100"])
    assert relaid(upgrade(text)) == {"MAIN": 150}


def test_a_street_ends_at_a_closed_pipe(upgrade):
    text = model("END 0 0.9\nFAR 0 0", ["MAIN R END 1000 25", "GATE END FAR 50 25"], "[STATUS]\nGATE CLOSED")
    assert relaid(upgrade(text)) == {"MAIN": 100}


def test_ground_above_the_head_at_rest_is_high_though_an_inflow_lifts_its_zone(upgrade):
    text = model("WELL 0 -15\nHILL 21 1", ["IN WELL R 1000 100", "UP R HILL 100 100"])
    assert left(upgrade(text)) == {"high_ground": {"HILL"}}


def test_a_valve_that_is_set_too_low_is_named(upgrade):
    text = model("TEE 0 0\nOUT 0 0\nEND 0 1", [FEED, "ON OUT END 100 100"], "[VALVES]\nV TEE OUT 100 PRV 10")
    result = upgrade(text)
    assert left(result) == {"valve_setting": {"END"}}
    assert "Valve V " in result.unmended[0].reason


def test_a_hydrant_test_that_fails_on_high_pressure_says_so(upgrade):
    text = model("TEE 0 1\nDELL -22 1\nNEAR 0 1", ["FEED R TEE 100 100", "STUB R NEAR 10 100", "DOWN TEE DELL 10 100"])
    # DELL has 72 m. A fire at TEE lowers that by 4 m, but one at NEAR does not.
    result = upgrade(text, 'fire_pressure = "15 m"\nmax_pressure = "70 m"', "[scenario.fire]", fire_flow="15 L/s")
    assert left(result) == {"over_pressure": {"DELL"}}
    assert "fire_flow" in result.unmended[0].rules


def test_an_outage_that_larger_pipes_would_mend_says_how_to_size_for_it(upgrade):
    assert hazen_williams(15, 1000, 150, 130) < 20 < hazen_williams(15, 1000, 100, 130)
    twins = model("END 0 15", ["WIDE R END 1000 250", "NARROW R END 1000 100"])
    limits = f"{MIN_PRESSURE}\noutage = true"
    (unmended,) = upgrade(twins, limits).unmended
    assert "under close in a scenario" in unmended.reason
    mended = upgrade(twins, limits, '[scenario.out]\nclose = ["WIDE"]')
    assert (relaid(mended), left(mended)) == ({"NARROW": 150}, {})
