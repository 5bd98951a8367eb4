"""Pipes and segments out of service."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wdnkit
from reference import Epanet, bundled
from samples import AL_RAKAH, codes, hazen_williams, one_pipe
from wdnkit.analysis.outages.closures import Closure, ClosureJob, MainsFloor
from wdnkit.analysis.outages.consequences import sweep_outages
from wdnkit.analysis.workers import Workers
from wdnkit.solvers.epanet.steady import Steady

# Two mains feed A, which feeds B and, on a hill without customers, H:
#   R =MAIN, THIN= A -AB- B -BH- H
TOWN = """[JUNCTIONS]\nA 5 6\nB 10 4\nH 28 0\n[RESERVOIRS]\nR 50
[PIPES]\nMAIN R A 1000 200 130\nTHIN R A 1000 100 130\nAB A B 100 150 130\nBH B H 10 100 130\n[OPTIONS]\nUNITS LPS\n"""
# K draws 5 L/s through pipe JK and through a valve that passes at most 1 L/s.
STARVED = one_pipe(more="[JUNCTIONS]\nK 0 5\n[PIPES]\nJK J K 100 100 130\n[VALVES]\nV J K 100 FCV 1 0")


def pressure_at_b(only_main_mm):
    return 50 - hazen_williams(10, 1000, only_main_mm, 130) - hazen_williams(4, 100, 150, 130) - 10


def with_valves(network, **valves):
    """Each valve is given as its pipe and its node."""
    table = pd.DataFrame(list(valves.values()), index=list(valves), columns=["pipe", "node"])
    return network.replace(isolation_valves=table.assign(diameter_mm=np.nan, operable=True))


def notices_with_code(result, code):
    return [notice for notice in result.notices if notice.code == code]


@pytest.fixture
def town(write):
    return wdnkit.read(write(TOWN))


def test_outages_match_closing_each_pipe_by_hand(tmp_path):
    network = wdnkit.solve(bundled("Net3"), "average").network
    demand = network.demands.groupby("node").base_lps.sum()
    outages = wdnkit.outages(bundled("Net3")).outages
    assert outages.unserved_lps.is_monotonic_decreasing
    assert (outages.unserved_lps > 0).sum() > 5
    for label, row in outages.iloc[::3].iterrows():
        pipes = network.pipes.assign(status=network.pipes.status.mask(network.pipes.index == label, "closed"))
        controls = tuple(control for control in network.controls if control.action.link != label)
        wdnkit.write(network.replace(pipes=pipes, controls=controls), tmp_path / "closed.inp")
        with Epanet(tmp_path / "closed.inp") as engine:
            pressure = (engine.solve() - network.elevations_m)[demand.index[demand > 0]]
        assert row.unserved_lps == approx(demand.reindex(row.isolated_nodes).sum())
        assert set(pressure.index[pressure < -1e4]) == set(row.isolated_nodes) & set(pressure.index)
        if not row.unserved_lps:
            # With its pipe from the river out, the running pump's inlet falls below what any pump lifts.
            inlet = {"60"} if label == "60" else set()
            assert set(pressure.index[pressure < 25]) | inlet == set(row.low_pressure_nodes)


def job_of(network):
    return ClosureJob(network, np.zeros(3), MainsFloor(), Steady(network).solve())


def test_every_column_by_pipe(town):
    result = wdnkit.outages(town, min_pressure="30 m")
    table = result.outages
    assert not result.by_segment
    assert list(table.columns) == [
        "links", "valves", "unserved_lps", "isolated_nodes", "low_pressure_nodes", "newly_low", "lowest_pressure_m",
        "lowest_node", "note", "lower_still", "solver", "confirmed",
    ]  # fmt: skip
    assert table.index.tolist() == ["AB", "MAIN", "THIN", "BH"]
    assert table.links.tolist() == [["AB"], ["MAIN"], ["THIN"], ["BH"]]
    assert table.valves.tolist() == [[], [], [], []]
    assert table.unserved_lps.tolist() == approx([4, 0, 0, 0])
    assert table.isolated_nodes.tolist() == [["B", "H"], [], [], ["H"]]
    assert table.low_pressure_nodes.tolist() == [[], ["A", "B"], [], []]
    assert table.newly_low.tolist() == [0, 2, 0, 0]
    assert table.lowest_node.tolist() == ["A", "B", "B", "B"]
    assert table.lowest_pressure_m["MAIN"] == approx(pressure_at_b(only_main_mm=100), abs=0.01)
    assert table.lowest_pressure_m["THIN"] == approx(pressure_at_b(only_main_mm=200), abs=0.01)
    assert table.note.isna().all()
    assert not codes(result) & {"already_low", "no_answer", "assumed_valve_end"}
    assert repr(result) == "Outages(average: 1 of 4 outages leave demand unserved)"
    assert "MAIN" in result._repr_html_()


def test_an_outage_that_cuts_off_everyone_has_no_lowest_pressure(write):
    result = wdnkit.outages(write(one_pipe(demand=0.5)))
    assert "1 of 1 outage " in repr(result)
    row = result.outages.loc["P"]
    assert row.unserved_lps == approx(0.5)
    assert row.isolated_nodes == ["J"]
    assert row.lowest_node is None
    assert np.isnan(row.lowest_pressure_m)


def test_more_junctions_newly_low_rank_before_a_lower_pressure(write):
    # With ONE out, J alone is low, and by much. With TWO out, K and L are both a little low.
    model = (
        "[JUNCTIONS]\nJ 0 12\nK 0 4\nL 0 4\n[RESERVOIRS]\nR 50\n[OPTIONS]\nUNITS LPS\n[PIPES]\nKL K L 1 200 130\n"
        "ONE R J 100 200 130\nRJ R J 1000 100 130\nTWO R K 100 200 130\nRK R K 1000 100 130\n"
    )
    assert 5 < hazen_williams(8, 1000, 100, 130) < hazen_williams(12, 1000, 100, 130)
    table = wdnkit.outages(write(model), min_pressure="45 m").outages
    assert table.index[:3].tolist() == ["KL", "TWO", "ONE"]
    assert table.newly_low[:3].tolist() == [0, 2, 1]


def test_a_junction_that_was_low_already_is_not_newly_low(town):
    result = wdnkit.outages(town, min_pressure="42 m")  # B lies 40 m below the source, and A 45 m
    assert result.outages.low_pressure_nodes[["MAIN", "THIN"]].tolist() == [["A", "B"], ["B"]]
    assert result.outages.newly_low[["MAIN", "THIN"]].tolist() == [1, 0]
    message = "1 junction below the pressure limit even with everything in service: B."
    assert notices_with_code(result, "already_low") == [wdnkit.Notice("already_low", "warning", message)]


def test_a_junction_that_was_cut_off_already_gets_a_notice(write):
    result = wdnkit.outages(write(TOWN + "[STATUS]\nAB CLOSED"))
    message = "2 junctions cut off even with everything in service: B, H."
    assert notices_with_code(result, "already_low") == [wdnkit.Notice("already_low", "warning", message)]
    assert result.outages.unserved_lps.tolist() == approx([4, 4, 4, 4])


@pytest.mark.parametrize(("limit_m", "low"), [(50.004, []), (50.006, ["J"])])
def test_a_pressure_may_miss_its_limit_by_one_part_in_ten_thousand(write, limit_m, low):
    model = one_pipe(demand=0.01, length=1, more="[PIPES]\nTWIN R J 1 150 130")
    result = wdnkit.outages(write(model), min_pressure=f"{limit_m} m")
    assert result.outages.low_pressure_nodes.tolist() == [low, low]
    assert len(notices_with_code(result, "already_low")) == len(low)


def test_pressure_driven_demand_that_is_not_delivered_is_unserved(write):
    more = "DEMAND MODEL PDA\nMINIMUM PRESSURE 0\nREQUIRED PRESSURE 45\n[PIPES]\nTHIN R J 1000 100 130"
    row = wdnkit.outages(write(one_pipe(more=more))).outages.loc["P"]
    with Epanet(write(one_pipe(more=f"{more}\n[STATUS]\nP CLOSED"), "closed.inp")) as engine:
        engine.solve()
        delivered = engine.flows()["THIN"]
    assert delivered < 9
    assert row.unserved_lps == approx(10 - delivered, abs=0.01)
    assert row.isolated_nodes == []


def test_an_outage_with_no_answer_comes_first_with_a_note_and_a_notice(write):
    result = wdnkit.outages(write(STARVED))
    table = result.outages
    assert table.index.tolist() == ["JK", "P"]
    row = table.loc["JK"]
    assert row.note.startswith("no answer: valve V passes at most 1 L/s")
    assert row.isolated_nodes == []
    assert row.low_pressure_nodes == []
    assert row[["unserved_lps", "newly_low", "lowest_pressure_m", "lowest_node"]].isna().all()
    assert table.unserved_lps["P"] == approx(15)
    notice = wdnkit.Notice("no_answer", "warning", "The engine has no answer with JK out.", "JK")
    assert notices_with_code(result, "no_answer") == [notice]


def test_the_notices_of_the_network_and_of_its_solve_are_passed_on(write):
    from_reading = wdnkit.Notice("from_reading", "info", "Something was assumed.")
    # The valve is set to pass more than K draws, which the engine remarks on.
    network = wdnkit.read(write(one_pipe(more="[JUNCTIONS]\nK 0 5\n[VALVES]\nV J K 100 FCV 9 0")))
    from_solving = codes(wdnkit.solve(network)) - codes(network)
    result = sweep_outages(network.replace(notices=(from_reading,)), np.full(2, 20.0), Workers(), by_segment=False)
    assert from_solving
    assert codes(result) == {"from_reading", "pipes_only", *from_solving}
    assert result.scenario == "average"


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda model: model.replace("MAIN R A 1000 200 130", "MAIN R A 1000 200 130 0 CV"), id="check"),
        pytest.param(lambda model: model + "[CONTROLS]\nLINK MAIN OPEN AT TIME 0", id="control"),
        pytest.param(lambda model: model + "[CONTROLS]\nLINK MAIN OPEN IF NODE A BELOW 40", id="pressure control"),
    ],
)
def test_a_pipe_stays_out_whatever_would_open_it(write, change):
    table = wdnkit.outages(write(change(TOWN))).outages
    assert table.lowest_pressure_m["MAIN"] == approx(pressure_at_b(only_main_mm=100), abs=0.01)
    assert table.lowest_pressure_m["THIN"] == approx(pressure_at_b(only_main_mm=200), abs=0.01)


def test_a_check_valve_still_holds_after_its_turn(write):
    drawn_backwards = TOWN.replace("MAIN R A 1000 200 130", "MAIN A R 1000 200 130 0 CV")
    table = wdnkit.outages(write(drawn_backwards)).outages
    assert table.unserved_lps["THIN"] == approx(10)
    assert table.lowest_pressure_m["BH"] == approx(pressure_at_b(only_main_mm=100), abs=0.01)


def test_a_closed_pipe_is_still_closed_after_its_turn(write):
    table = wdnkit.outages(write(TOWN + "[STATUS]\nMAIN CLOSED")).outages
    assert table.unserved_lps["THIN"] == approx(10)
    assert table.lowest_pressure_m["BH"] == approx(pressure_at_b(only_main_mm=100), abs=0.01)


@pytest.mark.parametrize(
    ("more", "fresh_engines"),
    [("", 0), ("[LEAKAGE]\nMAIN 1 0", 1), ("[LEAKAGE]\nMAIN 0 1", 1), ("[LEAKAGE]\nMAIN 1 1", 1)],
)
def test_only_a_pipe_that_is_not_plain_takes_a_fresh_engine(write, monkeypatch, more, fresh_engines):
    job = job_of(wdnkit.read(write(TOWN + more)))
    worker = job.worker()
    opened = []

    def counted(network):
        opened.append(network)
        return Steady(network)

    monkeypatch.setattr("wdnkit.analysis.outages.closures.Steady", counted)
    worker.row(Closure(["MAIN", "AB"], []), keep_going=lambda: None)
    assert len(opened) == fresh_engines


def test_a_pipe_taken_out_with_a_check_valve_is_back_for_the_next_outage(write):
    network = wdnkit.read(write(TOWN.replace("AB A B 100 150 130", "AB A B 100 150 130 0 CV")))
    worker = job_of(network).worker()
    worker.row(Closure(["MAIN", "AB"], []), keep_going=lambda: None)
    with_both_mains = worker.row(Closure(["BH"], []), keep_going=lambda: None)
    assert with_both_mains.lowest_pressure_m > pressure_at_b(only_main_mm=200)


def test_a_worker_asks_whether_to_keep_going(town):
    def stop():
        raise KeyboardInterrupt

    job = job_of(town)
    with pytest.raises(KeyboardInterrupt):
        job.worker().row(Closure(["MAIN"], []), keep_going=stop)


def test_progress_counts_the_outages(town):
    reports = []
    wdnkit.outages(town, progress=lambda done, total: reports.append((done, total)))
    assert reports[-1] == (4, 4)


def test_a_segment_outage_closes_the_valves_on_its_boundary(write):
    # The valves round B stand on the pipes that lead to it and from it. Only the spur is the segment's own.
    #   R -RB|- B -|BC- C -RC- R, with the spur from B to D
    model = (
        "[JUNCTIONS]\nB 0 3\nC 0 10\nD 0 2\n[RESERVOIRS]\nR 50\n[OPTIONS]\nUNITS LPS\n[PIPES]\n"
        "RB R B 100 200 130\nBC B C 100 200 130\nRC R C 1000 100 130\nSPUR B D 100 100 130\n"
    )
    network = with_valves(wdnkit.read(write(model)), V1=("RB", "B"), V2=("BC", "B"))
    row = wdnkit.outages(network, min_pressure="40 m").outages.loc["S2"]
    assert row.links == ["SPUR"]
    assert row.valves == ["V1", "V2"]
    assert row.isolated_nodes == ["B", "D"]
    assert row.unserved_lps == approx(3 + 2)
    assert row.low_pressure_nodes == ["C"]
    assert row.lowest_pressure_m == approx(50 - hazen_williams(10, 1000, 100, 130), abs=0.01)


def test_a_segment_that_is_only_a_node_has_no_row(town):
    result = wdnkit.outages(with_valves(town, V1=("AB", "B"), V2=("BH", "B")))
    assert result.by_segment
    assert result.outages.index.name == "id"
    assert result.outages.links.to_dict() == {"S1": ["MAIN", "THIN", "AB"], "S2": ["BH"]}
    assert result.outages.valves.to_dict() == {"S1": ["V1"], "S2": ["V2"]}


def test_a_segment_takes_its_pump_out_too(write):
    more = "[RESERVOIRS]\nWELL 0\n[JUNCTIONS]\nK 0 2\n[PUMPS]\nB WELL K HEAD C\n[CURVES]\nC 10 60\n"
    network = wdnkit.read(write(one_pipe(more=more + "[PIPES]\nKJ K J 100 150 130")))
    row = wdnkit.outages(with_valves(network, V=("KJ", "J"))).outages.loc["S2"]
    assert row.links == ["KJ", "B"]
    assert row.isolated_nodes == ["K"]
    assert row.lowest_pressure_m == approx(50 - hazen_williams(10, 1000, 150, 130), abs=0.01)


def test_an_assumed_valve_end_gets_a_notice_only_by_segment(town):
    network = with_valves(town, V=("AB", ""))
    assert "assumed_valve_end" in codes(wdnkit.outages(network))
    assert "assumed_valve_end" not in codes(wdnkit.outages(network, by="pipe"))


def test_a_segment_names_its_valves_and_cuts_off_what_lies_beyond():
    worst = wdnkit.outages(AL_RAKAH).outages.iloc[0]
    assert set(worst.links) == {"TI", "DI", "HI"}
    assert set(worst.valves) == {"ISO-3", "ISO-7"}
    assert worst.unserved_lps == approx(0.96324, abs=1e-4)
    assert len(wdnkit.outages(AL_RAKAH, by="pipe").outages) == 11
