"""An outage holds mains without customers to zero pressure, as a scenario does."""

import pytest
from pytest import approx

import wdnkit
from samples import hazen_williams
from wdnkit.report.terminal.run_summary import verdict_text

# With DIRECT out, the customer's 20 L/s comes over the ridge at K.
RIDGE = (
    "[JUNCTIONS]\nK 44 0\nB 0 20\n[RESERVOIRS]\nR 50\n[PIPES]\nDIRECT R B 500 300 130\nUP R K 2500 150 130\n"
    "DOWN K B 100 150 130\n[OPTIONS]\nUNITS LPS\n"
)


def test_a_main_below_zero_is_named_as_low(write):
    outages = wdnkit.outages(write(RIDGE), min_pressure="20 m").outages
    row = outages.loc["DIRECT"]
    assert (row.low_pressure_nodes, row.newly_low, row.lowest_node) == (["K"], 1, "K")
    assert row.lowest_pressure_m == approx(6 - hazen_williams(20, 2500, 150, 130), abs=0.02)
    assert outages.newly_low.sum() == 1


@pytest.mark.parametrize(
    "plant",
    [
        pytest.param(
            "[JUNCTIONS]\nX 47 0\nTOP 50 0.01\n[PIPES]\nIN B X 50 150 130\n[PUMPS]\nU X TOP HEAD C\n", id="inlet"
        ),
        pytest.param(
            "[JUNCTIONS]\nX 49 0\n[PIPES]\nOUT X B 500 150 130\n[PUMPS]\nU R X HEAD C\n[STATUS]\nU CLOSED\n", id="idle"
        ),
    ],
)
def test_the_plant_is_not_low(write, plant):
    model = RIDGE + plant + "[CURVES]\nC 10 40\n"
    if "CLOSED" not in plant:  # a shorter detour, which leaves the inlet within what a pump lifts
        model = model.replace("K 2500", "K 700")
    assert "X" not in wdnkit.outages(write(model)).outages.low_pressure_nodes["DIRECT"]


def test_the_summary_of_a_run_tells_of_low_pressure(study):
    text = verdict_text(
        wdnkit.run(study('rules = "none"\n[scenario.average]\n[outages]\nmin_pressure = "20 m"\n', RIDGE))
    )
    assert "pressure is too low in 1 outage" in text.splitlines()[0]
    assert "Outages: 0 of 3 leave demand unserved, 1 leave pressure too low" in text
