"""Every time survives reading and writing to the second, for wdnkit, for both EPANETs and for WNTR."""

from ctypes import byref, c_double, c_int, c_long

import pytest
from pytest import approx

import wdnkit
from reference import Epanet
from samples import FAULTS, one_pipe
from wdnkit.formats.inp.time_spellings import exact_time, time_with_am_or_pm
from wdnkit.formats.inp.writer import engine_text

MINUTES_S = list(range(0, 86_400, 60))
TIMES_S = MINUTES_S + list(range(1, 700_000, 4999))
EN_STARTTIME = 10


def typed(time_s):
    return f"{time_s // 3600}:{time_s // 60 % 60:02d}:{time_s % 60:02d}"


@pytest.fixture(scope="module")
def timed(tmp_path_factory):
    lines = ["[CONTROLS]"]
    lines += [f"LINK P OPEN AT CLOCKTIME {typed(time_s)}" for time_s in MINUTES_S]
    lines += [f"LINK P OPEN AT TIME {typed(time_s)}" for time_s in TIMES_S]
    lines.append("[RULES]")
    for word, times_s in (("CLOCKTIME", MINUTES_S), ("TIME", TIMES_S)):
        for time_s in times_s:
            lines.append(f"RULE {word}{time_s}\nIF SYSTEM {word} >= {typed(time_s)}\nTHEN PIPE P STATUS IS OPEN")
    path = tmp_path_factory.mktemp("times") / "timed.inp"
    path.write_text(one_pipe(more="\n".join(lines)))
    return wdnkit.read(path)


def assert_times_kept(network):
    assert [control.threshold for control in network.controls] == MINUTES_S + TIMES_S
    assert [rule.conditions[0].value for rule in network.rules] == MINUTES_S + TIMES_S


@pytest.mark.parametrize("name", ["out.inp", "tables"])
def test_times_are_read_back(timed, tmp_path, name):
    wdnkit.write(timed, tmp_path / name)
    assert_times_kept(wdnkit.read(tmp_path / name))


@pytest.mark.parametrize("engine", ["epanet", "wntr"])
def test_epanet_gets_each_time_from_written_files_and_from_its_own(timed, tmp_path, write, engine):
    wdnkit.write(timed, tmp_path / "out.inp")
    for path in (tmp_path / "out.inp", write(engine_text(timed))):
        with Epanet(path, engine) as epanet:
            for index, time_s in enumerate(MINUTES_S + TIMES_S, 1):
                whole = byref(c_int())
                assert epanet.get(c_double, "getcontrol", index, whole, whole, byref(c_double()), whole) == time_s
                assert int(epanet.get(c_double, "getpremise", index, 1, *[whole] * 6)) == time_s


@pytest.mark.slow
def test_wntr_gets_each_time_and_gives_it_back(timed):
    model = wdnkit.to_wntr(timed)
    thresholds = sorted(control.condition._threshold for _, control in model.controls())
    assert thresholds == sorted(2 * (MINUTES_S + TIMES_S))
    assert_times_kept(wdnkit.read(model))


def test_wntr_opens_a_written_file_with_any_clock_time(timed, tmp_path):
    import wntr

    wdnkit.write(timed.replace(rules=()), tmp_path / "out.inp")
    model = wntr.network.WaterNetworkModel(str(tmp_path / "out.inp"))
    assert [control.condition._threshold for _, control in model.controls()] == MINUTES_S + TIMES_S


@pytest.mark.parametrize("engine", ["epanet", "wntr"])
def test_epanet_starts_its_clock_at_the_written_minute(write, engine):
    for time_s in MINUTES_S[::7]:
        path = write(one_pipe(more=f"[TIMES]\nSTART CLOCKTIME {time_with_am_or_pm(time_s)}"))
        with Epanet(path, engine) as epanet:
            assert epanet.get(c_long, "gettimeparam", EN_STARTTIME) == time_s


def test_ordinary_times_stay_readable():
    assert [exact_time(hour * 1800) for hour in range(48)] == [typed(hour * 1800) for hour in range(48)]


@pytest.mark.parametrize("engine", ["epanet", "wntr", "hardy-cross"])
@pytest.mark.parametrize("start", ["0:10", "4:05", "12:10", "16:05"])
def test_a_control_at_the_starting_time_acts(write, engine, start):
    text = (FAULTS / "files" / "clock_start.inp").read_text().replace("0:10", start)
    assert wdnkit.solve(write(text), engine=engine).nodes.head_m["J"] == approx(36.54, abs=0.01)
