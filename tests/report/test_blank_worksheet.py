"""The empty worksheet to hand out."""

import csv
import math
import re

import openpyxl
import pytest
from class_problems import HOMEWORK, PROBLEMS

import wdnkit
from wdnkit.analysis.marking.marker import mark_sheet
from wdnkit.analysis.marking.sheets.sheet_reader import read_working
from wdnkit.errors import InputError
from wdnkit.report.workbook.blank_worksheet import write_blank


def rows_of(path):
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.reader(file))
    return [["" if cell is None else cell for cell in row] for row in openpyxl.load_workbook(path).active.values]


def save_rows(rows, path):
    if path.suffix == ".csv":
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
        return
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(path)


def fill_in(rows, sheet):
    """With the right working, in the problem's own units."""
    own = sheet.problem.own_units
    per_lps = 0.001 / own.flow_m3s
    per_slope = own.flow_m3s / own.length_m
    circuit = sheet.problem.circuit
    loop = None
    for row in filter(None, rows):
        title = re.fullmatch(r"Trial (\d+), Loop (.+)", row[0])
        if title:
            loop = sheet.table[(sheet.table.trial == int(title[1])) & (sheet.table.loop == title[2])].set_index("pipe")
            signs = {circuit.link_ids[link]: sign for link, sign in sheet.paths[title[2]]}
        if title or loop is None or loop.empty or not row[0]:
            continue
        if row[0] == "Pipe":
            columns = {heading.partition(" (")[0]: column for column, heading in enumerate(row)}
            continue
        label = row[0].removeprefix("pump in ")
        pipe = loop.loc[label] if label in loop.index else loop.iloc[0]
        pump = circuit.pumps.get(circuit.link_ids.index(pipe.name))
        pump_h, pump_slope = pump.loss(signs[pipe.name] * pipe.flow_lps / 1000) if pump else (0, 0)
        pump_h *= signs[pipe.name]
        if row[0] in loop.index:
            cells = {
                "Re": pipe.re,
                "f": pipe.f,
                "K": pipe.k * own.flow_m3s**pipe.n / own.length_m,
                "Q": pipe.flow_lps * per_lps,
                "h": (pipe.headloss_m - pump_h) / own.length_m,
                "n h/Q": (pipe.n_h_over_q - pump_slope) * per_slope,
                "New Q": pipe.new_flow_lps * per_lps,
            }
        elif label in loop.index:
            cells = {"h": pump_h / own.length_m, "n h/Q": pump_slope * per_slope}
        elif row[0] == "fixed heads":
            cells = {"h": pipe.fixed_head_m / own.length_m}
        elif row[0] == "Sum":
            cells = {"h": pipe.sum_h_m / own.length_m, "n h/Q": pipe.sum_n_h_over_q * per_slope}
        else:
            row[1] = float(f"{pipe.correction_lps * per_lps:.5g}")
            continue
        for heading, value in cells.items():
            if heading in columns and not math.isnan(value):
                row[columns[heading]] = float(f"{value:.5g}")


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
def test_it_holds_the_problems_numbers_and_no_others(tmp_path, write, suffix):
    text = re.sub(r', guess = "[^"]*"', "", HOMEWORK)
    write_blank(wdnkit.hardy_cross(write(text, "p.toml")), tmp_path / f"blank{suffix}")
    cells = [str(cell) for row in rows_of(tmp_path / f"blank{suffix}") for cell in row]
    numbers = {float(cell) for cell in cells if re.fullmatch(r"-?[\d.]+", cell)}
    assert numbers == {600, 500, 400, 250, 200, 150, 120, 1.852, -100, 0, 30, 40, 20, 10, 60}
    assert {"Trial 1, Loop I", "Trial 4, Loop II", "Q (L/s)", "Sum", "Correction (L/s)"} <= set(cells)


@pytest.mark.parametrize(("name", "suffix"), [("homework", ".xlsx"), *((name, ".csv") for name in PROBLEMS)])
def test_once_filled_in_rightly_it_is_read_whole_and_has_no_slip(tmp_path, write, name, suffix):
    sheet = wdnkit.hardy_cross(write(PROBLEMS[name], "p.toml"))
    path = tmp_path / f"blank{suffix}"
    write_blank(sheet, path)
    rows = rows_of(path)
    fill_in(rows, sheet)
    save_rows(rows, path)
    working = read_working(path, sheet.problem.circuit)
    assert len(working.loops) == min(4, len(sheet.trials)) * len(sheet.paths)
    assert not working.unread
    assert not mark_sheet(working, sheet).slips


def test_what_cannot_be_handed_out_is_refused(tmp_path, write):
    with pytest.raises(InputError, match=r"saved as \.xlsx or \.csv"):
        write_blank(wdnkit.hardy_cross(write(HOMEWORK, "p.toml")), tmp_path / "blank.pdf")
    branch = 'heads = { A = "9 m" }\ndemands = { B = "2 L/s" }\npipes = [{ from = "A", to = "B", k = 9000, n = 2 }]'
    with pytest.raises(InputError, match="has no loop"):
        write_blank(wdnkit.hardy_cross(write(branch, "p.toml")), tmp_path / "blank.xlsx")


@pytest.mark.parametrize(
    ("right", "slip", "warning"), [('"250 mm"', '"250 m"', "very large"), ("c = 120", "c = 12", "far from the usual")]
)
def test_a_slip_in_the_problem_is_told_before_it_is_handed_out(cli, write, right, slip, warning):
    ran = cli("hardy-cross", write(HOMEWORK.replace(right, slip), "p.toml"), "--blank", "--out", "blank.csv")
    assert warning in ran.out + ran.err
