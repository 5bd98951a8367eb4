"""A run passes a fire exactly when a scenario with that fire at each hydrant in turn passes."""

from math import pi

import numpy as np
import pytest
from pytest import approx

import wdnkit
from samples import FAULTS, codes, hazen_williams, one_pipe, random_model
from wdnkit.analysis.fire.requirement import candidates

RULES = {
    "general": 'rules = "general"\n[limits]\nmax_pressure = "90 m"\n',
    "none": 'rules = "none"\n',
    "a mild residual": 'rules = "none"\n[limits]\nfire_pressure = { value = "45 m", severity = "warning" }\n',
    "pipe limits": (
        'rules = "none"\n[limits]\nfire_pressure = "25 m"\nmax_pressure = "72 m"\n'
        'max_velocity = { value = "2.5 m/s", in_fire = "error" }\n'
        'max_gradient = { value = "40 m/km", scenarios = ["fire"] }\n'
    ),
}


def has_an_error(result, scenario):
    findings = result.findings
    errors = findings[(findings.severity == "error") & (findings.scenario == scenario)]
    return len(errors) > 0 or not result.scenarios[scenario].converged


def random_town(seed):
    """With timers, a control on pressure, closures, a ridge, a booster, an idle pump and a few marked hydrants."""
    rng = np.random.default_rng(seed)
    text = random_model(seed)
    text += f"[JUNCTIONS]\nRIDGE {rng.uniform(25, 55):.1f} 0\n[PIPES]\nUP J1 RIDGE 300 150 {roughness(seed)}\n"
    if rng.random() < 0.5:
        text += (
            f"[JUNCTIONS]\nSUCTION {rng.uniform(45, 65):.1f} 0\nTOP 50 1\n[PUMPS]\nBOOSTER SUCTION TOP HEAD LIFT\n"
            f"[CURVES]\nLIFT 40 30\n[PIPES]\nFEED J2 SUCTION 200 200 {roughness(seed)}\n"
        )
    controls = [
        f"LINK P{rng.integers(4)} CLOSED AT TIME {rng.integers(2)}",
        f"LINK P{rng.integers(4)} CLOSED IF NODE J3 BELOW {rng.uniform(30, 50):.1f}",
    ]
    text += "[CONTROLS]\n" + "".join(f"{control}\n" for control in controls if rng.random() < 0.3)
    if seed % 15:
        text += "[TAGS]\n" + "".join(f"NODE J{number} hydrant\n" for number in rng.choice(5, 3, replace=False))
    closure = f'close = ["P{rng.integers(4, 6)}"]\n' if rng.random() < 0.3 else ""
    flow_lps = round(rng.uniform(5, 70), 1)
    if rng.random() < 0.5:
        text += (
            f"[JUNCTIONS]\nOUTLET {rng.uniform(50, 90):.1f} 0\n[RESERVOIRS]\nLAKE 60\n"
            "[PUMPS]\nIDLE LAKE OUTLET HEAD UP\n[CURVES]\nUP 20 40\n"
            f"[PIPES]\nSTANDBY OUTLET J0 900 150 {roughness(seed)}\n[STATUS]\nIDLE CLOSED\n"
        )
    return text, closure, flow_lps


def roughness(seed):
    return [120, 0.1, 0.011][seed % 3]


def assert_run_agrees_with_scenarios(study, model, rules, flow_lps, more=""):
    """Gives the verdict on the fire."""
    path = study(f'{rules}[scenario.fire]\nfire_flow = "{flow_lps} L/s"\n{more}', model)
    result = wdnkit.run(path)
    hydrants = candidates(result.network)
    scenarios = [
        f'[scenario.at_{hydrant}]\nextends = "fire"\nfire = {{ {hydrant} = "{flow_lps} L/s" }}\n{more}'
        for hydrant in hydrants
    ]
    in_turn = wdnkit.run(study(rules + "".join(scenarios), model))
    passes = {hydrant: not has_an_error(in_turn, f"at_{hydrant}") for hydrant in hydrants}
    assert (not has_an_error(result, "fire")) == all(passes.values())

    fire_flow = result.fire_flows.get("fire")
    if fire_flow:
        rows = fire_flow.hydrants
        assert (rows.passes == (rows.available_lps >= rows.needed_lps)).all()
        if fire_flow.already_failing.empty:
            assert rows.passes.to_dict() == passes
    return all(passes.values())


@pytest.mark.parametrize("seed", [1, 2, 3, 4, *(pytest.param(n, marks=pytest.mark.slow) for n in range(5, 41))])
def test_on_random_networks(study, seed):
    model, closure, flow_lps = random_town(seed)
    assert_run_agrees_with_scenarios(study, model, list(RULES.values())[seed % len(RULES)], flow_lps, closure)


@pytest.mark.parametrize(
    ("rules", "limit_m"), [('rules = "none"\n', -0.005), ('rules = "general"\n', 15 * (1 - 1e-4))], ids=["zero", "15 m"]
)
@pytest.mark.parametrize(("beyond_m", "passes"), [(0.0007, True), (-0.0007, False)])
def test_at_the_very_limit(study, write, rules, limit_m, beyond_m, passes):
    fire = wdnkit.Scenario("fire", fire={"J": "20 L/s"})
    pressure_m = wdnkit.solve(write(one_pipe(1)), fire).nodes.pressure_m["J"]
    model = one_pipe(1, head=50 - pressure_m + limit_m + beyond_m)
    assert assert_run_agrees_with_scenarios(study, model, rules, 20) == passes


def test_a_customer_whom_only_some_fires_help_fails_the_run(study):
    # A fire at WEAK opens the backup to TOP, which is too low without it. A fire at NEAR does not.
    model = (
        "[JUNCTIONS]\nWEAK 0 1\nNEAR 0 1\nTOP 40 0.1\n[RESERVOIRS]\nR 50\nHIGH 65\n[PIPES]\nA R WEAK 1000 150 130\n"
        "B R NEAR 100 300 130\nC R TOP 100 150 130 0 CV\nBACKUP HIGH TOP 100 150 130 0 CLOSED\n"
        "[CONTROLS]\nLINK BACKUP OPEN IF NODE WEAK BELOW 45\n[TAGS]\nNODE WEAK hydrant\nNODE NEAR hydrant\n"
        "[OPTIONS]\nUNITS LPS\n"
    )
    assert not assert_run_agrees_with_scenarios(study, model, "", 20)


# Small models whose answers are known


def flow_losing(loss_m, length_m, c=120):
    return (loss_m / hazen_williams(1, length_m, 150, c)) ** (1 / 1.852)


@pytest.mark.parametrize("options", [{}, {"watch": ["A"]}])
def test_a_main_over_a_ridge_must_hold_zero(options):
    hydrant = wdnkit.fire_flow(FAULTS / "verdicts/ridge_fire.inp", needed="20 L/s", **options).hydrants.loc["A"]
    assert (hydrant.passes, hydrant.limited_by, hydrant.critical_element) == (False, "system_pressure", "K")
    assert hydrant.available_lps == approx(flow_losing(5, 2000) - 3.6, abs=0.1)


def test_a_velocity_that_is_an_error_in_a_fire_holds_at_every_hydrant():
    result = wdnkit.run(FAULTS / "verdicts/vel.toml")
    hydrant = result.fire_flows["fire"].hydrants.loc["J6"]
    assert (result.verdict, hydrant.limited_by, hydrant.critical_element) == ("fail", "velocity", "P7")
    customers_lps = result.scenarios["max_day"].result.nodes.demand_lps["J6"]
    assert hydrant.available_lps == approx(3.048 * pi * 0.0762**2 * 1000 - customers_lps, abs=0.1)


def test_a_hydrant_fails_on_a_gradient(study):
    rules = 'rules = "none"\n[limits]\nmax_gradient = { value = "5 m/km", scenarios = ["fire"] }\n'
    assert not assert_run_agrees_with_scenarios(study, one_pipe(1), rules, 20)
    hydrant = wdnkit.fire_flow(study(rules, one_pipe(1)), "average", needed="20 L/s").hydrants.loc["J"]
    assert (hydrant.passes, hydrant.limited_by, hydrant.critical_element) == (False, "gradient", "P")
    assert hydrant.available_lps == approx(flow_losing(5, 1000, c=130) - 1, abs=0.1)


def test_a_hydrant_fails_on_the_high_pressure_of_the_backup_that_it_opens(study):
    # Below 40 m at J, a source at 100 m is opened to the customer at LOW.
    model = one_pipe(1) + (
        "[JUNCTIONS]\nLOW 0 1\n[RESERVOIRS]\nHIGH 100\n[PIPES]\nFEED R LOW 100 150 130 0 CV\n"
        "BACKUP HIGH LOW 100 150 130 0 CLOSED\n[CONTROLS]\nLINK BACKUP OPEN IF NODE J BELOW 40\n"
    )
    rules = 'rules = "none"\n[limits]\nmax_pressure = { value = "70 m", scenarios = ["fire"] }\n'
    assert not assert_run_agrees_with_scenarios(study, model, rules, 30)
    hydrant = wdnkit.fire_flow(study(rules, model), "average", needed="30 L/s").hydrants.loc["J"]
    assert (hydrant.passes, hydrant.limited_by, hydrant.critical_element) == (False, "max_pressure", "LOW")
    assert hydrant.available_lps == approx(flow_losing(10, 1000, c=130) - 1, abs=0.11)


def test_a_tank_that_runs_out_fails_the_run(cli):
    result = wdnkit.run(FAULTS / "verdicts/tank.toml")
    assert result.verdict == "fail"
    assert "tank T running out" in result.findings.query("rule == 'fire_flow'").message.item()
    assert result.fire_flows["fire"].tanks.empty_at_s.item() == approx(pi * 2**2 / 0.0236, abs=2)
    assert cli("fireflow", FAULTS / "verdicts/tank.toml", "--strict").status == 1


def test_an_emitter_gives_no_water_to_a_fire():
    hydrant = wdnkit.fire_flow(FAULTS / "states/emitter_fire.inp", nodes=["A"], needed="30 L/s").hydrants.loc["A"]
    assert (hydrant.passes, hydrant.critical_element) == (False, "K")
    assert hydrant.hydrant_only_lps == approx(flow_losing(35, 2000) - 3.6, abs=0.1)
    assert hydrant.available_lps == approx(flow_losing(10, 2000) - 3.6, abs=0.1)


def test_a_pump_past_its_curve_is_in_the_row_and_in_a_warning():
    path = FAULTS / "states/pump_runout_fire.inp"
    result = wdnkit.fire_flow(path, nodes=["B"], needed="25 L/s")
    assert "Pump U runs past the end of its curve" in result.hydrants.note["B"]
    assert "pump_past_curve" in codes(result)
    assert "pump_past_curve" not in codes(wdnkit.fire_flow(path, nodes=["B"], needed="5 L/s"))


def test_a_sustaining_valve_that_limits_the_supply_is_named():
    hydrants = wdnkit.fire_flow(FAULTS / "states/psv_fire.inp").hydrants
    most_lps = (10 / hazen_williams(1, 1000, 200, 110)) ** (1 / 1.852) - 18
    assert hydrants.loc["D", ["limited_by", "critical_element"]].tolist() == ["supply", "V"]
    assert hydrants.available_lps["D"] == approx(most_lps, abs=0.11)
    starved = wdnkit.fire_flow(FAULTS / "states/psv_fire.inp", needed="40 L/s", nodes=["B", "D"]).hydrants
    assert starved[["residual_pressure_m", "lowest_pressure_m"]].isna().all(axis=None)
    assert starved.note.str.contains("valve V").all()


def test_no_hydrant_passes_just_beyond_what_a_sustaining_valve_gives():
    assert not wdnkit.fire_flow(FAULTS / "states/psv_fire.inp", needed="19.1 L/s").hydrants.passes.any()


def test_a_rule_starts_the_fire_pump():
    hydrant = wdnkit.fire_flow(FAULTS / "states/firepump_rule.inp", nodes=["H"], needed="30 L/s").hydrants.loc["H"]
    assert (hydrant.passes, hydrant.available_lps) == (True, approx(36.3, abs=0.1))


def test_a_customer_who_is_short_of_pressure_driven_demand_limits_the_flow(write):
    path = write(one_pipe(1, more="DEMAND MODEL PDA\nREQUIRED PRESSURE 30"))
    hydrant = wdnkit.fire_flow(path, "average").hydrants.loc["J"]
    assert hydrant.limited_by == "unserved_demand"
    assert hydrant.available_lps == approx(flow_losing(20, 1000, c=130) - 1, abs=0.1)
