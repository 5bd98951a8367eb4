"""Telling the kinds of result apart."""

import subprocess
import sys

import pytest

import wdnkit
from samples import AL_RAKAH, ROOT

HEAVY = {"scipy", "highspy", "matplotlib", "jinja2", "wdnkit.analysis.sizing.search"}


class Result:
    """Shares its name with one of wdnkit's results, and nothing else."""


@pytest.mark.parametrize("show", [wdnkit.summary, wdnkit.to_json, wdnkit.plot.profile, wdnkit.plot.network_map])
def test_something_else_is_refused_whatever_its_name(show):
    with pytest.raises(wdnkit.InputError, match="a Result is not a result of wdnkit's"):
        show(Result())


def test_saving_a_network_points_to_write(tmp_path):
    with pytest.raises(wdnkit.InputError, match="To save a network, use write"):
        wdnkit.save(wdnkit.read(AL_RAKAH), tmp_path / "out")


def modules_after_showing(expression, path):
    script = (
        "import sys, wdnkit\n"
        f"result = {expression}\n"
        "wdnkit.summary(result)\n"
        "wdnkit.to_json(result)\n"
        f"wdnkit.save(result, {str(path)!r})\n"
        "print(*sys.modules)"
    )
    ran = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    return set(ran.stdout.split())


def test_showing_a_state_loads_nothing_heavy(tmp_path):
    modules = modules_after_showing(f"wdnkit.solve({str(AL_RAKAH)!r})", tmp_path / "out.xlsx")
    assert not HEAVY & modules


def test_showing_a_calculation_loads_no_solver(tmp_path):
    modules = modules_after_showing("wdnkit.calc.fire_by_population(population=5000)", tmp_path / "out.txt")
    assert not {*HEAVY, "pydantic", "wdnkit.solvers"} & modules
