"""Every row and column of a table given to compare --against is compared, refused or mentioned."""

import datetime

import openpyxl
import pytest

import wdnkit
from reference import bundled
from samples import CLEAN, codes, hazen_williams, one_pipe

FLOWS_LPS = (10, 20, 5, 10)  # hour by hour
DAY = one_pipe(more="[PATTERNS]\n1 1 2 0.5\n[TIMES]\nDURATION 3")
FROM_SIX = DAY + "START CLOCKTIME 6 AM\n"
TWIN = one_pipe(demand=20, more="[PIPES]\nQ R J 1000 150 130")


def pressure_m(flow_lps):
    return 50 - hazen_williams(flow_lps, 1000, 150, 130)


def over_time(heading, times, flows=FLOWS_LPS):
    rows = [f"{time},J,{pressure_m(flow):.3f}" for time, flow in zip(times, flows)]
    return "\n".join([f"{heading},Node,Pressure (m)", *rows])


@pytest.fixture
def compare(write):
    def against(table, model=DAY, **options):
        return wdnkit.compare(write(model), against=write(table, "mine.csv"), **options)

    return against


def verdicts(result):
    return [(check.time_s, check.agrees) for check in result.cross_checks]


@pytest.mark.parametrize(
    ("heading", "times", "model"),
    [
        ("Time", ["0:00", "1:00", "2:00"], DAY),
        ("TIME", ["00:00:00", "01:00:00", "02:00:00"], DAY),
        ("Time", [0, 1, 2], FROM_SIX),
        ("Time", [0, 3600, 7200], DAY),
        ("time_s", [0, 3600, 7200], DAY),
        ("Time (hours)", ["0.0", "1.0", "2.0"], DAY),
        ("Time [min]", [0, 60, 120], DAY),
        ("Hour", [0, 1, 2], DAY),
        ("t", ["0 h", "1 h", "2 h"], DAY),
        ("Elapsed Time", ["0:00", "1:00", "2:00"], FROM_SIX),
        ("Time from Start (hr)", [0, 1, 2], FROM_SIX),
        ("Clock time", ["6:00", "7:00", "8:00"], FROM_SIX),
        ("Time", ["6:00 AM", "7:00 AM", "8 am"], FROM_SIX),
        ("Timestamp", ["2025-06-30 06:00", "2025-06-30 07:00", "2025-06-30T08:00:00"], FROM_SIX),
        ("Date,Time", ["2025-06-30,6:00", "2025-06-30,7:00", "2025-06-30,8:00"], FROM_SIX),
    ],
)
def test_rows_are_matched_by_time(compare, heading, times, model):
    result = compare(over_time(heading, times, flows=(10, 20, 6)), model)
    assert verdicts(result) == [(0, True), (3600, True), (7200, False)]


def test_a_spreadsheets_own_times(write, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "Node", "Pressure (m)"])
    for hour in (1, 2):
        book.active.append([datetime.time(hour), "J", pressure_m(FLOWS_LPS[hour])])
    book.save(tmp_path / "mine.xlsx")
    assert verdicts(wdnkit.compare(write(DAY), against=tmp_path / "mine.xlsx")) == [(3600, True), (7200, True)]


@pytest.mark.parametrize("title", ["FlexTable: Pipe Table\nCurrent Time: 1.000 hours", "Links at 1:00 Hrs"])
def test_a_time_in_the_title(compare, title):
    assert verdicts(compare(f"{title}\nLabel,Flow (L/s)\nP,20")) == [(3600, True)]


def test_at_chooses_among_a_tables_times(compare):
    result = compare(over_time("Time", ["0:00", "1:00", "2:00"]), at="1:00")
    assert verdicts(result) == [(3600, True)]
    assert "unused_rows" in codes(result)


def test_a_time_between_steps_is_not_held_against_the_next_step(compare):
    assert verdicts(compare(over_time("Time", ["0:30", "1:45"]))) == [(1800, True), (6300, True)]


@pytest.mark.parametrize(
    ("table", "options", "refusal"),
    [
        (over_time("Time", ["6:00", "7:00"]), {"model": FROM_SIX}, "could mean two things"),
        (over_time("Time", ["0:00", "9:00"]), {}, "ends before 9:00"),
        (over_time("Time", ["0:00", "noon"]), {}, "mine.csv:3"),
        (over_time("Time", ["0:00", "1:00"]), {"at": "2:00"}, "no rows for 2:00"),
        (over_time("Time", ["0:00", "1:00"]), {"scenario": "average"}, "one steady state"),
        (over_time("Period", [0, 1]), {}, "J has another pressure in mine.csv:2"),
        ("Step,Pipe,Flow (L/s)\n1,P,20\n2,P,10", {}, "P has another flow"),
        ("Pipe,Flow (L/s)\nP,10", {"scenario": "extended"}, "does not say what time"),
        (over_time("Scenario", ["average", "Summer"]), {}, "rows for Summer"),
        (over_time("Scenario", ["peak_hour"]), {"scenario": "average"}, "none for average"),
    ],
)
def test_what_cannot_be_matched_is_refused(compare, table, options, refusal):
    with pytest.raises(wdnkit.InputError, match=refusal):
        compare(table, **options)


def test_rows_are_matched_by_scenario(study, write):
    path = study("[scenario.average]\n[scenario.peak_hour]\nfactor = 2", one_pipe())
    table = write(over_time("Scenario", ["Average", "Peak Hour"]), "mine.csv")
    checks = wdnkit.compare(path, against=table).cross_checks
    assert [(check.scenario, check.agrees) for check in checks] == [("average", True), ("peak_hour", True)]
    one = wdnkit.compare(path, "average", against=table)
    assert one.agrees
    assert "unused_rows" in codes(one)


def test_sheets_are_told_apart_by_their_names_or_refused(study, write, tmp_path):
    path = study("[scenario.average]\n[scenario.peak_hour]\nfactor = 2", one_pipe())
    wdnkit.run(path, out=tmp_path / "run.xlsx")
    checks = wdnkit.compare(path, against=tmp_path / "run.xlsx").cross_checks
    assert [(check.scenario, check.agrees) for check in checks] == [("average", True), ("peak_hour", True)]
    write("Pipe,Flow (L/s)\nP,20", "sheets/a.csv")
    write("Pipe,Flow (L/s)\nP,10", "sheets/b.csv")
    with pytest.raises(wdnkit.InputError, match=r"another flow in a\.csv:2"):
        wdnkit.compare(path, against=tmp_path / "sheets")


def test_a_folder_of_results_agrees_with_its_model(tmp_path):
    wdnkit.save(wdnkit.solve(bundled("Net1")), tmp_path)  # its nodes and links share labels
    assert wdnkit.compare(bundled("Net1"), against=tmp_path).agrees


def test_the_last_trial_counts_wherever_it_stands(compare):
    assert compare("Trial,Pipe,Q (L/s)\n2,P,10\n1,P,14").agrees
    repeated = compare("Pipe,Q (L/s)\nP,14\nP,10")
    assert repeated.agrees
    assert "repeated_label" in codes(repeated)


@pytest.mark.parametrize(
    ("heading", "label", "right", "wrong", "code"),
    [
        ("Velocity (m/s)", "P", 0.566, 0.6, "velocity_differs"),
        ("Headloss (m)", "P", round(50 - pressure_m(10), 3), 3.5, "headloss_differs"),
        ("Flow (Absolute) (L/s)", "P", 10, 11, "absolute_flow_differs"),
        ("Demand (L/s)", "J", 10, 11, "demand_differs"),
        ("Base Demand (L/s),Demand (L/s)", "J", "3,10", "10,3", "demand_differs"),
        ("Flow (Out net) (L/s)", "R", 10, -10, "outflow_differs"),
        ("Head (m),Pressure (m)", "R", "50,0", "50,4", "pressure_differs"),
        ("Demand (L/s),Elevation (m)", "J", "10,0", "10,2", "elevation_differs"),
        ("Flow (L/s),C", "P", "10,130", "10,100", "slip_roughness"),
    ],
)
def test_each_column_is_compared(compare, heading, label, right, wrong, code):
    assert compare(f"Label,{heading}\n{label},{right}").agrees
    result = compare(f"Label,{heading}\n{label},{wrong}")
    assert result.cross_checks[0].agrees is False
    assert code in codes(result)


@pytest.mark.parametrize("heading", ["Gradient (m/km)", "Headloss (m/km)", "Q (L/s)", "Status", "Colour"])
def test_a_column_that_is_not_compared_is_named(compare, heading):
    result = compare(f"Pipe,Flow (L/s),{heading}\nP,10,7")
    assert [notice.code for notice in result.notices if heading in notice.message] == ["unused_columns"]


def test_nodes_and_links_in_one_table(compare):
    check = compare("Label,Flow (L/s),Head (m)\nP,10,\nJ,,30").cross_checks[0]
    assert (len(check.links), len(check.nodes), check.agrees) == (1, 1, False)


@pytest.mark.parametrize("table", ["Pipe,f\nP,0.02", "Pipe,Flow (L/s)\nP,-"])
def test_nothing_compared_is_no_agreement(cli, write, table):
    ran = cli("compare", write(DAY), "--against", write(table, "mine.csv"))
    assert ran.status == 3
    assert ran.out.startswith("NOT CHECKED")


@pytest.mark.parametrize(("other_flow", "code"), [(10.09, "continuity"), (9.91, "loop_closure")])
def test_inconsistent_flows_do_not_agree_though_each_is_within_the_tolerance(compare, other_flow, code):
    result = compare(f"Pipe,Flow (L/s)\nP,10.09\nQ,{other_flow}", TWIN)
    assert result.cross_checks[0].links.agrees.all()
    assert code in codes(result)
    assert not result.agrees


@pytest.mark.parametrize(
    ("unit", "flows", "agrees"),
    [
        ("L/s", (11, 9, 20), True),
        ("L/s", (12, 8, 20), False),
        ("L/s", ("11.0", "9.0", "20.0"), False),
        ("m3/s", (0, 0, 0), False),
    ],
)
def test_whole_numbers_are_taken_as_rounded(compare, unit, flows, agrees):
    model = one_pipe(
        demand=11.3, more="[JUNCTIONS]\nK 0 8.6\nA 0 0\n[PIPES]\nQ A K 9 150 130\nS R A 9 150 130"
    ).replace("P R J", "P A J")
    rows = "".join(f"{label},{flow}\n" for label, flow in zip("PQS", flows))
    assert compare(f"Pipe,Flow ({unit})\n{rows}", model).agrees is agrees


@pytest.mark.parametrize("table_encoding", ["iso8859_7", "utf-8-sig"])
def test_the_encoding_reaches_the_table(write, table_encoding):
    model = write(CLEAN.replace("P1", "Άγ1"), encoding="iso8859_7")
    table = write("Pipe,Flow (L/s)\nΆγ1,22.75", "mine.csv", table_encoding)
    result = wdnkit.compare(model, against=table, encoding="iso8859_7")
    assert result.agrees
    assert "guessed_encoding" not in codes(result)
