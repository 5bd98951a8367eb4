"""What the compiled kernels cost, and what happens without them."""

import logging
import subprocess
import sys

import pytest

import wdnkit
from reference import bundled
from samples import CLEAN, codes
from wdnkit.solvers.sweep import compiling


def output_of(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


@pytest.mark.slow
def test_a_small_model_never_imports_numba():
    calls = "; ".join(f"wdnkit.{call}({str(bundled('Net3'))!r})" for call in ("fire_flow", "outages"))
    assert output_of(f"import sys, wdnkit; {calls}; print('numba' in sys.modules)").stdout.strip() == "False"


def test_without_numba_epanet_answers_and_the_user_is_told(write, monkeypatch):
    monkeypatch.setattr(compiling, "_loaded", [])
    monkeypatch.setitem(sys.modules, "numba", None)
    for sweep in (wdnkit.fire_flow, wdnkit.outages):
        result = sweep(write(CLEAN), solver="sweep")
        assert "sweep_fell_back" in codes(result)
        assert "could not be loaded (ModuleNotFoundError" in result.notices[-1].message


@pytest.mark.slow
def test_another_process_loads_what_this_one_compiled(write):
    path = write(CLEAN)
    wdnkit.fire_flow(path, solver="sweep")
    ran = output_of(f"from wdnkit.cli import invoke; invoke(['fireflow', {str(path)!r}, '--solver', 'sweep'])")
    assert ("EPANET confirmed 3" in ran.stdout, ran.stderr) == (True, "")


def test_the_command_says_why_it_waits(cli, write, monkeypatch):
    def compile_for_ever(arguments, on_compiling):
        on_compiling()
        raise KeyboardInterrupt

    monkeypatch.setattr(compiling, "_loaded", [])
    monkeypatch.setattr(compiling, "_load", compile_for_ever)
    ran = cli("fireflow", write(CLEAN), "--solver", "sweep", "--json")
    assert (ran.status, ran.out, ran.err.startswith("Compiling the sweep solver")) == (130, "", True)
    assert logging.getLogger("wdnkit").handlers == []


def test_progress_counts_hydrants_and_can_stop_the_sweep():
    seen = []
    result = wdnkit.fire_flow(bundled("Net3"), solver="sweep", progress=lambda *pair: seen.append(pair))
    assert seen == sorted(seen)
    assert seen[-1] == (len(result.hydrants), len(result.hydrants))

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        wdnkit.fire_flow(bundled("Net3"), solver="sweep", progress=interrupt)
