"""Demands that are exempt from factors. The expected flows are the model's, multiplied by hand."""

from dataclasses import replace

import pytest
from pytest import approx

import wdnkit
from samples import codes, hazen_williams, one_pipe
from wdnkit import InputError
from wdnkit.network.demands import junction_flows
from wdnkit.network.exemptions import Exemptions
from wdnkit.study.reader import open_study
from wdnkit.study.scenarios import apply_scenario

MODEL = """
[JUNCTIONS]
HOMES 0 10
MILL 0 20 shifts
MIXED 0 0
NEW 0 0
[DEMANDS]
MIXED 4 ;domestic
MIXED 6 ;bulk
[RESERVOIRS]
R 60
[PIPES]
P1 R HOMES 100 400 130
P2 HOMES MILL 100 400 130
P3 HOMES MIXED 100 400 130
P4 HOMES NEW 100 400 130
[PATTERNS]
shifts 0.5 1.5
spare 1
[OPTIONS]
UNITS LPS
"""
EXEMPT = "[exempt_from_factors]\n"
GROWN = '[scenario.average]\nfactor = 1.2\ndemands = { NEW = "8 L/s", MILL = "30 L/s" }\n[scenario.peak_hour]\n'


def drawn(path, scenario):
    return wdnkit.solve(path, scenario).nodes.demand_lps[["HOMES", "MILL", "MIXED", "NEW"]].tolist()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('nodes = ["MIXED"]', [25, 50, 10, 0]),
        ('patterns = ["shifts"]', [25, 20, 25, 0]),
        ('categories = ["bulk"]', [25, 50, 16, 0]),
    ],
)
def test_exempt_demand_is_not_peaked(study, keys, expected):
    assert drawn(study(EXEMPT + keys, MODEL), "peak_hour") == approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "homes", "mill"),
    [
        ('extends = "max_day"', 18, 20),
        ('extends = "fire"\nfire = { NEW = "5 L/s" }', 18, 20),
        ("factor = 0.3", 3, 20),
        ('factor = 2\ntime = "1:00"', 20, 30),
        ('extends = "static"', 0, 0),
    ],
)
def test_under_every_factor_but_static(study, keys, homes, mill):
    path = study(f'{EXEMPT}nodes = ["MILL"]\n[scenario.a]\n{keys}', MODEL)
    assert drawn(path, "a")[:2] == approx([homes, mill], abs=1e-3)


def test_over_time_it_keeps_its_own_pattern(study):
    run = wdnkit.simulate(study(f'{EXEMPT}nodes = ["MILL"]\n[scenario.extended]\nfactor = 2', MODEL))
    assert run.flow_lps["P2"].tolist()[:2] == approx([10, 30], abs=1e-3)
    assert run.flow_lps["P3"].iloc[0] == approx(20, abs=1e-3)


def test_it_stays_off_the_illustrative_day(study):
    run = wdnkit.simulate(study(f'{EXEMPT}nodes = ["J"]', one_pipe()))
    assert run.flow_lps["P"].tolist() == approx([10] * 25, abs=1e-3)


def test_the_demands_of_the_studys_own_average_are_exempt_too(study):
    path = study(f'{GROWN}{EXEMPT}nodes = ["NEW"]\npatterns = ["shifts"]\ncategories = ["bulk"]', MODEL)
    assert drawn(path, "average") == approx([12, 30, 4 * 1.2 + 6, 8], abs=1e-3)
    assert drawn(path, "peak_hour") == approx([30, 30, 4 * 3 + 6, 8], abs=1e-3)


def test_an_exemption_can_be_tried_on_an_open_study(study):
    opened = open_study(study(GROWN, MODEL))
    trial = replace(opened, exempt=Exemptions(nodes=("NEW", "HOMES")))
    network = apply_scenario(trial, opened.find("peak_hour")).network
    assert junction_flows(network).tolist() == approx([10, 75, 30, 8])


def test_the_verdict_follows_and_a_notice_gives_the_amount(study):
    assert 50 - hazen_williams(50, 1000, 150, 130) < 25 < 50 - hazen_williams(20, 1000, 150, 130)
    keys = "[scenario.peak_hour]\n"
    assert wdnkit.run(study(keys, one_pipe(20))).verdict == "fail"
    result = wdnkit.run(study(f'{keys}{EXEMPT}nodes = ["J"]', one_pipe(20)))
    assert result.verdict == "pass"
    assert any("20 L/s at J, which is 100.0%" in notice.message for notice in result.notices)


@pytest.mark.parametrize(
    ("keys", "hint"),
    [('nodes = ["MIL"]', "MILL"), ('patterns = ["shift"]', "shifts"), ('categories = ["Bulk"]', "bulk")],
)
def test_an_unknown_name_is_refused(study, keys, hint):
    with pytest.raises(InputError, match=f'study.toml:4: .*Did you mean "{hint}"'):
        open_study(study(EXEMPT + keys, MODEL))


@pytest.mark.parametrize("keys", ["", 'nodes = ["NEW"]', 'patterns = ["spare"]'])
def test_an_entry_that_exempts_nothing_is_a_warning(study, keys):
    assert "unused_key" in codes(open_study(study(EXEMPT + keys, MODEL)))
