"""The pipes that hold failing hydrants back."""

import pytest
from pytest import approx

import wdnkit
from samples import hazen_williams

# NECK feeds three junctions. LANE feeds one. HILL is too high for any pipe to help.
STREETS = """
[RESERVOIRS]
R 50
[JUNCTIONS]
MAIN 0 0.001
A 0 0.001
B 0 0.001
C 0 0.001
END 0 0.001
HILL 40 0
[PIPES]
TRUNK R MAIN 500 400 130
NECK MAIN A 300 80 130
AB A B 100 200 130
AC C A 100 200 130
LANE MAIN END 400 80 130
CLIMB MAIN HILL 10 400 130
[OPTIONS]
UNITS LPS
"""


@pytest.mark.parametrize("solver", ["epanet", "sweep"])
def test_pipes_are_ranked_by_the_hydrants_that_they_hold_back(write, solver):
    result = wdnkit.fire_flow(write(STREETS), needed="20 L/s", solver=solver)
    assert result.pipes.hydrants_held_back.to_dict() == result.pipes.by_itself.to_dict() == {"NECK": 3, "LANE": 1}
    assert result.pipes.worst_headloss_m["LANE"] == approx(hazen_williams(20, 400, 80, 130), abs=0.05)
    assert result.hydrants.held_back_by.dropna().to_dict() == {"A": "NECK", "B": "NECK", "C": "NECK", "END": "LANE"}
    assert not result.hydrants.passes["HILL"]


def test_two_pipes_share_a_shortfall_that_neither_loses_alone(write):
    path = write(STREETS.replace("AB A B 100 200", "AB A B 250 80"))
    pipes = wdnkit.fire_flow(path, needed="20 L/s", nodes=["B"]).pipes
    assert pipes[["hydrants_held_back", "by_itself"]].T.to_dict("list") == {"NECK": [1, 0], "AB": [1, 0]}


def test_nothing_above_a_valve_that_holds_its_setting_is_blamed(write):
    model = STREETS.replace("R 50", "R 200").replace("AB A B 100 200 130", "")
    model += "[JUNCTIONS]\nOUT 0 0\n[VALVES]\nV A OUT 200 PRV 20\n[PIPES]\nTAIL OUT B 100 100 130"
    assert list(wdnkit.fire_flow(write(model), needed="20 L/s", nodes=["B"], rules="none").pipes.index) == ["TAIL"]


def test_the_summary_and_json_have_them(cli, write):
    assert "hold back the most failing hydrants" in cli("fireflow", write(STREETS)).out
    assert cli("fireflow", write(STREETS), "--json").json["pipes"][0]["id"] == "NECK"
