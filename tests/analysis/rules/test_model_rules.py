"""The rules on a model's layout and sizes."""

from dataclasses import replace

import pytest

from samples import CLEAN, one_pipe
from wdnkit import Builder


def row_of(*diameters, length="100 m", materials=(), tags=()):
    """Pipes P1, P2 and so on, from a reservoir to a dead end. Each pipe shares its tag with its far junction."""
    builder = Builder().reservoir("N0", head="60 m")
    material_of = dict(enumerate(materials, 1))
    tag_of = dict(enumerate(tags, 1))
    for number, diameter in enumerate(diameters, 1):
        tag = tag_of.get(number, "")
        material = material_of.get(number, "")
        ends = (f"N{number - 1}", f"N{number}")
        builder.junction(f"N{number}", demand="0.1 L/s", tag=tag)
        builder.pipe(f"P{number}", *ends, length=length, diameter=diameter, roughness=130, material=material, tag=tag)
    return builder


def with_control_valve(builder, diameter):
    builder.junction("BEYOND", demand="0.1 L/s")
    return builder.valve("TCV", "N1", "BEYOND", type="TCV", diameter=diameter, setting=1.0)


@pytest.mark.parametrize(
    ("diameter", "limit", "status"),
    [
        ("160 mm", "160 mm", "passed"),
        ("159.99 mm", "160 mm", "passed"),
        ("159.9 mm", "160 mm", "failed"),
        ("150 mm", "152 mm", "passed"),
        ("150 mm", "151 mm", "failed"),
        ("6 in", "151 mm", "passed"),
        ("300 mm", "12 in", "passed"),
        ("299 mm", "12 in", "failed"),
        ("63 in", "1650 mm", "failed"),
        ("1590 mm", "1600 mm", "failed"),  # 1,600 mm is within a hair of 63 in, but is not meant as 63 x 25 mm
    ],
)
def test_a_pipe_must_be_of_the_minimum_size(check, diameter, limit, status):
    checked = check(row_of(diameter).build(), f'min_diameter = "{limit}"')
    assert checked.outcome("min_diameter").status == status


def test_a_narrow_pipe_is_a_warning_with_both_sizes(check):
    checked = check(row_of("200 mm", "100 mm").build(), 'min_diameter = "150 mm"')
    assert checked.broken("min_diameter") == {"P2": "warning"}
    assert checked.message("min_diameter") == "diameter 100 mm is below 150 mm"
    assert checked.result.verdict == "pass"


def test_a_narrow_pipe_fails_the_conservative_pack(check):
    assert check(one_pipe(1, diameter=140), rules="conservative").result.verdict == "fail"
    assert check(one_pipe(1, diameter=150), rules="conservative").result.verdict == "pass"


def test_a_tagged_pipe_has_a_minimum_size_of_its_own(check):
    model = row_of("100 mm", "100 mm", tags=["", "service"]).build()
    limits = 'min_diameter = [{ value = "150 mm" }, { value = "50 mm", tag = "service" }]'
    assert check(model, limits).broken("min_diameter") == {"P1": "warning"}


@pytest.mark.parametrize(("length", "verdict"), [("400 m", "pass"), ("1312.4 ft", "pass"), ("400.1 m", "fail")])
def test_a_small_pipe_may_be_as_long_as_its_limit(check, length, verdict):
    checked = check(row_of("100 mm", length=length).build(), 'small_pipe_length = "400 m"')
    assert checked.result.verdict == verdict


@pytest.mark.parametrize(
    ("rule", "diameter", "status"),
    [
        ("small_pipe_length", "110 mm", "failed"),
        ("small_pipe_length", "110.01 mm", "failed"),
        ("small_pipe_length", "110.1 mm", "not run"),
        ("cross_main_spacing", "149 mm", "not run"),
        ("cross_main_spacing", "150 mm", "failed"),
        ("cross_main_spacing", "8 in", "failed"),
        ("cross_main_spacing", "201 mm", "not run"),
    ],
)
def test_a_length_rule_looks_only_at_its_own_sizes(check, rule, diameter, status):
    assert check(row_of(diameter).build(), f'{rule} = "50 m"').outcome(rule).status == status


def test_a_length_rule_may_name_other_sizes(check):
    model = row_of("400 mm", "300 mm", "100 mm").build()
    limit = 'small_pipe_length = { value = "50 m", diameters = ["250 mm", "350 mm"] }'
    assert check(model, limit).broken("small_pipe_length") == {"P2": "error"}


@pytest.mark.parametrize(
    ("dead_ended", "message"),
    [
        ("true", "500 m of 100 mm pipe to a dead end is longer than 200 m"),
        ("false", "300 m of 100 mm pipe between branches is longer than 200 m"),
    ],
)
def test_a_length_rule_tells_a_dead_end_from_a_pipe_in_a_loop(check, dead_ended, message):
    model = CLEAN + "[JUNCTIONS]\nEND 0\n[PIPES]\nSPUR J3 END 500 100 130"
    checked = check(model, f'small_pipe_length = {{ value = "200 m", dead_ended = {dead_ended} }}')
    assert checked.message("small_pipe_length") == message


def test_a_length_rule_takes_dead_ends_and_loops_alike_unless_told(check):
    model = CLEAN + "[JUNCTIONS]\nEND 0\n[PIPES]\nSPUR J3 END 500 100 130"
    assert check(model, 'small_pipe_length = "200 m"').broken("small_pipe_length") == {"P3": "error", "SPUR": "error"}


def test_a_long_run_is_one_finding_that_names_its_pipes(check):
    checked = check(row_of("300 mm", "150 mm", "200 mm").build(), 'cross_main_spacing = "180 m"')
    assert checked.findings("cross_main_spacing").value.to_dict() == {"P2": 200}
    message = "200 m of 150 mm pipe with no cross main (P2, P3) is longer than 180 m"
    assert checked.message("cross_main_spacing") == message


def test_a_larger_pipe_ends_a_run(check):
    model = row_of("100 mm", "200 mm", "100 mm").build()
    assert check(model, 'small_pipe_length = "150 m"').broken("small_pipe_length") == {}


def test_a_valve_ends_a_run(check):
    builder = with_control_valve(row_of("100 mm"), "100 mm").junction("END")
    builder.pipe("LAST", "BEYOND", "END", length="100 m", diameter="100 mm", roughness=130)
    assert check(builder.build(), 'small_pipe_length = "150 m"').broken("small_pipe_length") == {}


def test_a_length_limit_for_a_tag_leaves_other_pipes_alone(check):
    model = row_of("100 mm", "100 mm", tags=["", "old"]).build()
    limit = 'small_pipe_length = { value = "50 m", tag = "old" }'
    assert check(model, limit).broken("small_pipe_length") == {"P2": "error"}


def test_a_loop_has_no_dead_end(check):
    assert check(CLEAN, "dead_end = true").outcome("dead_end").status == "passed"


@pytest.mark.parametrize(("tags", "broken"), [(["", "homes"], {"N2": "advice"}), (["homes", ""], {})])
def test_dead_ends_may_be_sought_under_one_tag(check, tags, broken):
    model = row_of("150 mm", "150 mm", tags=tags).build()
    assert check(model, 'dead_end = { tag = "homes" }').broken("dead_end") == broken


def test_a_material_is_held_to_its_usual_sizes(check):
    diameters = ["800 mm", "700 mm", "200 mm", "150 mm", "100 mm", "100 mm"]
    model = row_of(*diameters, materials=["PVC", "PVC", "uPVC", "upvc", "steel", ""]).build()
    checked = check(model, 'material_diameter = { material = "uPVC", diameters = ["200 mm", "700 mm"] }')
    findings = checked.findings("material_diameter")
    assert findings.limit.to_dict() == {"P1": 700, "P4": 200}
    assert findings.unit["P1"] == "mm"
    assert findings.message["P4"].startswith("diameter 150 mm is outside 200 mm to 700 mm, the usual range for uPVC")


def test_a_material_limit_for_a_tag_leaves_other_pipes_alone(check):
    model = row_of("100 mm", "100 mm", materials=["GRP", "GRP"], tags=["", "new"]).build()
    limit = 'material_diameter = { material = "GRP", diameters = ["200 mm", "700 mm"], tag = "new" }'
    assert check(model, limit).broken("material_diameter") == {"P2": "advice"}


@pytest.mark.parametrize(("diameter", "broken"), [("299 mm", {}), ("300 mm", {"TCV": "advice"})])
def test_a_control_valve_needs_a_chamber_from_the_limit_up(check, diameter, broken):
    model = with_control_valve(row_of("400 mm"), diameter).build()
    assert check(model, 'valve_chamber = "300 mm"').broken("valve_chamber") == broken


def test_isolation_and_control_valves_are_judged_together(check):
    builder = with_control_valve(row_of("400 mm", "200 mm"), "300 mm")
    builder.isolation_valve("LARGE", pipe="P1", node="N1")
    builder.isolation_valve("SMALL", pipe="P2", node="N1")
    findings = check(builder.build(), 'valve_chamber = "300 mm"').findings("valve_chamber")
    assert findings.value.to_dict() == {"LARGE": 400, "TCV": 300}


def test_an_isolation_valve_with_a_size_of_its_own_keeps_it(check):
    network = row_of("400 mm").isolation_valve("V", pipe="P1", node="N1").build()
    reduced = replace(network, isolation_valves=network.isolation_valves.assign(diameter_mm=250.0))
    assert check(reduced, 'valve_chamber = "300 mm"').broken("valve_chamber") == {}


def test_an_isolation_valve_takes_the_tag_of_its_pipe(check):
    builder = row_of("400 mm", "400 mm", tags=["", "road"])
    builder.isolation_valve("V1", pipe="P1", node="N1")
    builder.isolation_valve("V2", pipe="P2", node="N1")
    checked = check(builder.build(), 'valve_chamber = { value = "300 mm", tag = "road" }')
    assert checked.broken("valve_chamber") == {"V2": "advice"}


def test_the_chamber_rule_is_not_run_without_valves(check):
    outcome = check(one_pipe(), 'valve_chamber = "300 mm"').outcome("valve_chamber")
    assert (outcome.status, outcome.reason) == ("not run", "the model has no valves")
