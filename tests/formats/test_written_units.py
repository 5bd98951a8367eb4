"""A written file gives EPANET 2.2 and 2.3 the results of the original, whatever the units and the liquid."""

from ctypes import c_long

import pytest
from pytest import approx

import wdnkit
from reference import Epanet
from samples import FAULTS, codes

EN_QUALITY = 12
ENGINES = ("epanet", "wntr")
GRAVITY = (FAULTS / "files" / "gravity.inp").read_text().replace("[END]", "")
THIRTY_METRES = {"METERS": 30, "FEET": 98, "KPA": 294, "PSI": 43, "BAR": 2.9}
USES_OF_PRESSURE = {
    "valve": "",
    "emitter": "[EMITTERS]\nB 0.5",
    "demand": "[OPTIONS]\nDEMAND MODEL PDA\nREQUIRED PRESSURE {high}",
    "control": "[CONTROLS]\nLINK V {low} IF NODE A ABOVE {high}",
}


def heads(path, engine):
    with Epanet(path, engine) as epanet:
        return epanet.solve().to_dict()


def test_kilopascals_of_a_heavy_liquid(tmp_path):
    wdnkit.convert(FAULTS / "files" / "gravity.inp", tmp_path / "out.inp")
    assert [heads(tmp_path / "out.inp", engine)["B"] for engine in ENGINES] == approx([44.01, 44.01], abs=0.01)


@pytest.mark.parametrize("use", USES_OF_PRESSURE)
@pytest.mark.parametrize("gravity", [0.8, 1, 1.2])
@pytest.mark.parametrize("unit", THIRTY_METRES)
def test_both_versions_agree_on_a_written_file(write, tmp_path, unit, gravity, use):
    setting = THIRTY_METRES[unit]
    text = GRAVITY.replace("KPA", unit).replace("GRAVITY 1.2", f"GRAVITY {gravity}").replace("400", str(setting))
    original = write(text + USES_OF_PRESSURE[use].format(low=setting / 2, high=setting * 2))
    expected = heads(original, "epanet")
    network = wdnkit.read(original)
    for system in ("si", "us"):
        wdnkit.write(network, tmp_path / "out.inp", units=system)
        for engine in ENGINES:
            assert heads(tmp_path / "out.inp", engine) == approx(expected, abs=0.002)
    wdnkit.write(network, tmp_path / "out.inp")
    back = wdnkit.read(tmp_path / "out.inp")
    assert back.options.specific_gravity == gravity
    assert [*back.valves.setting, *back.junctions.emitter] == approx(
        [*network.valves.setting, *network.junctions.emitter]
    )
    assert "pressure_units" not in codes(back)


@pytest.mark.parametrize("text", [GRAVITY.replace("KPA", "METERS").replace("400", "40"), GRAVITY + "[EMITTERS]\nB 1"])
def test_a_file_that_the_versions_read_differently_is_warned_of(write, text):
    path = write(text)
    assert heads(path, "epanet") != approx(heads(path, "wntr"), abs=0.01)
    assert "pressure_units" in codes(wdnkit.read(path))


CHLORINE = """
[JUNCTIONS]
A 10 2
B 10 3
[RESERVOIRS]
R 60
[TANKS]
T 50 3 0 20 8
[PIPES]
P1 R A 900 200 {roughness}
P2 A B 1500 100 {roughness}
P3 B T 700 100 {roughness}
[QUALITY]
R 1
[TIMES]
DURATION 12
[OPTIONS]
UNITS {units}
HEADLOSS {formula}
QUALITY Chlorine mg/L
TOLERANCE 0.0001
[REACTIONS]
"""
REACTIONS = [
    "ROUGHNESS CORRELATION -2",
    "ROUGHNESS CORRELATION -2\nWALL P2 -0.1\nGLOBAL WALL -1",
    "ORDER WALL 0\nROUGHNESS CORRELATION -20",
    "ORDER WALL 0\nGLOBAL WALL -5\nWALL P2 -9",
    "GLOBAL WALL -0.3\n[OPTIONS]\nDIFFUSIVITY 2e-9",
    "ORDER BULK 2\nORDER TANK 2\nGLOBAL BULK -1\nBULK P2 -3\nTANK T -2\nLIMITING POTENTIAL 0.2",
    "[SOURCES]\nA MASS 300\nB FLOWPACED 0.4\nR CONCEN 2\nT SETPOINT 1",
]


def final_quality(path):
    with Epanet(path) as epanet:
        epanet.call("openQ")
        epanet.call("initH", 0)
        epanet.call("initQ", 0)
        while True:
            epanet.get(c_long, "runH")
            epanet.get(c_long, "runQ")
            step_s = epanet.get(c_long, "nextH")
            epanet.get(c_long, "nextQ")
            if not step_s:
                return epanet.values("node", EN_QUALITY).tolist()


@pytest.mark.parametrize("reactions", REACTIONS)
@pytest.mark.parametrize(("formula", "roughness"), [("H-W", 120), ("D-W", 0.5), ("C-M", 0.012)])
@pytest.mark.parametrize(("units", "other"), [("LPS", "us"), ("GPM", "si")])
def test_water_quality_survives_a_change_of_units(write, tmp_path, reactions, formula, roughness, units, other):
    text = CHLORINE.format(units=units, formula=formula, roughness=roughness)
    if units == "GPM":
        text = text.replace(" 200 ", " 4 ").replace(" 100 ", " 2 ")
    original = write(text + reactions + "\n")
    wdnkit.convert(original, tmp_path / "out.inp", units=other)
    assert final_quality(tmp_path / "out.inp") == approx(final_quality(original), abs=0.002)
