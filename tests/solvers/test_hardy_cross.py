"""The textbook method against published problems, and the solver against physics and EPANET."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wdnkit
from reference import Epanet, bundled
from samples import AL_RAKAH, CLEAN, SCENARIOS, codes, hazen_williams, one_pipe, random_model

EPANET_GRAVITY = 32.2 * 0.3048  # m/s2
SQUARE = (SCENARIOS / "square_loop.toml").read_text()
TWO_LOOPS = (SCENARIOS / "two_loops.toml").read_text()
UNEQUAL = """
demands = { C = "-20 m3/min", B = "5 m3/min", A = "10 m3/min", D = "5 m3/min" }
pressures = { C = "1000 kPa" }
pipes = [
  { from = "C", to = "B", length = "1500 m", diameter = "455 mm", f = 0.0163, guess = "15 m3/min" },
  { from = "B", to = "A", length = "800 m", diameter = "255 mm", f = 0.0163, guess = "10 m3/min" },
  { from = "A", to = "D", length = "1100 m", diameter = "305 mm", f = 0.0163, guess = "0 m3/min" },
  { from = "D", to = "C", length = "1000 m", diameter = "405 mm", f = 0.0163, guess = "-5 m3/min" },
]
"""


def after_first_trial(sheet):
    rows = sheet.table[sheet.table.trial == 1]
    signs = [sign for path in sheet.paths.values() for _, sign in path]
    return dict(zip(rows["pipe"], rows.new_flow_lps * signs))


def test_square_loop(cli):
    document = cli("hardy-cross", SCENARIOS / "square_loop.toml", "--json").json
    assert document["trials"][0]["corrections_lps"] == approx({"1": -12.857}, abs=1e-3)
    assert [link["flow_lps"] for link in document["links"]] == approx([47.143, 27.143, -12.857, -52.857], abs=1e-3)
    assert document["nodes"][0]["head_m"] == approx(26.549, abs=1e-3)


def test_unequal_loop(write):
    sheet = wdnkit.hardy_cross(write(UNEQUAL, "p.toml"))
    assert sheet.corrections_lps.iloc[0, 0] * 0.06 == approx(-4.9383, abs=1e-4)
    assert (sheet.links.flow_lps * 0.06).tolist() == approx([9.5517, 4.5517, -5.4483, -10.4483], abs=1e-4)
    assert sheet.nodes.pressure_m["A"] * 9.80665 == approx(917.8, abs=0.05)


def test_two_loops_corrected_together():
    sheet = wdnkit.hardy_cross(SCENARIOS / "two_loops.toml")
    assert after_first_trial(sheet) == approx(
        {"CA": 271.951, "AD": 51.951, "CD": 228.049, "AB": 220, "DB": 280}, abs=1e-3
    )
    assert sheet.links.flow_lps.tolist() == approx([274.669, 64.182, 225.331, 210.487, 289.513], abs=1e-3)
    assert sheet.loop_equations()["1"] == "h(CA) + h(AD) - h(CD) = 0"


def test_loop_by_loop_uses_the_flows_just_corrected():
    sheet = wdnkit.hardy_cross(SCENARIOS / "two_loops.toml", corrections="loop-by-loop")
    first = -23 / 820
    shared_flow = 0.1 + first  # in AD, which is in both loops
    sum_h = 800 * 0.2**2 - 300 * 0.3**2 - 2500 * shared_flow**2
    sum_n_h_over_q = 2 * (800 * 0.2 + 300 * 0.3 + 2500 * shared_flow)
    second = -sum_h / sum_n_h_over_q
    assert sheet.corrections_lps.iloc[0].tolist() == approx([first * 1000, second * 1000])
    assert sheet.links.flow_lps["AD"] == approx(64.182, abs=1e-3)


def test_three_reservoirs_with_pseudo_loops():
    sheet = wdnkit.hardy_cross(SCENARIOS / "three_reservoirs.toml")
    assert sheet.links.flow_lps.tolist() == approx([102.2, 20.0, 62.2], abs=0.05)
    assert all("pseudo-loop" in text for text in sheet.loop_equations().values())
    assert sheet.table[["re", "f"]].notna().all().all()


@pytest.mark.parametrize(
    ("law", "flow", "loss"),
    [
        ("c = 100", 150, hazen_williams(150, 1000, 400, 100)),
        ("manning = 0.013", 150, 10.2936 * 0.013**2 * 1000 * 0.15**2 / 0.4 ** (16 / 3)),
        ("f = 0.02, minor_loss = 10", 150, (0.02 * 1000 / 0.4 + 10) * (0.15 / 0.125664) ** 2 / 19.6133),
        ('roughness = "1 mm"', 0.3, 128 * 1e-6 * 1000 * 0.0003 / (9.80665 * np.pi * 0.4**4)),
    ],
)
def test_each_loss_formula(write, law, flow, loss):
    pipe = f'{{ from = "A", to = "B", length = "1 km", diameter = "400 mm", {law} }}'
    text = f'viscosity = "1e-6 m2/s"\nheads = {{ A = "0 m" }}\ndemands = {{ B = "{flow} L/s" }}\npipes = [{pipe}]'
    assert wdnkit.hardy_cross(write(text, "p.toml")).nodes.head_m["B"] == approx(-loss, rel=1e-4)


@pytest.mark.parametrize("loop", ['["A", "D", "C", "B"]', '["DA", "CD", "BC", "AB"]', '["-AB", "DA", "CD", "BC"]'])
def test_a_given_loop_keeps_its_direction(write, loop):
    sheet = wdnkit.hardy_cross(write(f"{SQUARE}\nloops = {{ I = {loop} }}", "p.toml"))
    assert sheet.corrections_lps["I"][1] == approx(12.857, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SQUARE.replace('"60 L/s"', '"65 L/s"'), "continuity at node B"),
        (TWO_LOOPS.replace('B = "0.5', 'B = "0.4'), "add up to -0.1 m3/s"),
        (SQUARE + 'loops = [["AB", "BC"]]', "does not close"),
        (SQUARE + 'loops = [["A", "B", "C", "D"], ["AB", "BC", "CD", "DA"]]', "adds nothing"),
        (SQUARE.replace("f = 0.0163,", "f = 0.0163, c = 100,"), "exactly one"),
        (SQUARE.replace("guess", "gess"), 'Did you mean "guess"'),
    ],
)
def test_a_flawed_problem_is_refused(write, text, cause):
    with pytest.raises(wdnkit.InputError, match=cause):
        wdnkit.hardy_cross(write(text, "p.toml"))


def test_some_guesses_are_kept_and_the_rest_made_to_fit(write):
    text = TWO_LOOPS.replace(', guess = "0.2 m3/s"', "").replace(', guess = "0.1 m3/s"', "")
    assert wdnkit.hardy_cross(write(text, "p.toml")).trials[0].flow == approx([0.3, 0.1, 0.2, 0.2, 0.3])


def test_the_loops_of_a_drawing_are_its_cells_clockwise():
    grid = wdnkit.layout("grid", 4, 5)
    sheet = wdnkit.hardy_cross(grid)
    assert [len(path) for path in sheet.paths.values()] == [4] * 12
    assert sheet.loop_equations()["1"] == "h(P1) + h(P4) - h(P10) - h(P2) = 0"
    assert sheet.table.groupby("pipe").size().max() <= 2 * len(sheet.trials)


def test_the_worksheet_is_saved_in_each_form(cli, tmp_path):
    for suffix in ("csv", "md", "txt"):
        assert cli("hardy-cross", AL_RAKAH, "--scenario", "fire", "--out", f"sheet.{suffix}").status == 0
    table = pd.read_csv(tmp_path / "sheet.csv")
    assert table[table["pipe"] == "HI"].new_flow_lps.abs().iloc[-1] == approx(20.97964, abs=0.001)
    assert "| pipe | K |" in (tmp_path / "sheet.md").read_text()
    assert "Continuity" in (tmp_path / "sheet.txt").read_text()


def test_the_method_used_is_named(write):
    assert "textbook" in wdnkit.solve(write(CLEAN), engine="hardy-cross").method
    assert "Newton" in wdnkit.solve(bundled("Net3"), engine="hardy-cross").method
    assert "textbook" in wdnkit.hardy_cross(bundled("Net1")).method
    assert "newton" in codes(wdnkit.hardy_cross(write(CLEAN + "[EMITTERS]\nJ2 1")))


def test_controls_act_at_time_zero(write):
    more = "[PIPES]\nQ R J 1000 150 130 0 CLOSED\n[CONTROLS]\nLINK Q OPEN IF NODE J BELOW 45"
    assert wdnkit.solve(write(one_pipe(20, more=more)), engine="hardy-cross").links.flow_lps["Q"] == approx(10)
    with pytest.raises(wdnkit.SolveError, match="undo each other"):
        wdnkit.solve(write(one_pipe(20, more=more + "\nLINK Q CLOSED IF NODE J ABOVE 46")), engine="hardy-cross")


def test_an_unconverged_answer_is_never_returned(monkeypatch):
    monkeypatch.setattr("wdnkit.solvers.hardy_cross.newton.MOST_STEPS", 2)
    with pytest.raises(wdnkit.SolveError, match="did not converge"):
        wdnkit.solve(bundled("Net3"), engine="hardy-cross")
    assert wdnkit.compare(bundled("Net3")).cross_checks[0].agrees is None


def worst_imbalance_lps(result):
    inflow = result.links.groupby("to").flow_lps.sum()
    outflow = result.links.groupby("from").flow_lps.sum()
    arriving = inflow.sub(outflow, fill_value=0)
    return (arriving - result.nodes.demand_lps).abs().max()


def worst_misfit_m(result):
    """Between an open pipe's loss and the heads at its ends. If each pipe fits, every loop closes."""
    links = result.links
    flowing = links[(links.kind == "pipe") & (links.status == "open")]
    pipes = result.network.pipes.loc[flowing.index]
    friction_loss = flowing.gradient_m_per_km * pipes.length_m / 1000
    minor_loss = pipes.minor_loss * flowing.velocity_mps**2 / (2 * EPANET_GRAVITY)
    loss = np.sign(flowing.flow_lps) * (friction_loss + minor_loss)
    head = result.nodes.head_m
    fall = head[flowing["from"]].to_numpy() - head[flowing["to"]].to_numpy()
    return (loss - fall).abs().max()


@pytest.mark.parametrize("seed", range(90))
def test_random_networks_hold_continuity_closure_and_agreement(write, seed):
    path = write(random_model(seed, devices=seed >= 15))
    result = wdnkit.solve(path, engine="hardy-cross")
    assert worst_imbalance_lps(result) < 1e-4
    assert worst_misfit_m(result) < 1e-5
    with Epanet(path) as engine:
        assert (engine.solve() - result.nodes.head_m).abs().max() < 0.05
        assert result.links.flow_lps.to_dict() == approx(engine.flows().to_dict(), abs=0.1, rel=0.005)
