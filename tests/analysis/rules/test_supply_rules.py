"""Storage, pumps, water age and outages, on models small enough to work by hand."""

import math

import pytest
from pytest import approx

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
