"""Each flag of each command changes the result, is refused, or raises a notice."""

import shlex
from concurrent.futures import ThreadPoolExecutor

import pytest
import typer.main

import wdnkit
from samples import CLEAN, codes, one_pipe
from wdnkit.cli import app

# Each command, with flags that must all show in what it prints, alone and beside each other's defaults.
CHANGES = {
    "solve m.inp": ["--scenario peak_hour", "--engine wntr", "--units us", "--out o.json", "--json"],
    "solve m.inp --scenario peak_hour": ["--rules pack.toml"],
    "solve latin.inp": ["--encoding cp1251"],
    "simulate m.inp": ["--quality none", "--engine wntr", "--units us", "--out o.json", "--json"],
    "simulate day.toml": ["--scenario busy"],
    "check m.inp": ["--units us", "--json"],
    "check island.inp": ["--strict"],
    "hardy-cross m.inp": [
        "--scenario peak_hour", "--corrections loop-by-loop", "--trials 0", "--units us",
        "--out o.txt", "--json",
    ],
    "hardy-cross m.inp --out o.xlsx": ["--blank"],
    "hardy-cross darcy.inp": ["--friction colebrook"],
    "compare m.inp": [
        "--against flows.csv", "--scenario peak_hour", "--at 1:00", "--head-tolerance 1m", "--flow-tolerance 1L/s",
        "--flow-share 5%", "--units us", "--out o.json", "--json",
    ],
    "compare m.inp --against flows.csv": ["--strict"],
    "outages m.inp": ["--scenario peak_hour", "--min-pressure 49m", "--units us", "--out o.json", "--json"],
    "outages m.inp --json": ["--solver sweep"],
    "outages valved.xlsx": ["--by pipe"],
    "fireflow m.inp": ["--solver sweep"],
    "fireflow m.inp --nodes J1,J2": [
        "--scenario average", "--needed 5L/s", "--needed-at needed.csv", "--residual 30m", "--max-flow 40L/s",
        "--max-velocity 1m/s", "--together", "--curves", "--rules pack.toml", "--units us", "--out o.json", "--json",
    ],
    "fireflow m.inp --nodes J1 --needed 900L/s": ["--strict"],
    "run calm.toml": ["--rules pack.toml", "--model island.inp", "--units us", "--out o.json", "--json"],
    "run calm.toml --json": ["--engine wntr", "--baseline m.inp"],
    "run calm.toml --model island.inp": ["--strict"],
    "run fire.toml": ["--fire-flow 5L/s", "--no-fire-sweep", "--solver sweep"],
    "size calm.toml --evaluations 3": [
        "--catalogue sizes.csv", "--pipes P1", "--scenarios static", "--units us", "--out o.inp", "--json"
    ],
    "size calm.toml --evaluations 9 --scenarios static --catalogue sizes.csv": ["--upgrade"],
    "convert m.inp --out o.inp": ["--units us", "--json"],
    "new grid": ["--rows 2", "--columns 2", "--name x", "--folder y", "--json"],
}  # fmt: skip
# Each ends with the flag that plays no part.
IDLE = [
    "solve m.inp --rules ten-states",
    "solve m.inp --scenario average --rules ten-states",
    "solve day.toml --scenario fixed --rules ten-states",
    "solve m.inp --scenario peak_hour --scenario average",
    "solve m.inp --rules ''",
    "solve m.inp --json --units us",
    "solve valved.xlsx --encoding cp1252",
    "simulate m.inp --rules ten-states",
    "simulate valved.xlsx --encoding cp1252",
    "check valved.xlsx --encoding cp1252",
    "compare m.inp --rules ten-states",
    "compare m.inp --against flows.csv --rules ten-states",
    "compare valved.xlsx --encoding cp1252",
    "hardy-cross m.inp --friction colebrook",
    "hardy-cross m.inp --rules ten-states",
    "hardy-cross m.inp --json --trials 1",
    "hardy-cross m.inp --blank --out o.xlsx --trials 1",
    "hardy-cross emitter.inp --corrections loop-by-loop",
    "hardy-cross problem.toml --scenario peak_hour",
    "hardy-cross problem.toml --rules ten-states",
    "hardy-cross problem.toml --encoding cp1252",
    "hardy-cross problem.toml --friction epanet",
    "outages m.inp --min-pressure 10m --rules ten-states",
    "outages valved.xlsx --encoding cp1252",
    "fireflow m.inp --nodes J1 --nodes J2",
    "fireflow m.inp --nodes ,",
    "fireflow m.inp --nodes J1 --together",
    "fireflow m.inp --nodes J2 --needed-at needed.csv",
    "fireflow m.inp --nodes J1 --needed-at needed.csv --needed 5L/s",
    "fireflow valved.xlsx --nodes J --encoding cp1252",
    "run calm.toml --fire-flow 5L/s",
    "run calm.toml --no-fire-sweep",
    "run calm.toml --solver epanet",
    "run fire.toml --confirm-all",
    "fireflow m.inp --solver epanet --confirm-all",
    "outages m.inp --confirm-all",
    "run calm.toml --model valved.xlsx --encoding cp1252",
    "size calm.toml --evaluations 3 --fire-flow 5L/s",
    "size calm.toml --evaluations 3 --each-pipe",
    "size island.inp --scenarios average --evaluations 3 --out o.inp",
    "convert m.inp --out o.inp --snap 2m",
    "convert calm.toml --out o.inp --snap 2m",
    "convert valved.xlsx --out o.inp --encoding cp1252",
    "new radial --columns 2",
    "calc population --present 100 --growth 2% --years 5 --year 2050",
    "calc population --present 100 --growth 2% --years 5 --mean-of-intervals",
    "calc population --census 2000=10,2010=20 --year 2050 --years 5",
    "calc fire-iso --floor-area 900m2 --construction wood-frame --other-floors 100m2 --storeys 3",
    "calc reynolds --flow 1L/s --diameter 50mm --viscosity '1e-6 m2/s' --temperature 70C",
    "calc pipe --flow 1L/s --diameter 50mm --c 100 --viscosity '1e-6 m2/s' --temperature 70C",
    "calc section --pipes 300mm --c 130 --population 900 --line 0,0,1,1",
    "calc section --pipes 300mm --c 130 --discharge 5L/s --population 900",
    "calc section --pipes 300mm --c 130 --discharge 5L/s --per-capita 90L/d",
    "calc section --model drawn.inp --line 5,0,5,1 --pipes 300mm",
    "calc circle --fire 9L/s --model drawn.inp --centre J --radius 1 --pipes 300mm",
    "calc circle --fire 9L/s --pipes 300mm --c 130 --centre J",
    "calc circle --fire 9L/s --pipes 300mm --c 130 --radius 5",
    "calc design-period --component pumps --units us",
]
REFUSED = {
    "compare m.inp --engine hardy-cross": "epanet or wntr",
    "compare m.inp --against flows.csv --at 1:00 --engine hardy-cross": "epanet or wntr",
    "new gravity --rows 3": "not a layout",
    "new square_loop --columns 3": "not a layout",
    "run m.inp --model m.inp": "only stand in",
    "compare m.inp --scenario average --at 1:00": "no times to choose",
    "calc population --census 2000=10,2010=inf --year 2050": "above zero",
    "calc population --census 2000=10,2010=nan --year 2050": "above zero",
    "calc population --census 2000=10,2000=15,2010=20 --year 2050": "two counts for 2000",
    "calc section --model drawn.inp --line 5,0,5,inf": "two points",
}
# These change only how long a command takes, or where its search wanders.
NOT_IN_THE_RESULT = {"--jobs", "--cluster", "--seed", "--time-limit", "--fire-sweep"}
TESTED_WITH_THE_HYDRANTS = {"--watch", "--zone", "--duration"}
DRAWN = one_pipe(more="[COORDINATES]\nR 0 0\nJ 10 0\n")
FILES = {
    "m.inp": CLEAN + "[TIMES]\nDURATION 1\n",
    "island.inp": CLEAN + "[JUNCTIONS]\nX 0 1\nY 0 1\n[PIPES]\nXY X Y 10 100 100\n",
    "emitter.inp": CLEAN + "[EMITTERS]\nJ1 1\n",
    "darcy.inp": CLEAN + "[OPTIONS]\nHEADLOSS D-W\n",
    "drawn.inp": DRAWN,
    "calm.toml": 'schema = 1\nnetwork = "m.inp"\n[scenario.peak_hour]\n',
    "fire.toml": 'schema = 1\nnetwork = "m.inp"\n[scenario.fire]\n',
    "day.toml": 'schema = 1\nnetwork = "m.inp"\n[scenario.busy]\nextends = "extended"\nfactor = 2\n'
    '[scenario.fixed]\nextends = "peak_hour"\nfactor = 2\n',
    "pack.toml": 'schema = 1\ntitle = "Mine"\nsource = "Us"\nextends = "general"\n'
    "[[factors]]\nmax_day = 1.1\npeak_hour = 1.2\n",
    "flows.csv": "Pipe,Flow (L/s)\nP1,20\n",
    "needed.csv": "node,needed_lps\nJ1,3\n",
    "sizes.csv": "diameter_mm,cost_per_m\n300,7\n400,9\n",
    "problem.toml": 'schema = 1\ndemands = { A = "-9 L/s", B = "9 L/s" }\n'
    'pipes = [{ id = "P", from = "A", to = "B", k = 10, n = 2 }, { id = "Q", from = "A", to = "B", k = 20, n = 2 }]\n',
}


def town():
    builder = wdnkit.Builder().reservoir("R", head="50 m").junction("J", demand="1 L/s")
    return builder.pipe("P", "R", "J", length="9 m", diameter="99 mm", roughness=130)


@pytest.fixture
def typed(cli, write, tmp_path):
    """Runs a command line among the files above."""
    for name, text in FILES.items():
        write(text, name)
    write(CLEAN.replace("J1", "Écluse"), "latin.inp", "cp1252")

    def run(line):
        if "valved.xlsx" in line:
            wdnkit.write(town().isolation_valve("V", pipe="P", node="J").build(), tmp_path / "valved.xlsx")
        return cli(*shlex.split(line))

    return run


@pytest.mark.parametrize("command", CHANGES)
def test_each_flag_changes_the_result_and_raises_no_false_alarm(typed, tmp_path, command):
    def outcome(line):
        ran = typed(line)
        assert ran.status != 2, ran.err
        assert "no effect" not in ran.out, line
        written = [path for path in tmp_path.glob("*") if path.stem in ("o", "grid")]
        files = [path.read_bytes() for path in written]
        for path in written:
            path.unlink()
        return ran.status, ran.out, files

    without = outcome(command)
    assert [flag for flag in CHANGES[command] if outcome(f"{command} {flag}") == without] == []


@pytest.mark.parametrize("line", IDLE)
def test_a_flag_that_plays_no_part_is_named(typed, line):
    flag = [word for word in line.split() if word.startswith("--")][-1]
    ran = typed(line)
    assert ran.status != 2, ran.err
    assert f"{flag} has no effect" in ran.out or f"{flag} is given more than once" in ran.out


@pytest.mark.parametrize("line", REFUSED)
def test_a_flag_that_makes_no_sense_is_refused(typed, line):
    ran = typed(line)
    assert ran.status == 2
    assert REFUSED[line] in ran.err


def test_no_flag_is_missing_from_these_tests():
    lines = [*IDLE, *REFUSED, *(f"{command} {' '.join(flags)}" for command, flags in CHANGES.items())]
    missing = []
    for name, command in typer.main.get_command(app).commands.items():
        tested = {word for line in lines if line.split()[0] == name for word in line.split()}
        tested |= NOT_IN_THE_RESULT | TESTED_WITH_THE_HYDRANTS | {"--rules", "--encoding"}  # read in one place for all
        flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")]
        missing += [f"{name} {flag}" for flag in flags if flag not in tested]
    assert missing == []


@pytest.mark.parametrize("sweep", [wdnkit.fire_flow, wdnkit.outages])
def test_jobs_beside_an_executor(sweep):
    with ThreadPoolExecutor(1) as executor:
        assert "unused_option" in codes(sweep(town().build(), jobs=2, executor=executor))
        assert "unused_option" not in codes(sweep(town().build(), executor=executor))


@pytest.mark.parametrize("option", [{"encoding": "cp1252"}, {"snap": "2 m"}])
def test_options_for_reading_a_file_beside_a_network(write, option):
    assert "unused_option" in codes(wdnkit.read(wdnkit.read(write(CLEAN)), **option))


@pytest.mark.parametrize("line", ["section --line 5,0,5,1", "circle --fire 9L/s --centre J --radius 1"])
def test_a_pump_across_the_cut_is_named(typed, write, line):
    write(DRAWN + "[PUMPS]\nB R J POWER 5\n", "drawn.inp")
    assert "pump or valve B, whose flow is not counted" in typed(f"calc {line} --model drawn.inp").out


@pytest.mark.parametrize(
    "add",
    [
        lambda town: town.pump("B", "R", "J", curve=[("5 L/s", "9 m")], power="5 kW"),
        lambda town: town.pattern("day", [1]).junction("K", pattern="day"),
        lambda town: town.pattern("day", [1]).pattern("day", [2]),
        lambda town: town.junction("K", at=(1, 2, 3)),
        lambda town: town.tank("T", elevation="40 m", level="1 m", max_level="4 m", diameter="5 m").level_switch(
            "P", tank="T", open_below="41 m", close_above="44 m"
        ),
    ],
)
def test_the_builder_names_an_argument_that_plays_no_part(add):
    assert "unused_option" in codes(add(town()).build())


@pytest.mark.parametrize("command", [wdnkit.check, wdnkit.compare, wdnkit.outages, wdnkit.hardy_cross])
def test_a_result_with_nothing_to_map_is_refused(command):
    with pytest.raises(wdnkit.InputError, match="nothing to map"):
        wdnkit.plot.network_map(command(town().build()))


def test_a_map_is_not_drawn_of_something_other_than_was_asked():
    with pytest.raises(wdnkit.InputError, match="not the scenario of this result"):
        wdnkit.plot.network_map(wdnkit.solve(town().build()), scenario="fire")
    with pytest.raises(wdnkit.InputError, match="no velocity to map"):
        wdnkit.plot.network_map(wdnkit.fire_flow(town().build()), "velocity")
