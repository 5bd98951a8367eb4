"""Everything that follows the clock: at one time of day, and through a whole cycle."""

import numpy as np
import pytest
from pytest import approx

import wdnkit
from reference import Epanet
from samples import FAULTS, codes, hazen_williams, one_pipe
from wdnkit import Scenario

HOUR = 3600
TWIN = one_pipe(more="[PIPES]\nQ R J 1000 150 130\n")
MIXED_RULE = "[RULES]\nRULE 1\nIF SYSTEM TIME > 3\nAND JUNCTION J PRESSURE > 5\nTHEN PIPE Q STATUS IS CLOSED"
PATTERNED = one_pipe(demand="10 d")


def test_time_sets_a_reservoirs_head():
    result = wdnkit.run(FAULTS / "states" / "head_pattern.toml")
    assert result.verdict == "fail"
    assert result.scenarios["evening"].result.nodes.pressure_m["A"] == approx(18.5, abs=0.05)


def clocked_model(seed):
    """No tank, and a way to every junction whatever is switched. Times fall on the half hour."""
    rng = np.random.default_rng(seed)

    def pattern(low, high):
        return " ".join(f"{value:.2f}" for value in rng.uniform(low, high, rng.integers(2, 9)))

    def time(hours):
        return f"{rng.integers(hours)}:{rng.choice(['00', '30'])}"

    def action():
        kind, link, values = [
            ("PIPE", "X", ["OPEN", "CLOSED"]),
            ("PUMP", "U", ["OPEN", "CLOSED", "0.9", "1.1"]),
            ("VALVE", "V", ["CLOSED", "5", "200"]),
        ][rng.integers(3)]
        return kind, link, rng.choice(values)

    def rule_action():
        kind, link, value = action()
        return f"{kind} {link} {'STATUS' if value.isalpha() else 'SETTING'} IS {value}"

    def moment():
        return ("TIME", time(40)) if rng.random() < 0.4 else ("CLOCKTIME", time(24))

    def condition():
        clock, when = moment()
        return f"SYSTEM {clock} {rng.choice(['=', '<', '>=', '>', '<='])} {when}"

    lines = [
        "[JUNCTIONS]\nA 0 8 d\nB 0 12 e\nC 0 5\n[RESERVOIRS]\nR 50 h\nW 10",
        "[PIPES]\nP1 R A 900 150 130\nP2 A B 700 150 130\nP3 B C 600 150 130\nX R B 1500 150 130",
        "[PUMPS]\nU W C HEAD c\nS W A HEAD c PATTERN s\n[CURVES]\nc 10 60\n[VALVES]\nV A C 100 TCV 40",
        f"[PATTERNS]\nd {pattern(0.3, 2)}\ne {pattern(0.3, 2)}\nh {pattern(0.8, 1.1)}\ns {pattern(0.9, 1.1)}",
        f"[TIMES]\nDURATION 72\nPATTERN TIMESTEP {rng.integers(1, 4)}\nPATTERN START {rng.integers(7)}",
        "[OPTIONS]\nUNITS LPS\nACCURACY 1e-6\n[CONTROLS]",
    ]
    for _ in range(rng.integers(5)):
        _, link, value = action()
        lines.append(f"LINK {link} {value} AT {' '.join(moment())}")
    lines.append("[RULES]")
    for number in range(rng.integers(4)):
        lines += [f"RULE {number}", f"IF {condition()}"]
        if rng.random() < 0.5:
            lines.append(f"{rng.choice(['AND', 'OR'])} {condition()}")
        lines.append(f"THEN {rule_action()}")
        if rng.random() < 0.3:
            lines.append(f"ELSE {rule_action()}")
        lines.append(f"PRIORITY {rng.integers(1, 3)}")
    start_hour = int(rng.integers(24))
    lines.append(f"[TIMES]\nSTART CLOCKTIME {start_hour}:00\n")
    return "\n".join(lines), start_hour


@pytest.mark.parametrize("seed", range(25))
def test_a_time_is_that_hour_of_epanets_run(write, seed):
    text, start_hour = clocked_model(seed)
    path = write(text)
    with Epanet(path) as epanet:
        heads_m = epanet.simulate()
    network = wdnkit.read(path)
    hours = np.random.default_rng(seed).integers(1, 72, 4)
    for hour, engine in zip(hours, ["epanet", "hardy-cross"] * 2):
        scenario = Scenario("then", extends="as_modelled", time=f"{start_hour + hour}:00")
        result = wdnkit.solve(network, scenario, engine=engine)
        assert result.nodes.head_m.to_dict() == approx(heads_m.loc[hour * HOUR].to_dict(), abs=0.01), hour


@pytest.mark.parametrize(
    ("switching", "time", "status"),
    [
        ("[CONTROLS]\nLINK Q CLOSED AT TIME 3", "2:59", "open"),
        ("[CONTROLS]\nLINK Q CLOSED AT TIME 3", "3:00", "closed"),
        ("[CONTROLS]\nLINK Q OPEN AT TIME 5\nLINK Q CLOSED AT TIME 0", "6:00", "open"),
        ("[CONTROLS]\nLINK Q CLOSED AT TIME 30", "6:00", "open"),
        ("[CONTROLS]\nLINK Q CLOSED AT TIME 30", "31:00", "closed"),
        ("[CONTROLS]\nLINK Q CLOSED AT TIME 300\nLINK Q OPEN AT CLOCKTIME 1 AM", "2400:00", "open"),
        ("[CONTROLS]\nLINK Q CLOSED AT CLOCKTIME 10 PM\n[TIMES]\nSTART CLOCKTIME 8 AM", "6:00", "closed"),
        ("[RULES]\nRULE 1\nIF SYSTEM CLOCKTIME = 3 AM\nTHEN PIPE Q STATUS IS CLOSED", "9:00", "closed"),
        (MIXED_RULE, "2:00", "open"),
        (MIXED_RULE, "4:00", "closed"),
    ],
)
def test_the_last_timer_or_rule_to_have_acted_holds(write, switching, time, status):
    assert wdnkit.solve(write(TWIN + switching), Scenario("then", time=time)).links.status["Q"] == status


def test_a_rule_whose_past_cannot_be_known_is_warned_of(write):
    assert "unknown_past" in codes(wdnkit.solve(write(TWIN + MIXED_RULE), Scenario("then", time="6:00")))


def test_an_opened_link_stays_open_past_its_timer(write):
    path = write(TWIN + "[CONTROLS]\nLINK Q CLOSED AT TIME 3")
    assert wdnkit.solve(path, Scenario("then", time="6:00", open=["Q"])).links.status["Q"] == "open"


@pytest.mark.parametrize(("scenario", "is_said"), [("peak_hour", True), ("static", True), ("as_modelled", False)])
def test_a_head_taken_from_time_zero_is_stated(scenario, is_said):
    assert ("time_zero" in codes(wdnkit.solve(FAULTS / "states" / "head_pattern.inp", scenario))) is is_said


def test_patterns_are_run_through_without_a_duration():
    result = wdnkit.run(FAULTS / "verdicts" / "shifts.inp", fire_flow="5 L/s")
    assert result.verdict == "fail"
    assert result.scenarios["extended"].result.nodes.min_pressure_m["A"] == approx(6.55, abs=0.02)


@pytest.mark.parametrize(
    "model",
    [
        one_pipe(demand=1, head="50 h", more="[PATTERNS]\nh 1 1 0.3"),
        one_pipe(demand=1, more="[CONTROLS]\nLINK P CLOSED AT TIME 30"),
        one_pipe(demand=1, more="[RULES]\nRULE 1\nIF SYSTEM CLOCKTIME >= 6 PM\nTHEN PIPE P STATUS IS CLOSED"),
        "[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 0\n[PUMPS]\nU R J HEAD c PATTERN s\n[CURVES]\nc 50 40\n"
        "[PATTERNS]\ns 1 0.5\n[OPTIONS]\nUNITS LPS\n",
    ],
)
def test_a_bare_model_fails_on_what_happens_later(write, model):
    findings = wdnkit.run(write(model), fire_flow="1 L/s").findings
    assert set(findings.scenario[findings.severity == "error"]) == {"extended"}


@pytest.mark.parametrize(
    ("more", "hours", "is_cut_short"),
    [
        ("d 1 2", 24, False),
        ("d 1 1 1 2\n[TIMES]\nPATTERN TIMESTEP 12", 48, False),
        ("d 1 2\ne 1 1 2\n[DEMANDS]\nJ 1 d\nJ 1 e\n[TIMES]\nPATTERN TIMESTEP 12", 72, False),
        ("d 1 2 1 1 1\ne 1 1 2\n[DEMANDS]\nJ 1 d\nJ 1 e\n[TIMES]\nPATTERN TIMESTEP 24", 168, True),
        ("d 1 2\n[TIMES]\nPATTERN TIMESTEP 720", 744, True),
    ],
)
def test_a_run_with_no_duration_is_one_cycle_within_bounds(write, more, hours, is_cut_short):
    run = wdnkit.simulate(write(f"{PATTERNED}[PATTERNS]\n{more}"), quality="none")
    (message,) = [notice.message for notice in run.notices if notice.code == "assumed_duration"]
    assert run.network.times.duration_s == hours * HOUR
    assert ("whole cycle" in message) is is_cut_short


@pytest.mark.parametrize(
    ("more", "severities"),
    [
        ("d 1 2 1 3", ["warning"]),
        ("d 1 3 1 2", ["info"]),
        ("d 1 2 3", []),
        ("d 1 1 1 1", []),
        ("d 1\n[CONTROLS]\nLINK P CLOSED AT TIME 5", ["info"]),
    ],
)
def test_a_duration_that_stops_short_is_said(write, more, severities):
    run = wdnkit.simulate(write(f"{PATTERNED}[TIMES]\nDURATION 2\n[PATTERNS]\n{more}"))
    assert [notice.severity for notice in run.notices if notice.code == "short_run"] == severities


def test_demand_keeps_the_pattern_of_a_blank_model():
    result = wdnkit.run(FAULTS / "verdicts" / "blank.toml")
    peak_lps = 8000 * 200 / 86400 * 2.2
    loss_m = hazen_williams(peak_lps, 1000, 200, 130) + hazen_williams(peak_lps / 4, 500, 200, 130)
    assert result.verdict == "fail"
    assert result.scenarios["extended"].result.nodes.min_pressure_m["J2"] == approx(32 - loss_m, abs=0.02)


@pytest.mark.parametrize(
    ("own", "options", "first_hour_lps"),
    [
        ("", "", [1, 1]),
        ("", "PATTERN d", [0.5, 0.5]),
        ("e", "", [1, 1.5]),
        ("e", "PATTERN d\nDEMAND MULTIPLIER 3", [0.5, 1.5]),
        ("zero", "PATTERN zero", [1, 1]),
    ],
)
def test_each_blank_junction_keeps_its_pattern_about_the_right_average(study, own, options, first_hour_lps):
    model = (
        f"[JUNCTIONS]\nA 0 0\nB 0 0 {own}\n[RESERVOIRS]\nR 50\n[PIPES]\nP R A 100 200 130\nQ A B 100 200 130\n"
        f"[PATTERNS]\nd 2 6\ne 0.3 0.1\nzero 0 0\n[OPTIONS]\nUNITS LPS\n{options}\n"
    )
    path = study('[demand]\npopulation = 864\nallocate = "equal"', model)
    assert wdnkit.solve(path, "average").links.flow_lps["P"] == approx(2, abs=1e-3)
    assert wdnkit.solve(path).nodes.demand_lps[["A", "B"]].tolist() == approx(first_hour_lps, abs=1e-3)
