"""The cross-check, and other people's numbers."""

import pytest
from pytest import approx

import wdnkit
from reference import bundled
from samples import AL_RAKAH, DATA, INPUTS, codes, printed
from wdnkit.analysis.compare.cross_check import cross_check
from wdnkit.solvers.epanet import library, prepare

GPM_PER_LPS = 15.850323


@pytest.mark.parametrize(("table", "column", "label"), [("nodes", "head_m", "22"), ("links", "flow_lps", "31")])
def test_a_corrupted_engine_result_fails_the_cross_check(table, column, label):
    result = wdnkit.solve(bundled("Net1"))
    assert cross_check(result).agrees
    getattr(result, table).loc[label, column] += 0.2
    check = cross_check(result)
    assert check.agrees is False
    assert getattr(check, table).index[0] == label
    assert "the engine's answer" in check.cause
    assert "the Hardy Cross answer" not in check.cause


def test_the_engines_pump_error_would_be_exposed(cli, monkeypatch):
    if prepare.power_error(library.load()) == 1:
        pytest.skip("this EPANET has the error mended")
    monkeypatch.setattr(prepare, "power_error", lambda _: 1.0)
    ran = cli("compare", INPUTS / "power_pump_si.inp", "--strict")
    assert ran.status == 3
    assert "does not give the head that its power" in ran.err


def test_moments_of_an_extended_run():
    checks = wdnkit.compare(bundled("Net3"), at=["0:00", "5:00", "22:00"]).cross_checks
    assert [(check.time_s, check.agrees) for check in checks] == [(0, True), (18_000, True), (79_200, True)]


@pytest.mark.parametrize(("scenario", "case"), [("average", "average"), ("peak_hour", "peak"), ("fire", "fire")])
def test_watercads_tables_agree(cli, scenario, case):
    tables = [DATA / "al_rakah" / case / name for name in ("pipes.csv", "junctions.csv")]
    flows, heads = cli("compare", AL_RAKAH, "--scenario", scenario, "--json", "--against", *tables).json["cross_checks"]
    assert flows["agrees"] is True
    assert heads["agrees"] is True
    assert flows["max_flow_diff_lps"] == approx(0, abs=0.001)
    assert heads["max_head_diff_m"] == approx(0, abs=0.01)


def test_the_flawed_worksheet_has_each_mistake_named():
    result = wdnkit.compare(AL_RAKAH, "average", against=DATA / "al_rakah" / "hand_calculation.csv")
    messages = {notice.code: notice.message for notice in result.notices}
    assert not result.agrees
    assert "97 times" in messages["slip_k"]
    assert "1,000 times" in messages["slip_friction"]
    assert "0.0488 against 0.0341" in messages["slip_friction"]
    assert "5 pipes (BE, CD, CH, HI, ID)" in messages["slip_laminar"]
    assert "(BE, FA, CD, DE)" in messages["slip_length"]


def flow_table(write, flows):
    """In gpm, with semicolons and decimal commas."""
    rows = "".join(f"{label};{flow_lps * GPM_PER_LPS:.4f}\n" for label, flow_lps in flows.items())
    return write("Pipe;Q (gpm)\n" + rows.replace(".", ","), "mine.csv")


def test_a_reversed_pipe_in_other_units_agrees(write):
    flows = printed("fire", "pipes")["Flow (L/s)"].rename({"AB": "BA", "HI": "I-H"})
    flows[["BA", "I-H"]] *= -1
    result = wdnkit.compare(AL_RAKAH, "fire", against=flow_table(write, flows))
    assert result.agrees
    assert not {"continuity", "loop_closure"} & codes(result)


def test_broken_continuity_and_open_loops_are_told_apart(write):
    flows = printed("fire", "pipes")["Flow (L/s)"]
    circulating = flows.copy()
    circulating[["AB", "BE", "EF", "AF"]] += 1
    result = wdnkit.compare(AL_RAKAH, "fire", against=flow_table(write, circulating))
    assert "loop_closure" in codes(result)
    assert "continuity" not in codes(result)
    result = wdnkit.compare(AL_RAKAH, "fire", against=flow_table(write, flows.mask(flows.index == "AB", 3)))
    assert {notice.element for notice in result.notices if notice.code == "continuity"} == {"A", "B"}


@pytest.mark.parametrize(("h", "slips"), [(3.711, set()), (3711, {"slip_headloss"})])
def test_a_sound_row_has_no_slip_and_a_unit_slip_is_named(write, h, slips):
    # Colebrook at Re 386,000 and e/D 1.4e-5 gives f 0.0139; K = 8 f L / (g pi^2 D^5) = 3,333.
    row = f"TI,46.73,110,0.0015,33.365,386200,0.0139,3333,{h}"
    table = write(f"Pipe,L (m),D (mm),e (mm),Q (L/s),Re,f,K,h (m)\n{row}", "row.csv")
    assert {code for code in codes(wdnkit.compare(AL_RAKAH, "fire", against=table)) if "slip" in code} == slips
