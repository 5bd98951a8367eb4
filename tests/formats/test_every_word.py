"""Each word of an .inp file is read as EPANET reads it, or is refused, or raises a notice."""

import re
from contextlib import suppress

import pytest
from pytest import approx

import wdnkit
from reference import Epanet, Refused
from samples import FAULTS, codes, one_pipe
from wdnkit.formats.inp.writer import engine_text

# Keywords are in capitals, and labels are not.
EVERY_KEYWORD = """[JUNCTIONS]
a 10 1
b 10 2
c 10 2
[RESERVOIRS]
r 60
[TANKS]
t 50 3 0 9 8 0 * YES
[PIPES]
p1 a b 100 200 120 0 OPEN
p2 b t 100 200 120 0 CLOSED
[PUMPS]
u1 r a HEAD c1 SPEED 0.9 PATTERN d
u2 r a POWER 5
[VALVES]
v b c 100 PRV 20
[CURVES]
c1 10 20
[PATTERNS]
d 1 2
[STATUS]
u2 CLOSED
[CONTROLS]
LINK p2 OPEN AT TIME 90 MINUTES
LINK p2 CLOSED AT CLOCKTIME 3 PM
LINK p2 OPEN IF NODE t BELOW 1
LINK p2 CLOSED IF NODE t ABOVE 8
[RULES]
RULE 1
IF JUNCTION a PRESSURE ABOVE 5
AND RESERVOIR r HEAD BELOW 70
AND TANK t LEVEL > 1
AND TANK t FILLTIME > 1
AND TANK t DRAINTIME > 1
AND NODE a GRADE > 1
AND NODE a DEMAND > 1
OR SYSTEM DEMAND > 1
OR SYSTEM CLOCKTIME > 1
OR VALVE v SETTING > 1
OR PIPE p1 FLOW > 1
OR PUMP u1 STATUS IS OPEN
THEN VALVE v STATUS IS ACTIVE
ELSE VALVE v SETTING IS 9
PRIORITY 2
[ENERGY]
GLOBAL EFFICIENCY 60
GLOBAL PATTERN d
PUMP u1 PRICE 2
DEMAND CHARGE 3
[SOURCES]
a CONCEN 1
b FLOWPACED 1
c SETPOINT 1
[MIXING]
t FIFO
[REACTIONS]
ORDER BULK 2
GLOBAL WALL -1
LIMITING POTENTIAL 1
ROUGHNESS CORRELATION 2
[TIMES]
DURATION 2 DAYS
HYDRAULIC TIMESTEP 600 SECONDS
QUALITY TIMESTEP 0:02
RULE TIMESTEP 0:03
PATTERN TIMESTEP 2 HOURS
PATTERN START 1
REPORT TIMESTEP 2
REPORT START 1
START CLOCKTIME 5 AM
STATISTIC MAXIMUM
[OPTIONS]
UNITS LPS
PRESSURE KPA
HEADLOSS C-M
QUALITY TRACE r
VISCOSITY 2
DIFFUSIVITY 2
SPECIFIC GRAVITY 1.1
TRIALS 300
ACCURACY 0.002
HEADERROR 0.1
FLOWCHANGE 0.1
UNBALANCED CONTINUE 3
PATTERN d
DEMAND MULTIPLIER 2
DEMAND MODEL PDA
MINIMUM PRESSURE 5
REQUIRED PRESSURE 50
PRESSURE EXPONENT 0.6
EMITTER EXPONENT 0.7
TOLERANCE 0.02
CHECKFREQ 3
MAXCHECK 11
DAMPLIMIT 0.1
"""


def as_epanet_saves_it(path, engine):
    """None if EPANET refuses the file."""
    saved = path.with_suffix(".saved")
    with suppress(Refused), Epanet(path, engine) as epanet:
        epanet.call("saveinpfile", bytes(saved))
        return saved.read_bytes()
    return None


@pytest.mark.slow
def test_each_keyword_may_be_as_short_as_either_epanet_takes_it(write):
    whole = write(EVERY_KEYWORD)
    expected = engine_text(wdnkit.read(whole))
    saved = {engine: as_epanet_saves_it(whole, engine) for engine in ("epanet", "wntr")}
    assert all(saved.values())
    for word in re.finditer("[A-Z]{3,}", EVERY_KEYWORD):
        for end in range(word.start() + 1, word.end()):
            path = write(EVERY_KEYWORD[:end] + EVERY_KEYWORD[word.end() :])
            if any(as_epanet_saves_it(path, engine) == text for engine, text in saved.items()):
                assert engine_text(wdnkit.read(path)) == expected, EVERY_KEYWORD[word.start() - 20 : end]
                break


def test_short_keywords_and_section_names(write):
    short = EVERY_KEYWORD
    for word in ("PRIORITY", "SPEED", "POWER", "PRESSURE", "DEMAND", "SETTING", "JUNCTIONS", "OPTIONS"):
        short = short.replace(word, word[:4])
    short = short.replace("DEMA CHARGE", "DEMAN CHARGE")  # here EPANET wants five letters
    assert engine_text(wdnkit.read(write(short))) == engine_text(wdnkit.read(write(EVERY_KEYWORD)))


def changed(write, more):
    return wdnkit.read(write(f"{EVERY_KEYWORD}{more}\n"))


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("[EMITTERS]\nt 1", "t is not a junction"),
        ("[LEAKAGE]\nu1 1 1", "u1 is not a pipe"),
        ("[MIXING]\na FIFO", "a is not a tank"),
        ("[REACTIONS]\nTANK a -1", "a is not a tank"),
        ("[REACTIONS]\nWALL v -1", "v is not a pipe"),
        ("[REACTIONS]\nBULK x y -1", "nothing lies in the range"),
        ("[SOURCES]\nr MASS", "no strength"),
        ("[ROUGHNESS]\np1 90", "affects no result"),
        ("[DEMANDS]\na 1 d 5", '"5" is more than'),
        ("[CURVES]\nc2 1 2 3 4", "is more than"),
        ("[PIPES]\np3 a b 100 100 100 OPEN 5", '"5" is more than'),
        ("[PIPES]\np3 a b 100 100 100 CV\n[STATUS]\np3 0", "no status for a check valve"),
        ("[CONTROLS]\nLINK p2 OPEN IF NODE t BELOW 1 AND TIME 5", '"AND TIME 5"'),
        ("[RULES]\nRULE 2\nIF PIPE p1 STATUS > OPEN\nTHEN PIPE p2 STATUS IS OPEN", "never true"),
        ("[RULES]\nRULE 2\nIF NODE r FILLTIME > 1\nTHEN PIPE p2 STATUS IS OPEN", "never true"),
        ("[RULES]\nRULE 2\nIF SYSTEM TIME > 1\nTHEN PIPE p2 STATUS NOT OPEN", "was read as IS"),
        ("[PUMPS]\nu3 r a HEAD c1 SPEED 0\n[STATUS]\nu3 ACTIVE", "does not start it"),
        ("PATTERN D", 'Did you mean "d"'),
        ("HEADLOSS", "has no value"),
        ('[END]\n[WDNKIT]\n"isolation_valve", "i", "p1", "a", 1' + "0" * 400 + ", true", "fits nothing"),
        ("[RULES]\nRULE 2\nIF PUMP u1 POWER > 1\nTHEN PIPE p2 STATUS IS OPEN", "cannot test the POWER"),
        ("[RULES]\nRULE 2\nIF NODE a FILLTIME > 1\nTHEN PIPE p2 STATUS IS OPEN", "a is a junction"),
    ],
)
def test_what_has_no_effect_is_warned_of(write, more, said):
    assert any(said in notice.message for notice in changed(write, more).notices if notice.severity == "warning")


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("[ENERGY]\nDEMAND CHARGE x", 'the demand charge "x"'),
        ("[ENERGY]\nGLOBAL PATTERN gone", '"gone" is not a pattern'),
        ("[ENERGY]\nPUMP u1 EFFIC gone", 'names the curve "gone"'),
        ("[EMITTERS]\na -1", "has an emitter of"),
        ("[TANKS]\nt2 50 3 0 9 8 0 k\n[CURVES]\nk 0 90\nk 9 10", "less volume"),
    ],
)
def test_what_cannot_be_meant_is_refused(write, more, said):
    with pytest.raises(wdnkit.InputError, match=said):
        changed(write, more)


def test_labels_in_another_case_are_repaired_in_every_section(write):
    network = changed(write, "QUALITY TRACE R\n[TAGS]\nNODE A fh\n[QUALITY]\nA 2\n[REACTIONS]\nBULK P1 -3")
    assert network.junctions.hydrant["a"]
    assert (network.junctions.initial_quality["a"], network.pipes.bulk_coefficient["p1"]) == (2, -3)
    assert network.quality.trace_node == "r"


def test_an_empty_energy_pattern_is_left_out():
    network = wdnkit.read(FAULTS / "files" / "empty_energy_pattern.inp")
    assert network.energy.price_pattern == ""
    assert "stale_reference" in codes(network)


@pytest.mark.parametrize(
    "more", ['[ENERGY]\nPUMP u1 PATTERN ""', '[ENERGY]\nPUMP u1 EFFIC ""', '[PUMPS]\nu3 r a HEAD c1 PATTERN ""']
)
def test_other_empty_references_are_left_out(write, more):
    assert "stale_reference" in codes(changed(write, more))


def test_an_empty_default_pattern_is_not_pattern_1(write):
    path = write(one_pipe(more='PATTERN ""\n[PATTERNS]\n1 2'))
    with Epanet(path) as epanet:
        assert wdnkit.solve(path).nodes.head_m["J"] == approx(epanet.solve()["J"], abs=1e-3)


@pytest.mark.parametrize("second_x", [1, 5])
def test_an_unused_curve_out_of_order_is_named_and_does_no_harm(write, tmp_path, second_x):
    network = wdnkit.read(write(one_pipe(more=f"[CURVES]\nodd 5 1\nodd {second_x} 2")))
    assert [notice.element for notice in network.notices if notice.code == "bad_curve"] == ["odd"]
    assert any("odd" in notice.message for notice in wdnkit.write(network, tmp_path / "out.inp"))
    with Epanet(tmp_path / "out.inp") as epanet:
        assert wdnkit.solve(network).nodes.head_m["J"] == approx(epanet.solve()["J"], abs=1e-3)


def test_used_curves_out_of_order_are_refused_in_order(write):
    curves = "".join(f"{name} 5 1\n{name} 1 2\n" for name in "xyz")
    valves = "".join(f"g{name} a b 100 GPV {name}\n" for name in "zxy")
    with pytest.raises(wdnkit.InputError, match=r"(?s)curve x needs.*curve y needs.*curve z needs"):
        changed(write, f"[CURVES]\n{curves}[VALVES]\n{valves}")
