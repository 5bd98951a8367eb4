"""What programs and stored files rely on."""

import ast
import re
import shlex
import subprocess
import sys
import tomllib

import pytest
import typer.main
from pytest import approx

import interface
import wdnkit
from interface import PINNED, STORED
from samples import AL_RAKAH, ROOT
from wdnkit.cli import app

COMMANDS = typer.main.get_command(app).commands


def test_names_signatures_flags_and_json_keys_are_pinned():
    pinned, current = set(PINNED.read_text(encoding="utf-8").splitlines()), interface.current()
    assert sorted(pinned - current) == [], "these are promised, and must keep working"
    assert sorted(current - pinned) == [], "these are new: pin them with `python tests/interface.py`"


def test_a_schema_1_study_and_pack_open_whole():
    result = wdnkit.run(STORED / "study.toml")
    demands = result.overview.demand_lps
    assert demands[["peak_hour", "fire", "school", "summer"]].tolist() == approx([22, 27, 25, 18], abs=0.01)
    assert result.findings.query("rule == 'min_pressure'").groupby("element").limit.first().to_dict() == {"J2": 47}
    assert result.cost.total == approx(500.5 * 30 + 850 * 20 + 300 * 10 + 20)
    assert result.fire_flows["fire"].hydrants.needed_lps.to_dict() == {"J1": 12, "J3": 15}
    assert all(check.agrees for check in result.cross_checks)


def test_a_schema_1_problem_opens_whole():
    assert wdnkit.hardy_cross(STORED / "problem.toml").corrections_lps["I"][1] == approx(-12.857, abs=1e-3)


@pytest.mark.parametrize(
    "arguments", ["run new.toml", "hardy-cross new.toml", f"run {shlex.quote(str(AL_RAKAH))} --rules new.toml"]
)
def test_a_newer_schema_gets_a_clear_message(cli, write, arguments):
    write("schema = 2\nnovelty = true", "new.toml")
    ran = cli(*shlex.split(arguments))
    assert (ran.status, "Upgrade wdnkit" in ran.err) == (2, True)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_has_an_example_with_real_flags(cli, name):
    out = cli(name, "--help").out
    example = re.search(rf"Example:\n\s+wdnkit {name} (.*)", out)[1]
    assert name == "calc" or all(out.count(flag) > 1 for flag in re.findall(r"--[\w-]+", example))


def test_a_usage_error_is_still_one_json_document(cli):
    ran = cli("solve", "--scenari", "x", "--json")
    assert (ran.status, ran.json["schema"]) == (2, 1)
    assert "--scenario" in ran.json["notices"][0]["message"]


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    )


def test_heavy_libraries_load_only_when_needed():
    assert not {"numpy", "pandas", "rich"} & loaded_by("from wdnkit.cli import invoke; invoke(['--help'])")
    solving = loaded_by(f"import wdnkit; wdnkit.solve({str(AL_RAKAH)!r})")
    assert not {"wntr", "epyt", "matplotlib", "networkx", "jinja2", "highspy"} & solving


def test_everything_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = {
        re.match(r"[\w-]+", one)[0].replace("-", "_")
        for one in project["dependencies"] + extras["cluster"] + extras["gis"]
    }
    nodes = [
        node
        for path in (ROOT / "wdnkit").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    ]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {module.partition(".")[0] for module in modules} - sys.stdlib_module_names - declared == {"wdnkit"}


def test_results_display_in_a_notebook():
    for result in (wdnkit.solve(AL_RAKAH), wdnkit.run(AL_RAKAH), wdnkit.compare(AL_RAKAH), wdnkit.fire_flow(AL_RAKAH)):
        assert "<table" in result._repr_html_()
        assert len(repr(result)) < 200
