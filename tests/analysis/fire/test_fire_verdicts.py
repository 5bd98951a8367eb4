"""What the hydrants mean for the verdict of a run, for the place of its fire, and for sizing."""

import pytest
from pytest import approx

import wdnkit
from samples import hazen_williams, one_pipe

FIRE = "[scenario.fire]\n"
CUT_OFF = "[JUNCTIONS]\nOFF 0 {demand}\n[PIPES]\nSHUT J OFF 10 150 130 0 CLOSED\n"


def branch(label, length, elevation=0, demand=0.001):
    """A junction with a 150 mm main of its own from the reservoir."""
    return f"[JUNCTIONS]\n{label} {elevation} {demand}\n[PIPES]\nTO_{label} R {label} {length} 150 130\n"


def town(*more):
    return one_pipe(0.001, length=100, more="".join(more))


def flow_losing(loss_m, length_m):
    return (loss_m / hazen_williams(1, length_m, 150, 130)) ** (1 / 1.852)


def hydrant_findings(result):
    return result.findings.query("rule == 'fire_flow'")


@pytest.mark.parametrize(("beyond_lps", "status", "severities"), [(-0.1, 0, []), (0.1, 1, ["error"])])
def test_a_failed_hydrant_at_a_service_junction_fails_the_run(cli, study, beyond_lps, status, severities):
    # No fire scenario is solved, so nothing but the hydrant can fail.
    needed_lps = flow_losing(35, 1000) + beyond_lps
    path = study(f'[scenario.average]\n[fireflow]\nneeded = "{needed_lps} L/s"', town(branch("FAR", 1000)))
    result = wdnkit.run(path)
    assert hydrant_findings(result).severity.tolist() == severities
    assert result.passed == (status == 0)
    assert cli("run", path, "--strict").status == status


def test_a_failed_hydrant_where_nobody_is_served_fails_the_run_as_a_fire_there_would(study):
    result = wdnkit.run(study(FIRE, town(branch("FAR", 5000, demand=0))))
    assert hydrant_findings(result)[["element", "severity"]].to_numpy().tolist() == [["FAR", "error"]]
    assert not result.passed


def test_a_marked_hydrant_without_demand_is_a_service_junction(study):
    result = wdnkit.run(study(FIRE, town(branch("FAR", 5000, demand=0), "[TAGS]\nNODE FAR hydrant")))
    assert hydrant_findings(result).severity.tolist() == ["error"]


def test_hydrants_that_fail_together_are_an_error(study):
    keys = '[scenario.average]\n[fireflow]\nnodes = ["A", "B"]\ntogether = true\nneeded = "60 L/s"'
    result = wdnkit.run(study(keys, town(branch("A", 5000), branch("B", 5000))))
    assert hydrant_findings(result)[["element", "severity"]].to_numpy().tolist() == [["A+B", "error"]]


def test_a_finding_gives_the_flows_the_cause_and_the_pack(study):
    hill = "[JUNCTIONS]\nHILL 10 0.001\n[PIPES]\nUP FAR HILL 1 300 130\n"
    result = wdnkit.run(study(FIRE, town(branch("FAR", 5000), hill)))
    finding = hydrant_findings(result).set_index("element").loc["FAR"]
    available_lps = flow_losing(25, 5000)
    assert (finding.scenario, finding.value, finding.limit) == ("fire", approx(available_lps, abs=0.05), 20)
    assert finding.message == (
        f"available fire flow {available_lps:.1f} L/s is below 20 L/s, "
        "limited by the pressure at HILL (general: fire_flow)"
    )


def test_the_study_is_credited_when_no_pack_sets_the_residual(study, write):
    write('schema = 1\nsource = "ours"\n[limits]\nmax_pressure = "70 m"', "ours.toml")
    result = wdnkit.run(study(f'rules = "ours.toml"\n{FIRE}[fireflow]', town(branch("FAR", 5000))))
    assert hydrant_findings(result).source.tolist() == ["study: the study's fire test"]


# The place of the fire


def test_the_fire_goes_to_the_weakest_hydrant_that_serves_someone(study):
    model = town(branch("WEAK", 2000), branch("FIELD", 5000, demand=0), branch("HIGH", 100, elevation=20))
    assert wdnkit.run(study(FIRE, model)).scenarios["fire"].fire_nodes == ("WEAK",)


def test_among_hydrants_that_give_the_same_flow_the_lowest_residual_decides(study):
    model = town(branch("HIGH", 10, elevation=5), branch("LONG", 1000), branch("NEAR", 10))
    path = study(f'{FIRE}[fireflow]\nmax_flow = "25 L/s"', model)
    assert wdnkit.run(path).scenarios["fire"].fire_nodes == ("LONG",)


def test_the_fire_does_not_go_to_a_junction_that_is_cut_off(study):
    model = town(CUT_OFF.format(demand=1), branch("WEAK", 1000))
    result = wdnkit.run(study(FIRE, model))
    assert result.scenarios["fire"].fire_nodes == ("WEAK",)
    assert hydrant_findings(result)[["element", "severity"]].to_numpy().tolist() == [["OFF", "error"]]


def test_if_no_service_junction_is_tested_the_fire_goes_to_the_lowest_pressure(study):
    model = town(branch("FIELD", 100, demand=0), branch("HIGH", 100, elevation=20))
    path = study(f'{FIRE}[fireflow]\nnodes = ["FIELD"]', model)
    assert wdnkit.run(path).scenarios["fire"].fire_nodes == ("HIGH",)


ALL_SHUT = "[JUNCTIONS]\nK 0 0\nJ 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\nP R K 10 150 130 0 CLOSED\nQ K J 10 150 130\n"


@pytest.mark.parametrize(
    ("model", "place"),
    [
        (town(branch("HIGH", 100, 20), branch("TOP", 100, 30, demand=0), CUT_OFF.format(demand=1)), "HIGH"),
        (one_pipe(0, more=branch("TOP", 100, 30, demand=0) + CUT_OFF.format(demand=1)), "TOP"),
        (ALL_SHUT, "J"),
    ],
    ids=["served", "no customer is supplied", "nothing is supplied"],
)
def test_without_a_hydrant_test_the_fire_goes_to_the_lowest_pressure(study, model, place):
    assert wdnkit.run(study(FIRE, model), fire_sweep=False).scenarios["fire"].fire_nodes == (place,)


# Sizing


@pytest.mark.parametrize(
    ("model", "diameter_mm"),
    [
        (town(branch("FAR", 6000)), 200),
        (town(branch("FAR", 6000, demand=0)), 200),
        (one_pipe(0, length=100, more=branch("FAR", 6000, demand=0)), 200),
    ],
    ids=["a customer", "nobody there", "nobody anywhere"],
)
def test_sizing_provides_for_a_fire_at_every_junction(study, write, model, diameter_mm):
    # 20 L/s loses 57 m in 6 km of 150 mm pipe, and the head is 50 m.
    catalogue = write("diameter_mm,cost_per_m,roughness\n150,10,130\n200,20,130\n", "sizes.csv")
    sizing = wdnkit.size(study(FIRE, model), catalogue, evaluations=20)
    assert sizing.network.pipes.diameter_mm["TO_FAR"] == diameter_mm


def test_a_hydrant_test_selects_pipes_by_the_scenarios_own_diameters(study):
    limit = 'max_velocity = { value = "2 m/s", in_fire = "error", diameters = ["0 mm", "120 mm"] }'
    keys = f'[limits]\n{limit}\n[scenario.lined]\nextends = "max_day"\ndiameters = {{ P = "100 mm" }}'
    hydrant = wdnkit.fire_flow(study(keys, one_pipe(1, 50)), "lined").hydrants.loc["J"]
    assert (hydrant.limited_by, hydrant.available_lps) == ("velocity", approx(15.71 - 1.8, abs=0.11))


def test_a_zone_is_watched_at_a_junction_that_is_in_another_too(study):
    model = one_pipe(1, more="[JUNCTIONS]\nHILL 25 0.001\n[PIPES]\nA J HILL 1 300 130")
    path = study('[zones]\nupper = ["HILL"]\nnorth = ["J", "HILL"]', model)
    assert wdnkit.fire_flow(path, zone="upper").hydrants.critical_element["J"] == "HILL"
