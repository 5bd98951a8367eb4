"""EPANET's own project files."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from net_projects import TOWN, town
from pytest import approx

import wdnkit
from reference import Epanet
from wdnkit.errors import InputError
from wdnkit.formats.files import read_network
from wdnkit.network.schema import TABLES

REAL_PROJECTS = Path(__file__).parents[3] / "shared" / "net_files"
SETTINGS = (
    *("title", "times", "quality", "energy", "patterns", "pattern_descriptions", "curves", "controls", "rules"),
    *("quality_sources", "vertices"),
)


@pytest.fixture
def read(tmp_path):
    return lambda project, **options: read_network(project.save(tmp_path / "town.net"), **options)


@pytest.fixture
def refusal(read):
    def message(project, **options):
        with pytest.raises(InputError) as error:
            read(project, **options)
        return str(error.value)

    return message


def codes(network):
    return [notice.code for notice in network.notices]


def real_project(name):
    path = REAL_PROJECTS / name
    return path if path.exists() else pytest.skip(f"{name} is not here")


def assert_heads_are_epanets(project, export):
    with Epanet(export) as epanet:
        expected = epanet.simulate()
    heads = wdnkit.simulate(project).head_m
    times_s = heads.index.intersection(expected.index)
    assert times_s[-1] == expected.index[-1]
    assert heads.loc[times_s, expected.columns].to_numpy() == approx(expected.loc[times_s].to_numpy(), abs=0.01)


@pytest.mark.parametrize(("version", "encoding"), [(20005, "cp1252"), (20008, "cp1252"), (20201, "utf-16-le")])
def test_a_project_is_the_model_that_epanet_exports(read, write, version, encoding):
    network = read(town(version, encoding))
    export = read_network(write(TOWN))
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(network, table), getattr(export, table))
    for setting in SETTINGS:
        assert getattr(network, setting) == getattr(export, setting)
    assert replace(network.options, tuning={}) == replace(export.options, tuning={})
    assert not network.notices


def test_a_whole_run_gives_epanets_heads(tmp_path, write):
    project = town()
    project.options[5] = "0.00001"
    assert_heads_are_epanets(project.save(tmp_path / "town.net"), write(TOWN))


@pytest.mark.parametrize("name", ["Anytown.NET", "EX4.net", "ky4.net", "vale.net"])
def test_a_real_project_gives_the_heads_of_its_export(name):
    path = real_project(name)
    pd.testing.assert_frame_equal(wdnkit.simulate(path).head_m, wdnkit.simulate(path.with_suffix(".inp")).head_m)


@pytest.mark.parametrize("name", ["Net3.net", "1_1.net"])
def test_a_real_project_solves(cli, name):
    assert cli("solve", real_project(name)).status == 0


def test_map_labels_and_the_backdrop_are_written_out(cli, tmp_path):
    assert cli("convert", town().save(tmp_path / "town.net"), "--out", "town.inp").status == 0
    text = (tmp_path / "town.inp").read_text()
    for line in ('5 6 "Old town" A', "DIMENSIONS 0 0 500 400", "UNITS Meters", "FILE town.bmp"):
        assert line in text


@pytest.mark.parametrize(("version", "applies"), [(20201, True), (20012, False)])
def test_what_epanet_2_2_added_counts_only_in_its_files(read, version, applies):
    project = town(version)
    project.options |= {39: "0.5", 41: "PDA", 42: "5", 43: "20", 44: "0.7"}
    project.slots["T"][16] = "Yes"
    network = read(project)
    assert network.options.pressure_driven == applies
    assert network.tanks.overflow["T"] == applies
    assert network.options.required_pressure_m == approx(20 if applies else 0.1)
    assert network.options.head_error_m == approx(0.5 if applies else 0)


@pytest.mark.parametrize(("typed", "seconds"), [("5", 300), ("1,5", 90), ("2:30", 150), ("1:00", 3600), ("0.1", 360)])
def test_a_quality_step_of_over_an_hour_is_in_minutes(read, typed, seconds):
    project = town()
    project.options[25] = typed
    assert read(project).times.quality_step_s == seconds


@pytest.mark.parametrize(("typed", "status"), [("None", "active"), ("Open", "open"), ("Cerrada", "closed")])
def test_a_valves_fixed_status(read, typed, status):
    project = town()
    project.slots["V"][6] = typed
    assert read(project).valves.status["V"] == status


def test_translated_valves_and_traces(read):
    project = town()
    project.slots["V"][3] = "VRP"
    project.slots["P4"][6] = "VR"
    project.options |= {11: "Procedencia", 14: "R"}
    network = read(project)
    english = read(town())
    pd.testing.assert_frame_equal(network.valves, english.valves)
    pd.testing.assert_frame_equal(network.pipes, english.pipes)
    assert (network.quality.analysis, network.quality.trace_node) == ("trace", "R")


def test_a_chemical_is_not_translated(read):
    project = town()
    project.options[11] = "Si"
    assert read(project).quality.chemical == "Si"


def test_an_error_limit_below_zero_is_no_limit(read):
    project = town()
    project.options[39] = "-1"
    assert read(project).options.head_error_m == 0


def test_one_missing_link_in_many_controls_is_one_message(refusal):
    project = town()
    project.controls = [f"LINK Gone OPEN AT TIME {hour}" for hour in range(6)]
    assert len(refusal(project).splitlines()) == 1


def test_a_status_that_is_not_known_is_never_taken_for_open(refusal):
    project = town()
    project.slots["U2"][6] = "Zu"
    assert refusal(project).startswith('town.net: pump U2: "Zu" is not a status')


def test_a_blank_does_not_move_the_next_value_into_its_place(read):
    project = town()
    project.slots["C"] |= {2: "", 3: "7"}
    project.slots["P3"][5] = " "
    network = read(project)
    assert network.junctions.elevation_m["C"] == 0
    assert network.demands.set_index("node").base_lps["C"] == 7
    assert network.pipes.status["P3"] == "closed"
    assert codes(network) == ["no_elevation"]


@pytest.mark.parametrize(
    ("label", "slot", "typed", "words"),
    [
        ("P2", 2, "12o", 'pipe P2: the length "12o"'),
        ("P2", 2, "", "pipe P2 has no length"),
        ("P2", 3, "1 50", "pipe P2: the diameter"),
        ("T", 3, "", "tank T has no initial level"),
        ("V", 4, "", "valve V has no setting"),
        ("R", 2, "", "reservoir R has no head"),
        ("C", 4, "Night", "Night"),
        ("C", 4, "a;b", "junction C: a;b has a semicolon"),
        ("U1", 8, "-1", "pump U1: the price"),
    ],
)
def test_an_error_names_the_element_and_no_line(refusal, label, slot, typed, words):
    project = town()
    project.slots[label][slot] = typed
    message = refusal(project)
    assert message.startswith("town.net: ")
    assert words in message


def test_errors_in_options_and_controls_say_where_to_look(refusal):
    project = town()
    project.options[23] = "all day"
    project.controls[1] = "LINK P9 OPEN AT TIME 5"
    message = refusal(project)
    assert "town.net: the option Duration: " in message
    assert 'town.net: line 2 of the simple controls: "P9" is not a link' in message


def test_half_a_point_of_a_curve_is_refused(refusal):
    project = town()
    project.curves[1][4].pop()
    assert "curve Eta has a point with only one of its two values" in refusal(project)


def test_duplicates_are_refused(refusal):
    project = town()
    project.patterns.append(("Day", "", ["2"]))
    project.add("junction", "C", {})
    message = refusal(project)
    assert 'two patterns have the label "Day"' in message
    assert "the junction before it has it" in message


def test_free_text_cannot_become_part_of_the_model(read):
    project = town()
    project.title = ["[END]", "x" * 300]
    project.slots["A"][0] = "one\r\nZ 1 2"
    project.patterns.append(("Long", "", ["1"] * 168))
    project.add("junction", "[D]", {})
    project.add("pipe", "Main 5", {3: "100"}, ("A", "[D]"))
    network = read(project)
    assert list(network.junctions.index) == ["A", "B", "C", "[D]"]
    assert network.pipes.to["Main 5"] == "[D]"
    assert len(network.patterns["Long"]) == 168
    assert not network.notices


@pytest.mark.parametrize(
    ("label", "saved_as", "named", "guessed"),
    [
        ("Estação", "cp1252", None, True),
        ("Узел", "cp1251", "cp1251", False),
        ("节点", "utf-16-le", None, False),
        ("Węzeł", "utf-8", None, False),
    ],
)
def test_labels_in_any_script(read, label, saved_as, named, guessed):
    project = town(encoding=saved_as)
    project.add("junction", label, {})
    project.add("pipe", "P5", {}, ("A", label))
    network = read(project, encoding=named)
    assert label in network.junctions.index
    assert ("guessed_encoding" in codes(network)) == guessed


def test_a_study_takes_a_project_and_no_output_replaces_it(cli, write, tmp_path):
    project = town()
    path = project.save(tmp_path / "town.net")
    write('schema = 1\nnetwork = "town.net"\n', "study.toml")
    assert cli("solve", "study.toml").status == 0
    for command in ("convert", "solve"):
        assert cli(command, "study.toml", "--out", "town.net").status == 2
    assert path.read_bytes() == project.data()
