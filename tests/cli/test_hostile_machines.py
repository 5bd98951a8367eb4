"""Bad days: full disks, kills, odd consoles and locales, and absurd inputs."""

import ctypes
import errno
import gc
import json
import locale
import os
import platform
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from pytest import approx

import wdnkit
from reference import bundled
from samples import AL_RAKAH, CLEAN, INPUTS, codes, one_pipe
from wdnkit.solvers.epanet.library import OVERRIDE, library_path
from wdnkit.solvers.epanet.steady import solve

pytestmark = pytest.mark.slow

WDNKIT = [sys.executable, "-m", "wdnkit"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="the test itself needs POSIX")


def run(*arguments, **options):
    return subprocess.run([*WDNKIT, *map(str, arguments)], capture_output=True, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("number", [errno.EACCES, errno.EROFS, errno.ENOSPC])
def test_a_read_only_or_full_disk_leaves_earlier_results_whole(cli, tmp_path, monkeypatch, number):
    cli("solve", AL_RAKAH, "--out", "out")
    before = contents(tmp_path / "out")
    really_open = Path.open
    opened = []

    def fail_from_the_second_file(path, mode="r", *arguments, **options):
        if "w" in mode and path.suffix == ".part":
            opened.append(path)
        if len(opened) > 1:
            raise OSError(number, os.strerror(number))
        return really_open(path, mode, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", fail_from_the_second_file)
        ran = cli("solve", AL_RAKAH, "--scenario", "fire", "--out", "out")
    assert ran.status == 2
    assert os.strerror(number) in ran.err
    assert contents(tmp_path / "out") == before


@posix_only
def test_a_disk_that_really_fills_is_reported(tmp_path):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    ran = run("run", AL_RAKAH, "--out", tmp_path, preexec_fn=small_disk, env=environment)
    assert ran.returncode == 2
    assert b"cannot be written" in ran.stderr
    assert b"Traceback" not in ran.stderr
    assert contents(tmp_path) == {}


def test_an_output_folder_that_is_a_file_is_refused(cli, write):
    write("mine", "taken")
    assert "cannot be written" in cli("solve", AL_RAKAH, "--out", "taken").err


def test_being_killed_while_writing_leaves_earlier_results_whole(tmp_path):
    wdnkit.run(AL_RAKAH, out=tmp_path)
    before = contents(tmp_path)
    process = subprocess.Popen([*WDNKIT, "run", bundled("Net3"), "--out", tmp_path], stdout=subprocess.DEVNULL)
    while process.poll() is None and not list(tmp_path.glob("*.part")):
        time.sleep(0.005)
    process.kill()
    assert process.wait() != 0
    finished = {name: data for name, data in contents(tmp_path).items() if not name.endswith(".part")}
    assert finished == before


def test_two_runs_at_once_on_one_model_in_an_awkward_folder(tmp_path):
    folder = tmp_path / "Año 2 水"
    (folder / "temp é").mkdir(parents=True)
    shutil.copy(bundled("Net1"), folder / "réseau 1.inp")
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP"), str(folder / "temp é"))
    arguments = ("run", "réseau 1.inp", "--out", "résultats")
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(run, *arguments, cwd=folder, env=environment)
        second = pool.submit(run, *arguments, cwd=folder, env=environment)
    assert first.result().returncode == 0
    assert second.result().returncode == 0
    document = json.loads((folder / "résultats" / "results.json").read_text())
    assert document["model"]["name"] == "réseau 1.inp"
    assert {path.name for path in folder.iterdir()} == {"réseau 1.inp", "résultats", "temp é"}
    assert contents(folder / "temp é") == {}


@posix_only
@pytest.mark.parametrize("engine", ["epanet", "wntr"])
def test_the_working_directory_need_not_be_writable(tmp_path, monkeypatch, engine):
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir(tmp_path / "gone")
    (tmp_path / "gone").rmdir()  # not even root can write here now
    assert wdnkit.simulate(bundled("Net1"), engine=engine).converged


def test_a_decimal_comma_locale():
    before = locale.setlocale(locale.LC_NUMERIC)
    for name in ("de_DE.UTF-8", "fr_FR.UTF-8", "German"):
        try:
            locale.setlocale(locale.LC_NUMERIC, name)
            simulated_heads = wdnkit.simulate(bundled("Net1")).head_m
            steady_heads = wdnkit.solve(INPUTS / "clean.inp", engine="wntr").nodes.head_m
            break
        except locale.Error:
            continue
        finally:
            locale.setlocale(locale.LC_NUMERIC, before)
    else:
        pytest.skip("no decimal-comma locale is installed")
    assert simulated_heads.equals(wdnkit.simulate(bundled("Net1")).head_m)
    assert steady_heads["J1"] == approx(58.506, abs=0.002)


def test_a_console_that_is_not_utf_8():
    environment = os.environ | {"PYTHONIOENCODING": "cp437", "PYTHONUTF8": "0"}
    assert run("solve", INPUTS / "gbk_ids.inp", env=environment).returncode == 0
    ran = run("solve", INPUTS / "gbk_ids.inp", "--json", env=environment)
    assert json.loads(ran.stdout)["nodes"][0]["id"] == "节点一"


@pytest.mark.parametrize("arguments", [["solve", AL_RAKAH, "--json"], ["run", AL_RAKAH, "--out", "out.json"]])
def test_a_closed_pipe_on_standard_output(arguments, tmp_path):
    process = subprocess.Popen([*WDNKIT, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, cwd=tmp_path)
    process.stdout.close()
    assert process.stderr.read() == b""
    assert process.wait() == 0
    assert (tmp_path / "out.json").exists() == ("--out" in arguments)


def cpu_seconds(process):
    times = psutil.Process(process.pid).cpu_times()
    return times.user + times.system


@posix_only
def test_ctrl_c_stops_a_sweep_cleanly():
    process = subprocess.Popen(
        [*WDNKIT, "fireflow", bundled("Net6"), "--solver", "epanet"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while cpu_seconds(process) < 4:  # by then the model is read and the sweep is under way
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert process.communicate() == (b"", b"")
    assert process.returncode == 130


def test_hundreds_of_solves_leak_nothing():
    network = wdnkit.read(INPUTS / "clean.inp")
    process = psutil.Process()

    def usage_after(solves):
        for number in range(solves):
            solve(network, "wntr" if number % 5 == 0 else "epanet")
        gc.collect()
        if platform.libc_ver()[0] == "glibc":
            ctypes.CDLL(None).malloc_trim(0)  # a leak could hide in the free memory that the process keeps
        open_files = process.num_fds() if os.name == "posix" else process.num_handles()
        return process.memory_info().rss, open_files

    memory, files = usage_after(50)
    later_memory, later_files = usage_after(500)
    assert later_files <= files
    assert later_memory - memory < 2.5e6


@pytest.mark.parametrize("value", [float("nan"), float("inf"), -1.0])
def test_an_edited_table_is_checked_again(value):
    network = wdnkit.read(INPUTS / "clean.inp")
    with pytest.raises(wdnkit.InputError, match="pipe P1"):
        wdnkit.solve(network.replace(pipes=network.pipes.assign(length_m=value)))


def test_zero_time_steps(write):
    path = write(one_pipe(more="[TIMES]\nDURATION 2\nHYDRAULIC TIMESTEP 0\nPATTERN TIMESTEP 0\nREPORT TIMESTEP 0"))
    simulation = wdnkit.simulate(path)
    assert list(simulation.head_m.index) == [0, 3600, 7200]
    assert "zero_time_step" in codes(simulation)
    network = simulation.network
    with pytest.raises(wdnkit.InputError, match="time step"):
        wdnkit.solve(network.replace(times=replace(network.times, pattern_step_s=0)))


def test_limits_are_refused_at_once(write, tmp_path, monkeypatch):
    with pytest.raises(wdnkit.InputError, match="1,000,000 steps"):
        wdnkit.simulate(write(one_pipe(more="[TIMES]\nDURATION 9000\nHYDRAULIC TIMESTEP 1 SEC")))
    with pytest.raises(wdnkit.InputError, match="at most"):
        wdnkit.layout("grid", 10_000, 10_000)
    monkeypatch.setattr("wdnkit.network.validation.MOST_ELEMENTS", 5)
    with pytest.raises(wdnkit.InputError, match="more than 5 nodes and links"):
        wdnkit.read(write(CLEAN))
    monkeypatch.setattr("wdnkit.formats.text.LARGEST_FILE", 10)
    with pytest.raises(wdnkit.InputError, match="larger than"):
        wdnkit.read(write(CLEAN))


def test_another_engine_library_can_be_named(cli, monkeypatch):
    monkeypatch.setenv(OVERRIDE, library_path("wntr"))
    assert "2.2" in cli("solve", INPUTS / "power_pump_si.inp", "--json").json["method"]
    monkeypatch.setenv(OVERRIDE, "absent.so")
    ran = cli("solve", AL_RAKAH)
    assert ran.status == 3
    assert OVERRIDE in ran.err
    assert cli("solve", AL_RAKAH, "--engine", "hardy-cross").status == 0
