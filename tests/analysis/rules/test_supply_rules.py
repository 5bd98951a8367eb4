"""Storage, pumps, water age and outages, on models small enough to work by hand."""

import math

import pandas as pd
import pytest
from pytest import approx

import wdnkit
from wdnkit import InputError

AREA_M2 = math.pi * 10**2 / 4
OPTIONS = "\n[OPTIONS]\nUNITS LPS\n"
FACTORS = "[factors]\nmax_day = 2\npeak_hour = 3"
FIRE = '[fire]\nflow = "20 L/s"\nduration = "2 h"'  # 144 m3


def tank_model(inflow_lps, hours=24, extra="", tank="T 50 4 1 8 10 0"):
    """A well and a tank supply 10 L/s."""
    return (
        f"[JUNCTIONS]\nW 0 {-inflow_lps}\nJ 0 10\n[TANKS]\n{tank}\n[PIPES]\nWT W T 10 200 130\n"
        f"TJ T J 100 200 130\n[TIMES]\nDURATION {hours}{OPTIONS}{extra}"
    )


def pumped(pumps, demand_lps=10, extra=""):
    """Each pump is rated at 40 m, for the flow in its curve's name."""
    lines = "\n".join(f"U{number} R J HEAD Q{flow}" for number, flow in enumerate(pumps, 1))
    curves = "\n".join(f"Q{flow} {flow} 40" for flow in {*pumps, 5, 50})
    return f"[JUNCTIONS]\nJ 0 {demand_lps}\n[RESERVOIRS]\nR 0\n[PUMPS]\n{lines}\n[CURVES]\n{curves}{OPTIONS}{extra}"


def floating(floor_m=30):
    return f"[TANKS]\nT {floor_m} 2 1 5 10 0\n[PIPES]\nTJ T J 10 400 130\n"


def gaps(checked, rule):
    return " ".join(gap.reason for gap in checked.result.not_judged if gap.subject == rule)


@pytest.mark.parametrize(("limit", "passes"), [("true", 0), ('"1 m"', 0), ('"1.2 m"', 1), ('"15 %"', 0), ('"16 %"', 1)])
def test_a_tank_falls_by_what_its_supply_lacks(check, limit, passes):
    checked = check(tank_model(9), f"tank_recovery = {limit}", scenario="extended")
    assert checked.result.passed == passes
    if not passes:
        assert checked.findings("tank_recovery").value["T"] == approx(86.4 / AREA_M2, abs=0.001)


def test_a_pack_warns_of_a_tank_and_a_study_makes_it_an_error(check):
    for limits, severity in (("", "warning"), ("tank_recovery = true", "error")):
        checked = check(tank_model(8), limits, rules="general", scenario="extended")
        assert checked.broken("tank_recovery") == {"T": severity}


def test_a_tank_is_judged_at_the_end_of_whole_days(check):
    swing = "[DEMANDS]\nJ 10 day\n[PATTERNS]\nday" + " 1.2" * 12 + " 0.8" * 12
    checked = check(tank_model(10, 36, swing), "tank_recovery = true", scenario="extended")
    assert checked.outcome("tank_recovery").status == "passed"


def test_a_short_run_cannot_pass_a_tank_but_can_empty_it(check):
    checked = check(tank_model(9, 12), "tank_recovery = true", scenario="extended")
    assert checked.outcome("tank_recovery").status == "not run"
    assert "whole cycle" in gaps(checked, "tank_recovery")
    emptied = check(tank_model(1, 12), 'tank_recovery = "5 m"', scenario="extended")
    assert emptied.findings("tank_recovery").time_s["T"] == approx(3 * AREA_M2 / 0.009, abs=2)


@pytest.mark.parametrize("limit", ["tank_recovery = true", 'max_water_age = "3 d"'])
def test_rules_over_time_say_that_they_had_no_run(check, limit):
    assert gaps(check(tank_model(9), limit), limit.split()[0]) == "no extended scenario"


@pytest.mark.parametrize(("limit", "needed_m3"), [("true", 0), ('"4 h"', 288), ('"240 m3"', 240), ('"230 m3"', 0)])
def test_fire_storage_is_the_water_above_the_minimum_level(check, limit, needed_m3):
    checked = check(tank_model(10), f"fire_storage = {limit}", keys=FIRE)
    found = checked.findings("fire_storage")
    assert checked.outcome("fire_storage").status == ("failed" if needed_m3 else "passed")
    if needed_m3:
        assert (found.value["T"], found.limit["T"]) == approx((3 * AREA_M2, needed_m3))


def test_fire_storage_follows_a_volume_curve(check):
    model = tank_model(10, extra="[CURVES]\nV 0 0\nV 8 80", tank="T 50 4 1 8 10 0 V")
    assert check(model, "fire_storage = true", keys=FIRE).findings("fire_storage").value["T"] == approx(30)


def test_a_tank_reaches_a_higher_zone_only_as_fast_as_the_pumps_lift(check):
    booster = "[JUNCTIONS]\nH 60 1\n[PUMPS]\nB J H HEAD C\n[CURVES]\nC 5 40"
    found = check(tank_model(10, extra=booster), "fire_storage = true", keys=FIRE).findings("fire_storage")
    assert found.value.to_dict() == approx({"H": 0.005 * 7200})


def test_a_tank_does_not_reach_back_through_a_valve(check):
    model = pumped([50], extra="[JUNCTIONS]\nL 0 1\n[VALVES]\nV J L 200 PRV 20\n")
    model += "[TANKS]\nT 10 9 0 12 20 0\n[PIPES]\nTL T L 100 200 130"
    assert check(model, "fire_storage = true", keys=FIRE).findings("fire_storage").value.to_dict() == {"J": 0}


@pytest.mark.parametrize(("rule", "word"), [("fire_storage", "reservoir R"), ("firm_capacity", "no pump")])
def test_a_gravity_supply_is_not_judged(check, rule, word):
    model = f"[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 100 200 130{OPTIONS}"
    checked = check(model, f"{rule} = true")
    assert checked.outcome(rule).status == "not run"
    assert word in gaps(checked, rule)


UPPER_ZONE = "[JUNCTIONS]\nH 20 4\n[PUMPS]\nB1 J H HEAD Q50\nB2 J H HEAD Q5\n"
LOWER_ZONE = "[JUNCTIONS]\nL -20 4\n[VALVES]\nV J L 200 PRV 30\n"


@pytest.mark.parametrize(
    ("model", "short"),
    [
        (pumped([50, 25]), {"U1": (25, 30)}),
        (pumped([50, 25], extra=floating()), {}),
        (pumped([50, 15], extra=floating()), {"U1": (15, 20)}),
        (pumped([50], extra=floating()), {"U1": (0, 20)}),
        (pumped([50, 35], extra="[STATUS]\nU2 CLOSED"), {}),
        (pumped([50, 25], extra=floating() + LOWER_ZONE), {"U1": (25, 28)}),
        (pumped([50, 25], extra=floating() + UPPER_ZONE), {"U1": (25, 28), "B1": (5, 12)}),
        # Against 50 m the curve H = 53.33 - 13.33 (Q / 25)^2 gives 12.5 L/s.
        (pumped([50, 25], extra=floating(47)), {"U1": (12.5, 20)}),
        # 5 kW lifts 15.45 L/s by 33 m.
        (pumped([50], extra=floating() + "[PUMPS]\nU2 R J POWER 5"), {"U1": (15.45, 20)}),
        (pumped([50], extra="[RESERVOIRS]\nR2 0\n[PUMPS]\nU2 R2 J HEAD Q50"), {}),
    ],
)
def test_firm_capacity(check, model, short):
    checked = check(model, "firm_capacity = true", keys=FACTORS)
    found = checked.findings("firm_capacity")
    assert checked.outcome("firm_capacity").status == ("failed" if short else "passed")
    assert set(found.index) == set(short)
    for pump, flows_lps in short.items():
        assert (found.value[pump], found.limit[pump]) == approx(flows_lps, abs=0.05)


def test_a_standby_pump_must_give_the_head_too(check):
    model = pumped([50], extra="[PUMPS]\nU2 R J HEAD low\n[CURVES]\nlow 40 15")
    checked = check(model, 'firm_capacity = true\nmin_pressure = "25 m"', keys=FACTORS)
    assert "cannot keep up the pressure at J" in checked.message("firm_capacity")


def test_a_reservoir_beside_the_pumps_does_not_pass_them(check):
    model = pumped([50], extra="[RESERVOIRS]\nHill 35\n[PIPES]\nP Hill J 100 200 130")
    assert "reservoir Hill" in gaps(check(model, "firm_capacity = true"), "firm_capacity")


@pytest.mark.parametrize(("head_m", "status"), [(0, "failed"), (45, "not run")])
def test_a_bypass_helps_only_from_a_reservoir_above_the_tank(check, head_m, status):
    model = pumped([50], extra=floating() + "bypass R J 10 200 130 0 CV").replace("R 0", f"R {head_m}")
    assert check(model, "firm_capacity = true").outcome("firm_capacity").status == status


@pytest.mark.parametrize("quality", ["", "QUALITY Chlorine mg/L"])
@pytest.mark.parametrize(
    ("limit", "hours", "status"), [("8 h", 96, "failed"), ("0.5 d", 96, "passed"), ("8 h", 6, "not run")]
)
def test_water_age_behind_a_mixed_tank_is_its_volume_over_the_flow(check, quality, limit, hours, status):
    checked = check(tank_model(10, hours, quality), f'max_water_age = "{limit}"', scenario="extended")
    assert checked.outcome("max_water_age").status == status
    if status == "failed":
        found = checked.findings("max_water_age").loc["J"]
        assert (found.value, found.limit, found.unit) == (approx(4 * AREA_M2 / 36, rel=0.03), 8, "h")
    if status == "not run":
        assert "has not settled" in gaps(checked, "max_water_age")


# Two mains feed A, of which the narrow one cannot do it alone. B is on a branch.
TWO_MAINS = f"""[JUNCTIONS]\nA 0 8\nB 0 2\n[RESERVOIRS]\nR 50
[PIPES]\nwide R A 1000 200 130\nnarrow R A 2000 100 130\nbranch A B 100 100 130{OPTIONS}"""


@pytest.mark.parametrize(
    ("limit", "lost_lps"),
    [
        ("true", {"wide": 10, "branch": 2}),
        ('"2 L/s"', {"wide": 10}),
        ('"19 %"', {"wide": 10, "branch": 2}),
        ('"10 L/s"', {}),
        ('{ diameters = ["50 mm", "100 mm"] }', {"branch": 2}),
    ],
)
def test_the_outage_rule_takes_the_outages_itself(check, limit, lost_lps):
    checked = check(TWO_MAINS, f'min_pressure = "25 m"\noutage = {limit}')
    assert checked.findings("outage").value.to_dict() == approx(lost_lps)
    assert checked.result.passed == (not lost_lps)


@pytest.mark.parametrize(
    ("limit", "remedy"),
    [
        ("max_water_age = true", "72 h"),
        ('fire_storage = "20 L/s"', "a volume"),
        ('tank_recovery = "100 %"', "how far a tank may fall"),
        ('tank_recovery = { scenarios = ["peak_hour"] }', "run over time"),
        ('outage = { scenarios = ["max_day"] }', r"\[outages\]"),
    ],
)
def test_a_limit_that_cannot_be_meant_is_refused(check, limit, remedy):
    with pytest.raises(InputError, match=remedy):
        check(TWO_MAINS, limit)


def behind_a_valve(valve, pumps=(50, 25), extra=""):
    """The pumps deliver to J, and the customer is at K."""
    return pumped(pumps, 0, f"[JUNCTIONS]\nK 0 10\n[VALVES]\nV J K 200 {valve}\n{extra}")


TANK_AT_K = floating().replace("T J", "T K")


@pytest.mark.parametrize("at_the_station", ["", "[DEMANDS]\nJ 0.001"])
@pytest.mark.parametrize(
    ("valve", "firm_lps"), [("FCV 4", 4), ("FCV 22", None), ("PSV 90", 0), ("PSV 35", None), ("PRV 20", 0)]
)
def test_a_valve_limits_what_a_station_brings_to_a_tank(check, valve, firm_lps, at_the_station):
    checked = check(behind_a_valve(valve, extra=TANK_AT_K + at_the_station), "firm_capacity = true", keys=FACTORS)
    assert checked.outcome("firm_capacity").status == ("passed" if firm_lps is None else "failed")
    if firm_lps is not None:
        assert checked.findings("firm_capacity").value["U1"] == approx(firm_lps, abs=0.05)


@pytest.mark.parametrize("main", ["1000 50 130", "10 200 130 0 CLOSED"])
def test_a_narrow_or_closed_main_does_not_pass_a_station(check, main):
    model = pumped([50, 25], 0, f"[JUNCTIONS]\nK 0 10\n[PIPES]\nM J K {main}\n{TANK_AT_K}")
    assert check(model, "firm_capacity = true", keys=FACTORS).outcome("firm_capacity").status != "passed"


def test_a_zone_that_is_short_with_every_pump_running_is_not_passed(check):
    checked = check(behind_a_valve("PRV 5", (50, 35)), 'firm_capacity = true\nmin_pressure = "25 m"', keys=FACTORS)
    assert "even with all its pumps" in gaps(checked, "firm_capacity")


@pytest.mark.parametrize(
    ("valve", "usable_m3"),
    [("PSV 90", 0), ("PSV 53", AREA_M2), ("PSV 40", 3 * AREA_M2), ("PRV 14", 0), ("PRV 15", 3 * AREA_M2)],
)
def test_a_tank_counts_only_as_far_as_its_valve_passes_the_fire_pressure(check, valve, usable_m3):
    model = tank_model(10, extra=f"[JUNCTIONS]\nK 0 1\n[VALVES]\nV J K 200 {valve}")
    found = check(model, 'fire_storage = "1000 m3"\nfire_pressure = "15 m"').findings("fire_storage")
    assert found.value.min() == approx(usable_m3)


def test_water_that_is_too_low_for_the_fire_pressure_is_no_fire_storage(check):
    checked = check(tank_model(10), 'fire_storage = true\nfire_pressure = "53 m"', keys=FIRE)
    assert checked.findings("fire_storage").value["T"] == approx(AREA_M2)


@pytest.mark.parametrize(
    ("keys", "usable_m3"),
    [('tank_levels = { T = "2 m" }', AREA_M2), ('tanks_at = "10 %"', 0.7 * AREA_M2), ('close = ["TJ"]', 0)],
)
@pytest.mark.parametrize("place", ["", 'fire = { J = "20 L/s" }'])
def test_fire_storage_is_that_of_the_fires_own_scenario(check, keys, usable_m3, place):
    checked = check(tank_model(10), "fire_storage = true", keys=FIRE, scenario="fire", scenario_keys=f"{keys}\n{place}")
    assert checked.findings("fire_storage").value.tolist() == approx([usable_m3])


def test_a_pump_that_the_fires_scenario_closes_brings_no_storage(check):
    model = tank_model(10, extra="[JUNCTIONS]\nH 60 1\n[PUMPS]\nB J H HEAD C\n[CURVES]\nC 50 40")
    checked = check(model, "fire_storage = true", keys=FIRE, scenario="fire", scenario_keys='close = ["B"]')
    assert checked.findings("fire_storage").value.to_dict() == {"H": 0}


@pytest.mark.parametrize("levels", ["", '[scenario.fire_low_tanks]\nextends = "fire"\ntank_levels = { T = "1.1 m" }'])
def test_storage_that_a_pack_uses_up_was_there_when_the_fire_began(check, levels):
    school = 'extends = "fire"\nfire = { J = "40 L/s" }'
    model = tank_model(10)
    checked = check(model, "fire_storage = true", rules="washington", keys=levels, scenario="a", scenario_keys=school)
    assert checked.outcome("fire_storage").status == "passed"


# Two systems alike, whose elements end in 1 and 2. Each breaks all five rules.
TWINS = (
    "".join(
        f"[JUNCTIONS]\nJ{n} 0 10\nK{n} 0 1\n[RESERVOIRS]\nR{n} 0\n[TANKS]\nT{n} 30 4 1 8 10 0\n"
        f"[PUMPS]\nU{n} R{n} J{n} HEAD C\n[PIPES]\nP{n} T{n} J{n} 100 200 130\nB{n} J{n} K{n} 100 200 130\n"
        for n in (1, 2)
    )
    + f"[CURVES]\nC 10 34\n[TIMES]\nDURATION 48{OPTIONS}"
)


@pytest.mark.parametrize("key", ["zone", "tag"])
@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ("tank_recovery", 'value = "0.1 m",'),
        ("fire_storage", 'value = "999 m3",'),
        ("firm_capacity", ""),
        ("max_water_age", 'value = "1 h",'),
        ("outage", ""),
    ],
)
def test_a_limit_for_a_zone_or_tag_holds_only_there(check, write, rule, value, key):
    network = wdnkit.read(write(TWINS))
    for name in ("junctions", "tanks", "pumps", "pipes"):
        table = getattr(network, name)
        places = ["north" if label.endswith("1") else "south" for label in table.index]
        network = network.replace(**{name: table.assign(**{key: places})})
    checked = check(network, f'{rule} = {{ {value} {key} = "north" }}', scenario="extended")
    assert {label[-1] for label in checked.broken(rule)} == {"1"}


@pytest.mark.parametrize("valves", [["wide", "narrow"], ["wide", "narrow", "branch"]])
@pytest.mark.parametrize(("limit", "passes"), [('"9 L/s"', False), ('"10 L/s"', True)])
def test_with_isolation_valves_the_outage_rule_goes_by_segment(check, write, valves, limit, passes):
    """The valves are at A. No one pipe cuts A off, but the segment that it lies in does."""
    table = pd.DataFrame({"pipe": valves, "node": "A", "diameter_mm": math.nan, "operable": True})
    network = wdnkit.read(write(TWO_MAINS)).replace(isolation_valves=table.set_axis([f"V{pipe}" for pipe in valves]))
    checked = check(network, f"outage = {limit}")
    assert checked.result.passed == passes
    if not passes:
        assert set(checked.findings("outage").element_kind) == {"segment"}
        assert checked.findings("outage").value.max() == approx(8 + 2)


@pytest.mark.parametrize(("narrow_mm", "lost_lps"), [(50, {"wide": 5}), (150, {})])
def test_a_customer_who_is_short_already_can_lose_more_pressure(check, narrow_mm, lost_lps):
    """By Hazen-Williams, 5 L/s loses 46 m in 300 m of 50 mm, and 0.2 m in 150 mm."""
    model = f"[JUNCTIONS]\nB 36 5\n[RESERVOIRS]\nR 60\n[PIPES]\nwide R B 300 300 130\nnarrow R B 300 {narrow_mm} 130"
    checked = check(model + OPTIONS, 'min_pressure = "25 m"\noutage = true')
    assert checked.findings("outage").value.to_dict() == approx(lost_lps)


def test_a_pump_that_loses_its_suction_main_costs_nothing_while_a_tank_supplies(check):
    model = (
        "[JUNCTIONS]\nS 0 0\nA 5 10\n[RESERVOIRS]\nR 5\n[TANKS]\nT 45 3 0 5 10 0\n[PIPES]\nRS R S 10 400 130\n"
        f"AT A T 300 250 130\n[PUMPS]\nU S A HEAD C\n[CURVES]\nC 40 45{OPTIONS}"
    )
    assert check(model, 'min_pressure = "25 m"\noutage = true').outcome("outage").status == "passed"


def test_an_outage_that_empties_a_main_over_a_hill_fails(check):
    """The crest is 2 m under the source, and 5 L/s loses 5.3 m in a kilometre of 100 mm."""
    model = (
        "[JUNCTIONS]\ncrest 58 0\nB 0 5\n[RESERVOIRS]\nR 60\n[PIPES]\nwide R B 300 300 130\n"
        f"up R crest 1000 100 130\ndown crest B 100 100 130{OPTIONS}"
    )
    assert check(model, 'min_pressure = "25 m"\noutage = true').broken("outage") == {"wide": "error"}
