"""What WNTR would misread or lose, on the way to it and back."""

import pytest
from pytest import approx

import wdnkit
from samples import FAULTS, codes, one_pipe

FILES = FAULTS / "files"
RULE = "[RULES]\nRULE 1\nIF {}\nTHEN PIPE P STATUS IS OPEN\n"


def simulated(model, tmp_path):
    import wntr

    return wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(tmp_path / "run"))


def test_noon_stays_noon(tmp_path):
    model = wdnkit.to_wntr(FILES / "wntr_noon.inp")
    assert model.get_control("1").condition._threshold == 12 * 3600
    flows = simulated(model, tmp_path).link["flowrate"]["P2"]
    assert [flows[11 * 3600], flows[12 * 3600]] == approx([0.005, 0], abs=1e-6)


@pytest.mark.parametrize(("unit", "kg_per_m3"), [("mg/L", 1e-3), ("ug/L", 1e-6)])
def test_a_mass_source_keeps_its_strength(write, tmp_path, unit, kg_per_m3):
    model = wdnkit.to_wntr(write((FILES / "mass_source.inp").read_text().replace("mg/L", unit)))
    # 600 a minute in 10 L/s is 1 in each litre.
    assert simulated(model, tmp_path).node["quality"]["B"].iloc[-1] == approx(kg_per_m3, rel=1e-3)
    back = wdnkit.read(model)
    assert back.quality_sources["A"].strength == approx(600)
    assert "wntr_misreading" not in codes(back)


@pytest.mark.parametrize(
    "more",
    [
        RULE.format("SYSTEM CLOCKTIME >= 12:30 AM"),
        "[TIMES]\nSTART CLOCKTIME 12:30",
        "[TIMES]\nDURATION 2 DAYS",
        "[CONTROLS]\nLINK P OPEN AT TIME 90 MIN",
        "[SOURCES]\nJ MASS 600",
    ],
)
def test_what_wntr_has_misread_is_named(write, more):
    import wntr

    model = wntr.network.WaterNetworkModel(str(write(one_pipe(more=more))))
    assert "wntr_misreading" in codes(wdnkit.read(model))


def test_small_reactions_and_odd_orders_are_warned_of_and_come_back(write):
    path = write(one_pipe(more="[REACTIONS]\nORDER BULK 1.5\nGLOBAL BULK -0.00004\nWALL P -0.00012"))
    with pytest.warns(UserWarning, match="water quality will differ"):
        model = wdnkit.to_wntr(path)
    back = wdnkit.read(model)
    assert [back.quality.bulk_coefficient, back.pipes.wall_coefficient["P"]] == approx([-0.00004, -0.00012])


def test_a_control_on_a_head_is_no_control_on_a_level(write):
    from wntr.network import controls

    model = wdnkit.to_wntr(write(one_pipe(more="[TANKS]\nT 40 2 0 5 10\n[PIPES]\nP2 J T 100 100 130")))
    close = controls.ControlAction(model.get_link("P2"), "status", 0)
    model.add_control("full", controls.Control(controls.ValueCondition(model.get_node("T"), "head", ">", 44), close))
    model.add_control("busy", controls.Control(controls.ValueCondition(model.get_node("J"), "demand", ">", 1), close))
    network = wdnkit.read(model)
    assert [control.threshold for control in network.controls] == [4]
    assert "wntr_control" in codes(network)


@pytest.mark.parametrize(
    "more", [RULE.format("SYSTEM DEMAND > 5"), "[CONTROLS]\nLINK P OPEN IF NODE R ABOVE 1", "QUALITY Salt g/L"]
)
def test_what_wntr_cannot_hold_is_refused(write, more):
    with pytest.raises(wdnkit.InputError, match="WNTR cannot"):
        wdnkit.to_wntr(write(one_pipe(more=more)))


def test_default_steps_follow_the_hydraulic_step(write):
    times = wdnkit.to_wntr(write(one_pipe(more="[TIMES]\nHYDRAULIC TIMESTEP 0:10"))).options.time
    assert (times.rule_timestep, times.quality_timestep) == (60, 60)


def test_another_liquid_has_the_same_heads_in_wntr(tmp_path):
    with pytest.warns(UserWarning, match="specific gravity"):
        model = wdnkit.to_wntr(FILES / "gravity.inp")
    assert simulated(model, tmp_path).node["head"]["B"].iloc[0] == approx(44.01, abs=0.01)
