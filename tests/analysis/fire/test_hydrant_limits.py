"""What each hydrant gives and whether it passes, against Hazen-Williams by hand."""

from math import pi

import pytest
from pytest import approx

import wdnkit
from samples import codes, hazen_williams, one_pipe
from wdnkit.errors import InputError

# A control on a junction's pressure, which never acts.
LATCH = "[CONTROLS]\nLINK P CLOSED IF NODE J ABOVE 500\n"
CUT_OFF = "[JUNCTIONS]\nOFF 0 1\n[PIPES]\nSHUT J OFF 10 150 130 0 CLOSED\n"


def spur(label, elevation, demand=0.001):
    """A junction with the same head as J."""
    return f"[JUNCTIONS]\n{label} {elevation} {demand}\n[PIPES]\nTO_{label} J {label} 1 300 130\n"


def loss(flow_lps):
    return hazen_williams(flow_lps, 1000, 150, 130)


def fire_losing(loss_m):
    """The fire that, with J's own 1 L/s, loses this much in the main."""
    return (loss_m / loss(1)) ** (1 / 1.852) - 1


def message(result, code):
    (notice,) = [notice for notice in result.notices if notice.code == code]
    return notice.message


@pytest.fixture
def fire(write):
    """Tests the hydrants at the end of 1 km of 150 mm main from a head of 50 m. The pack keeps 15 m."""

    def test(more="", **options):
        return wdnkit.fire_flow(write(one_pipe(1, more=more)), "average", **options)

    return test


@pytest.mark.parametrize("control", ["", LATCH], ids=["predicted", "bisected"])
@pytest.mark.parametrize(("beyond_lps", "passes"), [(-0.02, True), (0.02, False)])
@pytest.mark.parametrize(
    ("more", "options", "limit_lps"),
    [
        ("", {}, fire_losing(35)),
        ("", {"residual": "30 m"}, fire_losing(20)),
        (spur("HILL", 25), {}, fire_losing(10)),
        ("", {"max_velocity": "2 m/s"}, 2 * pi * 0.075**2 * 1000 - 1),
    ],
    ids=["hydrant", "residual", "customer", "velocity"],
)
def test_a_hydrant_passes_just_inside_each_limit_and_fails_just_outside(
    fire, control, beyond_lps, passes, more, options, limit_lps
):
    hydrant = fire(more + control, needed=f"{limit_lps + beyond_lps} L/s", nodes=["J"], **options).hydrants.loc["J"]
    assert hydrant.passes == passes
    assert hydrant.available_lps == approx(limit_lps, abs=0.1)
    assert hydrant.hydrant_only_lps >= hydrant.available_lps
    if passes:
        assert hydrant.available_lps >= hydrant.needed_lps


def test_where_the_state_jumps_the_needed_flow_decides_and_the_available_flow_agrees(fire):
    backup = (
        "[RESERVOIRS]\nHIGH 60\n[PIPES]\nBACKUP HIGH J 1500 150 130 0 CLOSED\n"
        "[CONTROLS]\nLINK BACKUP OPEN IF NODE J BELOW 5\n"
    )
    hydrant = fire(backup, needed="60 L/s", max_flow="84 L/s").hydrants.loc["J"]
    assert hydrant.residual_pressure_m > 15
    backup_lps = (45 / hazen_williams(1, 1500, 150, 130)) ** (1 / 1.852)
    assert (hydrant.available_lps, hydrant.passes) == (approx(min(fire_losing(35) + backup_lps, 84), abs=0.1), True)
    too_small_to_start_it = fire(backup, needed="42 L/s").hydrants.loc["J"]
    assert not too_small_to_start_it.passes
    assert too_small_to_start_it.available_lps == approx(fire_losing(35), abs=0.1)


def test_a_check_valve_that_opens_just_above_the_residual_adds_its_flow(fire):
    backup = "[RESERVOIRS]\nLOW 16\n[PIPES]\nBACKUP LOW J 100 150 130 0 CV\n"
    backup_lps = (1 / hazen_williams(1, 100, 150, 130)) ** (1 / 1.852)
    assert fire(backup).hydrants.available_lps["J"] == approx(fire_losing(35) + backup_lps, abs=0.1)


def test_only_a_network_that_remembers_its_state_starts_cold(fire):
    assert "cold_starts" in codes(fire(LATCH))
    assert codes(fire()).isdisjoint(
        {"cold_starts", "already_low", "already_fast", "raised_cap", "no_answer", "no_tanks"}
    )


def test_a_control_that_one_fire_trips_does_not_help_the_next(fire):
    backup = (
        "[RESERVOIRS]\nHIGH 50\n[PIPES]\nBACKUP HIGH J 100 200 130 0 CLOSED\n"
        "[CONTROLS]\nLINK BACKUP OPEN IF NODE J BELOW 5\n"
    )
    hydrants = fire(spur("K", 0) + backup).hydrants
    assert hydrants.residual_pressure_m.tolist() == approx([50 - loss(21)] * 2, abs=0.01)


def test_pressures_are_measured_from_each_junctions_ground(fire):
    hydrant = fire(spur("K", 5) + spur("HILL", 20) + spur("DALE", -5), nodes=["K"]).hydrants.loc["K"]
    assert hydrant.static_pressure_m == approx(45 - loss(1), abs=0.01)
    assert hydrant.residual_pressure_m == approx(45 - loss(21), abs=0.01)
    assert (hydrant.lowest_node, hydrant.lowest_pressure_m) == ("HILL", approx(30 - loss(21), abs=0.01))
    assert hydrant.hydrant_only_lps == approx(fire_losing(30), abs=0.1)


def test_a_hydrant_without_customers_must_keep_the_residual_itself(fire):
    hydrant = fire(spur("K", 10, demand=0)).hydrants.loc["K"]
    assert hydrant.available_lps == approx(fire_losing(25), abs=0.1)
    assert (hydrant.limited_by, hydrant.critical_element) == ("hydrant_pressure", "K")


def test_a_junction_without_customers_keeps_zero_but_not_the_residual(fire):
    result = fire(spur("K", 10, demand=0) + spur("TOP", 40, demand=0), max_flow="38 L/s")
    assert result.already_low.empty
    assert result.hydrants.available_lps["J"] == approx(fire_losing(10), abs=0.1)


@pytest.mark.parametrize(("static_m", "is_low"), [(15.05, False), (14.95, True)])
def test_a_customer_is_watched_only_if_it_has_the_residual_before_the_fire(fire, static_m, is_low):
    result = fire(spur("TOP", 50 - loss(1) - static_m))
    assert ("already_low" in codes(result)) == is_low
    assert result.hydrants.passes["J"] == is_low
    assert (result.hydrants.limited_by["TOP"] == "already_low") == is_low


def test_a_hydrant_that_is_low_before_the_fire_gives_nothing_and_is_listed(fire):
    result = fire(spur("TOP", 40))
    top = result.hydrants.loc["TOP"]
    assert (top.available_lps, top.hydrant_only_lps, top.passes, top.critical_element) == (0, 0, False, "TOP")
    assert top.solves == 1
    assert result.already_low.pressure_m.to_dict() == approx({"TOP": 10 - loss(1)}, abs=0.01)
    assert "TOP" in message(result, "already_low")


def test_a_hydrant_that_is_cut_off_fails_without_a_solve(fire):
    hydrants = fire(CUT_OFF).hydrants
    off = hydrants.loc["OFF"]
    assert (off.available_lps, off.limited_by, off.critical_element, off.passes) == (0, "isolated", "OFF", False)
    assert off.solves == 0
    assert hydrants.passes["J"]


def test_a_pipe_that_is_too_fast_before_the_fire_is_named_and_not_watched(fire):
    thin = "[JUNCTIONS]\nK 0 3\n[PIPES]\nTHIN R K 10 50 130\n"  # 1.53 m/s
    result = fire(thin, max_velocity="1.5 m/s", nodes=["J"])
    assert "THIN" in message(result, "already_fast")
    assert (result.hydrants.passes["J"], result.hydrants.critical_element["J"]) == (True, "P")


def test_the_pipe_that_limits_the_flow_is_named_whichever_way_it_is_drawn(fire):
    narrow = "[JUNCTIONS]\nK 0 0\n[PIPES]\nNARROW K J 10 100 130\n"
    hydrant = fire(narrow, max_velocity="2 m/s").hydrants.loc["K"]
    assert (hydrant.limited_by, hydrant.critical_element) == ("velocity", "NARROW")
    assert hydrant.available_lps == approx(2 * pi * 0.05**2 * 1000, abs=0.1)


@pytest.mark.parametrize("control", ["", LATCH], ids=["predicted", "bisected"])
@pytest.mark.parametrize(("needed", "passes"), [("7.9 L/s", True), ("8.1 L/s", False)])
def test_a_hydrant_behind_a_flow_control_valve_gets_no_more_than_its_setting(fire, control, needed, passes):
    valve = "[JUNCTIONS]\nK 0 1\n[VALVES]\nV J K 100 FCV 9\n"
    hydrants = fire(valve + control, needed=needed, nodes=["K", "J"]).hydrants
    assert (hydrants.passes["K"], hydrants.limited_by["K"]) == (passes, "supply")
    assert hydrants.available_lps.tolist() == approx([8, fire_losing(35) - 1], abs=0.11)


def test_a_valve_is_not_blamed_when_pressure_runs_out_first(fire):
    valve = "[JUNCTIONS]\nK 25 1\n[VALVES]\nV J K 300 FCV 30\n"
    hydrant = fire(valve, needed="40 L/s").hydrants.loc["K"]
    assert (hydrant.available_lps, hydrant.limited_by) == (approx(fire_losing(10) - 1, abs=0.1), "hydrant_pressure")


def test_the_search_goes_past_the_cap_up_to_a_need_that_is_larger(fire):
    result = fire(spur("K", 0), max_flow="10 L/s", needed="5 L/s", needed_at={"K": "12 L/s"})
    assert result.hydrants.available_lps.to_dict() == {"J": 10, "K": 12}
    assert result.hydrants.passes.all()
    assert "10 L/s" in message(result, "raised_cap")


def test_under_pressure_driven_demand_every_hydrant_draws_its_whole_fire(fire):
    hydrants = fire("DEMAND MODEL PDA\nREQUIRED PRESSURE 60\n" + spur("K", 0, demand=0)).hydrants
    assert hydrants.available_lps.tolist() == approx([fire_losing(35) + 0.5] * 2, abs=0.1)


# Which junctions are tested, and which are watched

ZONES = spur("A", 25) + spur("B", 20) + spur("C", 10) + spur("D", 30, demand=0) + "[TAGS]\nNODE B east\nNODE D east\n"


@pytest.mark.parametrize(
    ("options", "critical", "loss_m"),
    [
        ({}, "A", 10),
        ({"watch": ["C"]}, "D", 20),
        ({"watch": ["D"]}, "D", 5),
        ({"zone": "east"}, "B", 15),
        ({"zone": "east", "watch": ["A"]}, "A", 10),
        ({"zone": "east", "watch": ["C"]}, "B", 15),
    ],
)
def test_the_named_junctions_and_the_zones_customers_are_watched(fire, options, critical, loss_m):
    hydrant = fire(ZONES, nodes=["J"], **options).hydrants.loc["J"]
    assert (hydrant.critical_element, hydrant.available_lps) == (critical, approx(fire_losing(loss_m), abs=0.1))


def test_a_zone_may_come_from_the_junctions_table(write):
    network = wdnkit.read(write(one_pipe(1, more=ZONES)))
    junctions = network.junctions.assign(zone=["", "", "west", "", ""])
    result = wdnkit.fire_flow(network.replace(junctions=junctions), "average", nodes=["J"], zone="west")
    assert result.hydrants.critical_element["J"] == "B"


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"nodes": ["NOWHERE"]}, "NOWHERE"),
        ({"watch": ["NOWHERE"]}, "NOWHERE"),
        ({"needed_at": {"NOWHERE": "5 L/s"}}, "NOWHERE"),
        ({"zone": "NOWHERE"}, "NOWHERE"),
        ({"together": True}, "name the hydrants"),
    ],
)
def test_a_choice_that_names_no_junction_is_refused(fire, options, complaint):
    with pytest.raises(InputError, match=complaint):
        fire(**options)


def test_a_model_without_junctions_is_refused(write):
    path = write("[RESERVOIRS]\nR 50\n[TANKS]\nT 40 2 0 5 10 0\n[PIPES]\nP R T 100 150 130\n[OPTIONS]\nUNITS LPS")
    with pytest.raises(InputError, match="no junction"):
        wdnkit.fire_flow(path)


def test_a_junction_with_a_need_of_its_own_is_tested_beside_the_marked_hydrants(fire):
    result = fire(spur("H", 0) + spur("K", 0) + "[TAGS]\nNODE H hydrant", needed_at={"K": "50 L/s"})
    assert result.hydrants.needed_lps.to_dict() == {"H": 20, "K": 50}
    assert result.hydrants.passes.to_dict() == {"H": True, "K": False}
    assert "unless it has its own figure" in message(result, "needed_flow")
    assert "unless" not in message(fire(), "needed_flow")


def test_needs_are_read_from_a_table_in_which_zero_means_the_usual_need(fire, write):
    table = write("node,needed_lps\nJ,0\nK,50\n", "needs.csv")
    assert fire(spur("K", 0), needed_at=table).hydrants.needed_lps.to_dict() == {"J": 20, "K": 50}


# Hydrants that flow together


def test_hydrants_share_the_flow_equally_and_the_weaker_one_counts(fire):
    twin = "[JUNCTIONS]\nK 10 1\n[PIPES]\nTWIN R K 1000 150 130\n"
    hydrant = fire(twin, nodes=["J", "K"], together=True, needed="30 L/s").hydrants.loc["J+K"]
    assert (hydrant.needed_lps, hydrant.limited_by, hydrant.critical_element) == (30, "hydrant_pressure", "K")
    assert hydrant.static_pressure_m == approx(40 - loss(1), abs=0.01)
    assert hydrant.residual_pressure_m == approx(40 - loss(16), abs=0.01)
    assert hydrant.available_lps == approx(2 * fire_losing(25), abs=0.1)


def test_hydrants_with_needs_of_their_own_need_the_sum_together(fire):
    result = fire(spur("K", 0), nodes=["J", "K"], together=True, needed="10 L/s", needed_at={"K": "35 L/s"})
    assert result.hydrants.loc["J+K", ["needed_lps", "passes"]].tolist() == [45, False]


@pytest.mark.parametrize(("more", "limited_by"), [(CUT_OFF, "isolated"), (spur("OFF", 40), "already_low")])
def test_hydrants_that_flow_together_fail_if_one_can_give_nothing(fire, more, limited_by):
    hydrant = fire(more, nodes=["J", "OFF"], together=True).hydrants.loc["J+OFF"]
    assert (hydrant.passes, hydrant.limited_by, hydrant.critical_element) == (False, limited_by, "OFF")


def test_a_valve_before_one_of_two_hydrants_limits_both(fire):
    valve = "[JUNCTIONS]\nK 0 1\n[VALVES]\nV J K 100 FCV 9\n"
    hydrant = fire(valve, nodes=["J", "K"], together=True).hydrants.loc["J+K"]
    assert (hydrant.available_lps, hydrant.limited_by) == (approx(16, abs=0.11), "supply")


# The result


def test_the_worst_hydrant_gives_the_least_share_of_its_need(fire):
    more = spur("K", 10, demand=0) + spur("MILL", -5)
    result = fire(more, needed_at={"MILL": "100 L/s"})
    assert list(result.worst_first().index) == ["MILL", "K", "J"]
    assert "2 of 3 hydrants pass" in repr(result)
    assert (result.scenario, result.residual_m) == ("average", 15)
    assert result.curves.empty
    assert result.tanks.empty


def test_a_curve_runs_from_no_fire_to_past_the_residual(fire):
    curve = fire(spur("K", 5) + spur("HILL", 20), nodes=["K"], curves=True).curves
    head_m = 50 - loss(1 + curve.flow_lps)
    assert curve.flow_lps.iloc[0] == 0
    assert curve.pressure_m.iloc[-1] < 15
    assert curve.pressure_m.tolist() == approx((head_m - 5).tolist(), abs=0.02)
    assert curve.lowest_pressure_m.tolist() == approx((head_m - 20).tolist(), abs=0.02)


def test_a_curve_reaches_the_need_and_follows_the_weaker_of_two_hydrants(fire):
    curve = fire(spur("K", 30), nodes=["J", "K"], together=True, needed="25 L/s", curves=True).curves
    assert curve.flow_lps.iloc[-1] == 25
    assert curve.pressure_m.iloc[-1] == approx(20 - loss(26), abs=0.02)


def test_a_curve_ends_where_the_supply_does(fire):
    curve = fire("[JUNCTIONS]\nK 0 1\n[VALVES]\nV J K 100 FCV 9\n", nodes=["K"], curves=True).curves
    assert 6 < curve.flow_lps.max() <= 8


def test_a_hydrant_that_is_cut_off_has_no_curve(fire):
    curves = fire(CUT_OFF + spur("K", 0), curves=True).curves
    assert set(curves.id) == {"J", "K"}
    assert curves.index.is_unique


@pytest.mark.parametrize(
    ("hydrant_count", "options", "is_told"),
    [(25, {"curves": True}, False), (26, {"curves": True}, True), (26, {"duration": "1 h"}, False), (26, {}, False)],
)
def test_only_the_25_weakest_hydrants_are_worked_out_in_detail(fire, hydrant_count, options, is_told):
    labels = [f"K{number}" for number in range(hydrant_count)]
    more = "".join(spur(label, number / 2, demand=0) for number, label in enumerate(labels))
    result = fire(more, nodes=labels, **options)
    assert ("some_in_detail" in codes(result)) == is_told
    if "curves" in options:
        assert set(result.curves.id) == set(labels[-25:])
