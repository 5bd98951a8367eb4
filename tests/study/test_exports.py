"""A scenario with a model of its own. Pressures are worked by hand from Hazen-Williams."""

import json

import pytest
from pytest import approx

import wdnkit
from samples import codes
from wdnkit import InputError, Scenario


def town(a=2, b=1, *, elevation=0, diameter=150, junctions="", pipes=""):
    return (
        f"[JUNCTIONS]\n{junctions}\nB {elevation} {b}\nA 0 {a}\n[RESERVOIRS]\nR 50\n"
        f"[PIPES]\n{pipes}\nP R A 1000 {diameter} 130\nQ A B 500 150 130\n[OPTIONS]\nUNITS LPS\n"
    )


def loss_m(flow_lps, length_m, diameter_mm=150):
    return 10.667 * length_m * (flow_lps / 1000) ** 1.852 / (130**1.852 * (diameter_mm / 1000) ** 4.871)


PEAK = '[scenario.peak_hour]\nmodel = "peak.inp"\n'
FIRE = '[scenario.fire]\nmodel = "fire.inp"\n'


@pytest.fixture
def exported(study, write):
    def make(keys, **exports):
        for name, text in ({"peak": town(6, 3), "fire": town(4, 18)} | exports).items():
            write(text, f"{name}.inp")
        return study(keys, town())

    return make


def test_exports_are_judged_together_as_they_stand(exported):
    result = wdnkit.run(exported(f"[scenario.average]\n{PEAK}{FIRE}"))
    assert result.overview.demand_lps.tolist() == approx([3, 9, 22], abs=1e-3)
    fire = result.scenarios["fire"]
    assert fire.result.nodes.pressure_m["B"] == approx(50 - loss_m(22, 1000) - loss_m(18, 500), abs=0.02)
    assert (fire.kind, fire.fire_nodes, result.verdict) == ("fire", ("B",), "pass")
    assert ("fire_flow", "only the export's own fire was tried, at B", True) in result.not_judged


@pytest.mark.parametrize(
    ("keys", "name", "flow_lps"),
    [
        (f'{PEAK}[scenario.x]\nextends = "peak_hour"\ndemands = {{ B = "5 L/s" }}', "x", 11),
        (f"{PEAK}factor = 2", "peak_hour", 18),
        (f'[scenario.average]\nfactor = 2\ndemands = {{ B = "5 L/s" }}\n{PEAK}', "peak_hour", 9),
        ('[factors]\npeak_hour = 2\n[scenario.average]\nmodel = "peak.inp"', "peak_hour", 18),
        ('[fire]\nflow = "10 L/s"\n[scenario.max_day]\nmodel = "peak.inp"', "fire", 19),
        (f'[scenario.max_day]\nmodel = "peak.inp"\n{FIRE}', "fire", 22),
        (f'{FIRE}[scenario.x]\nextends = "fire"', "x", 22),
        (f'{FIRE}fire = {{ A = "5 L/s" }}', "fire", 27),
        ('[scenario.static]\nmodel = "peak.inp"\nfactor = 0', "static", 0),
    ],
)
def test_what_is_inherited_and_what_acts(exported, keys, name, flow_lps):
    assert wdnkit.solve(exported(keys), name).links.flow_lps["P"] == approx(flow_lps, abs=1e-3)


def test_an_export_is_judged_on_its_own_elements(exported, tmp_path):
    peak = town(6, 3, junctions="C 45 1", pipes="S C B 100 150 130")
    result = wdnkit.run(exported(f"[scenario.average]\n{PEAK}", peak=peak), out=tmp_path / "out")
    errors = result.findings[result.findings.severity == "error"]
    assert result.verdict == "fail"
    assert errors.element.tolist() == ["C"]
    assert errors.value.iloc[0] == approx(5 - loss_m(10, 1000) - loss_m(4, 500) - loss_m(1, 100), abs=0.02)
    problem = result.problems.set_index("id").loc[errors.problem.iloc[0]]
    assert "C" in problem.elements
    assert "peak.inp" in problem.title


def test_a_customer_with_no_demand_in_the_export_is_still_judged(exported):
    assert wdnkit.run(exported(PEAK, peak=town(6, 0, elevation=45))).verdict == "fail"


def test_a_weak_main_in_a_fire_export_is_not_blamed_on_the_fire(exported):
    result = wdnkit.run(exported(FIRE, fire=town(4, 60, diameter=100)))
    assert result.verdict == "fail"
    assert result.problems.cause_elements[0][0] == "P"


def test_a_limit_by_tag_reaches_an_export_that_lost_its_tags(study, write):
    write(town(6, 3), "peak.inp")
    keys = f'[limits]\nmin_pressure = [{{ value = "60 m", tag = "hospital" }}]\n{PEAK}'
    result = wdnkit.run(study(keys, f"{town()}[TAGS]\nNODE B hospital\n"))
    assert result.findings.element[result.findings.severity == "error"].tolist() == ["B"]


def test_hydrants_and_outages_use_the_export(exported):
    path = exported(PEAK, peak=town(6, 3, junctions="C 0 1", pipes="S C B 100 150 130"))
    assert set(wdnkit.fire_flow(path, "peak_hour").hydrants.index) == {"A", "B", "C"}
    assert wdnkit.outages(path, "peak_hour").outages.unserved_lps["P"] == approx(10, abs=1e-3)


def test_a_fire_export_with_no_fire_is_doubted(exported):
    result = wdnkit.run(exported(FIRE, fire=town(4, 2)))
    assert "no_fire_in_export" in codes(result)
    assert "fire" in [gap.subject for gap in result.not_judged]


def test_a_missing_export_is_one_mistake(study):
    with pytest.raises(InputError, match=r"peak\.inp does not exist") as refusal:
        wdnkit.run(study(f'{PEAK}[scenario.x]\nextends = "peak_hour"'))
    assert len(refusal.value.notices) == 1


def test_a_scenario_made_in_python(exported, tmp_path):
    exported("")
    result = wdnkit.solve(tmp_path / "model.inp", Scenario("fire", model=tmp_path / "fire.inp"))
    assert result.links.flow_lps["P"] == approx(22, abs=1e-3)


def test_what_would_pass_over_an_export_is_refused(exported, tmp_path):
    path = exported(PEAK)
    for option in ("model", "baseline"):
        with pytest.raises(InputError, match="would not reach peak_hour"):
            wdnkit.run(path, **{option: tmp_path / "fire.inp"})
    with pytest.raises(InputError, match="would not reach peak_hour"):
        wdnkit.size(path)
    with pytest.raises(InputError):
        wdnkit.write(wdnkit.read(path), tmp_path / "peak.inp")


def test_two_models_differ_in_inputs_and_results(write):
    other = write(town(2, 4, diameter=100, junctions="C 0 0", pipes="S C B 100 150 130"), "other.inp")
    result = wdnkit.compare(write(town()), against=other)
    rows = json.loads(wdnkit.to_json(result))["input_differences"]
    assert [tuple(row.values())[:6] for row in rows] == [
        ("junction", "C", "added", "", None, None),
        ("pipe", "S", "added", "", None, None),
        ("pipe", "P", "changed", "diameter_mm", 150, 100),
        ("demand", "B", "changed", "base_lps", 1, 4),
    ]
    assert not result.agrees
    assert result.cross_checks[0].nodes.diff_m["A"] == approx(loss_m(3, 1000) - loss_m(6, 1000, 100), abs=0.02)
    assert "pipe P: diameter from 150 mm to 100 mm" in wdnkit.summary(result)


@pytest.mark.parametrize("name", ["other.inp", "other.xlsx", "other"])
def test_units_format_and_direction_are_no_difference(write, tmp_path, name):
    turned = wdnkit.read(write(town().replace("Q A B", "Q B A"), "turned.inp"))
    wdnkit.write(turned, tmp_path / name, units="us")
    result = wdnkit.compare(write(town()), against=tmp_path / name)
    assert (result.other_model, len(result.input_differences), result.agrees) == (name, 0, True)


def test_the_same_heads_over_other_ground_differ(write):
    assert not wdnkit.compare(write(town()), against=write(town(elevation=5), "other.inp")).agrees


def test_a_difference_late_in_the_run_is_found(write):
    timed = f"{town()}[TIMES]\nDURATION 4\n"
    other = write(f"{timed}[CONTROLS]\nLINK Q CLOSED AT TIME 3\n", "other.inp")
    result = wdnkit.compare(write(timed), against=other)
    assert [check.agrees for check in result.cross_checks] == [True, False]
    assert result.input_differences[["kind", "change"]].to_numpy().tolist() == [["control", "added"]]


def test_pictures_follow_an_export_with_more_junctions(exported):
    larger = town(6, 3, junctions="EXTRA 0 1", pipes="X B EXTRA 100 150 130")
    result = wdnkit.run(exported(f"[scenario.average]\n{PEAK}", peak=larger))
    assert "EXTRA" in [text.get_text() for text in wdnkit.plot.network_map(result, scenario="peak_hour").texts]
    grades = {line.get_label(): line.get_ydata() for line in wdnkit.plot.profile(result).lines}
    assert grades["average"][1] == approx(50 - loss_m(3, 1000), abs=0.01)


def test_a_peak_export_as_the_network_is_not_peaked_silently(exported):
    path = exported('[scenario.peak_hour]\nmodel = "model.inp"\n[scenario.max_day]')
    assert "peaked_twice" in codes(wdnkit.solve(path, "max_day"))
    assert "peaked_twice" not in codes(wdnkit.solve(path, "peak_hour"))


def test_a_name_that_does_not_bring_its_limits_is_doubted(exported):
    assert "export_limits" in codes(wdnkit.solve(exported('[scenario.peak]\nmodel = "peak.inp"'), "peak"))


def test_too_small_a_fire_is_not_judged_in_full(exported):
    result = wdnkit.run(exported(f'[fire]\nflow = "60 L/s"\n{FIRE}'))
    assert ("fire", "the fire in its model is less than is required", False) in result.not_judged


def test_a_fire_on_a_pattern_is_found_at_its_time(exported):
    fire = f"{town(4, 2)}[DEMANDS]\nB 2\nB 16 burn\n[PATTERNS]\nburn 0 0 1 1\n"
    assert wdnkit.run(exported(f'{FIRE}time = "2:00"', fire=fire)).scenarios["fire"].fire_nodes == ("B",)


def test_a_duration_alone_changes_no_result(write):
    steady = write(town())
    timed = write(f"{town()}[TIMES]\nDURATION 24\n", "other.inp")
    assert wdnkit.compare(steady, against=timed).agrees
    assert wdnkit.compare(timed, against=steady).agrees


def test_a_renamed_junction_is_not_passed_over(write):
    check = wdnkit.compare(write(town()), against=write(town(elevation=9).replace("B ", "Z "), "z.inp")).cross_checks[0]
    assert not check.agrees
    assert "B, Z" in check.cause


def test_a_default_that_is_written_out_is_no_difference(write):
    other = write(f"{town()}DAMPLIMIT 0\nCHECKFREQ 2\n[TIMES]\nRULE TIMESTEP 0:06\n", "other.inp")
    assert wdnkit.compare(write(town()), against=other).input_differences.empty


def test_tables_of_another_scenario_have_their_inputs_listed(write, tmp_path):
    (tmp_path / "peak").mkdir()
    write("Label,Elevation (m),Demand (L/s),Hydraulic Grade (m)\nA,0,6,48\nB,0,3,47.8\n", "peak/junctions.csv")
    write("Label,Elevation (m)\nR,50\n", "peak/reservoirs.csv")
    columns = "Label,Start Node,Stop Node,Length (m),Diameter (mm),Hazen-Williams C,Flow (L/s)"
    write(f"{columns}\nP,R,A,1000,150,130,9\nQ,A,B,500,150,130,3\n", "peak/pipes.csv")
    differences = wdnkit.compare(write(town()), against=tmp_path / "peak").input_differences
    assert set(differences.element[differences.kind == "demand"]) == {"A", "B"}
