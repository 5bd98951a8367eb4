"""FlexTables and plain spreadsheets as ways in."""

import csv
import shutil
from collections.abc import Callable
from typing import NamedTuple

import openpyxl
import pytest
from pytest import approx

import wdnkit
from samples import DATA, codes, hazen_williams, printed

FIRE = DATA / "al_rakah" / "fire"
TITLE_ROWS = 3  # above the headings of each FlexTable


class UsUnit(NamedTuple):
    name: str
    per_si_unit: float


US_UNITS = {
    "(m)": UsUnit("(ft)", 1 / 0.3048),
    "(mm)": UsUnit("(in)", 1 / 25.4),
    "(L/s)": UsUnit("(gpm)", 15.850323),
    "(bars)": UsUnit("(psi)", 14.50377),
}


def rows_of(path):
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def is_number(text):
    return text.lstrip("-").replace(".", "", 1).isdigit()


def unchanged(rows):
    return rows


def with_decimal_commas(rows):
    return [[cell.replace(".", ",") if is_number(cell) else cell for cell in row] for row in rows]


def without_title(rows):
    return rows[TITLE_ROWS:]


def in_us_units(rows):
    """Also with a line for each word of a heading, and with thousands separators."""
    headings, *body = without_title(rows)
    for column, heading in enumerate(headings):
        words = heading.split()
        unit = US_UNITS.get(words[-1])
        if unit:
            words[-1] = unit.name
            for row in body:
                row[column] = f"{float(row[column]) * unit.per_si_unit:,.5f}"
        headings[column] = "\n".join(words)
    return [*rows[:TITLE_ROWS], headings, *body]


class Form(NamedTuple):
    delimiter: str
    encoding: str
    change: Callable


FORMS = {
    "as printed": Form(",", "utf-8", unchanged),
    "semicolons": Form(";", "cp1252", with_decimal_commas),
    "US units": Form(",", "utf-8-sig", in_us_units),
    "no titles": Form("\t", "utf-16", without_title),
}


def assert_matches_watercad(path):
    result = wdnkit.solve(path)
    assert result.links.flow_lps.to_dict() == approx(printed("fire", "pipes")["Flow (L/s)"].to_dict(), abs=0.001)
    heads = printed("fire", "junctions")["Hydraulic Grade (m)"]
    assert result.nodes.head_m[heads.index].to_dict() == approx(heads.to_dict(), abs=0.01)
    assert len(result.network.isolation_valves) == 11
    assert set(result.network.pipes.material) == {"PVC"}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_flextables_match_their_own_results(tmp_path, form):
    for number, path in enumerate(sorted(FIRE.iterdir())):
        with (tmp_path / f"table{number}.txt").open("w", encoding=form.encoding, newline="") as file:
            csv.writer(file, delimiter=form.delimiter).writerows(form.change(rows_of(path)))
    assert_matches_watercad(tmp_path)


@pytest.mark.parametrize("one_sheet", [False, True])
def test_flextables_in_one_workbook(tmp_path, one_sheet):
    book = openpyxl.Workbook()
    for path in FIRE.iterdir():
        sheet = book.active if one_sheet else book.create_sheet()
        for row in rows_of(path):
            sheet.append([float(cell) if is_number(cell) else cell for cell in row])
    book.save(tmp_path / "all.xlsx")
    assert_matches_watercad(tmp_path / "all.xlsx")


@pytest.mark.parametrize("name", ["out.inp", "out.xlsx", "out.geojson", "folder"])
def test_materials_and_valves_survive_a_round_trip(tmp_path, name):
    wdnkit.convert(FIRE, tmp_path / name, units="us")
    assert_matches_watercad(tmp_path / name)


def test_a_missing_source_is_asked_for_by_name(tmp_path):
    shutil.copytree(FIRE, tmp_path / "tables", ignore=shutil.ignore_patterns("reservoirs.csv"))
    with pytest.raises(wdnkit.InputError, match=r'(?s)"R-1".*no source'):
        wdnkit.read(tmp_path / "tables")


STATION = {
    "r.csv": "FlexTable: Reservoir Table\nID,Label,Elevation (m),Flow (Out net) (MLD)\n1,R,10,(N/A)",
    "t.csv": (
        "Label,Elevation (Base) (m),Elevation (Minimum) (m),Elevation (Initial) (m),Elevation (Maximum) "
        "(m),Diameter (m)\nT,20,21,23,26,10"
    ),
    "j.csv": "Label,Elevation (m),Zone,Demand (MLD),Pressure (m H2O)\nJ,0,Low,0.864,(N/A)",
    "h.csv": "Label,Hydrant Status,Elevation (m),Zone\nH,Closed,1,<None>",
    "u.csv": "Label,Elevation (m),Pump Definition,Status (Initial),Downstream Pipe,Pump Head (m)\nPMP,9,Big,On,P2,33",
    "v.csv": (
        "FlexTable: PRV Table\nLabel,Elevation (m),Diameter (Valve) (mm),Hydraulic Grade Setting (Initial) "
        "(m),Pressure Setting (Initial) (kPa),Downstream Pipe\nV,5,150,30,245,P3"
    ),
    "p.csv": "Label,Start Node,Stop Node,Has User Defined Length?,Length (Scaled) (m),Length (User Defined) "
    "(m),Diameter (mm),Hazen-Williams C,Status (Initial)\n"
    'P1,R,PMP,True,99,1,300,130,Open\nP2,V,PMP,False,5.5,7,300,130,Open\nP3,V,J,True,3,"1,000",150,130,Open\n'
    "P4,J,H,False,9,0,150,130,Open\nP5,T,J,False,9,0,150,130,Closed",
}


def test_pumps_and_valves_are_nodes_there_and_links_here(write, tmp_path):
    for name, text in STATION.items():
        write(text, f"tables/{name}")
    with pytest.raises(wdnkit.InputError, match="pump PMP needs its pump curve 'Big'"):
        wdnkit.read(tmp_path / "tables")
    write("Curve,Flow (L/s),Head (m)\nBig,10,40", "tables/c.csv")
    wdnkit.convert(tmp_path / "tables", tmp_path / "out.inp")
    result = wdnkit.solve(tmp_path / "out.inp")
    assert result.links.headloss_m["PMP"] == approx(-40, abs=0.01)
    assert result.nodes.head_m["J"] == approx(30 - hazen_williams(10, 1000, 150, 130), abs=0.01)
    network = result.network
    assert network.pipes.length_m.tolist() == [1, 5.5, 1000, 9, 9]
    assert network.tanks.loc["T", ["level_m", "min_level_m", "max_level_m"]].tolist() == [3, 1, 6]
    assert network.junctions.zone["J"] == "Low"
    assert list(network.junctions.index[network.junctions.hydrant]) == ["H"]


def test_a_plain_spreadsheet_takes_c_from_the_material(write, tmp_path):
    write("Node,Elevation (m),Demand (L/s),Head (m)\nSource,,,50\nA,0,10,\nTotal,,10,", "t/a.csv")
    write("From,To,Length,Diameter,Material\n,,(km),(mm),\nSource,A,1,150,HDPE", "t/b.csv")
    result = wdnkit.solve(tmp_path / "t")
    assert result.nodes.head_m["A"] == approx(50 - hazen_williams(10, 1000, 150, 140), abs=1e-3)
    assert {"assumed_roughness", "assumed_source"} <= codes(result)


@pytest.mark.parametrize(
    ("pipes", "cause"),
    [
        ("Pipe;From;To;Length (m);Diameter (mm);C\nP;R;A;1.250;150;130", "could mean 1250"),
        ("Pipe,From,To,Length (m),Diameter,C\nP,R,A,100,6,130", "diameters have no unit"),
        ("Pipe,From,To,Length (rods),Diameter (mm),C\nP,R,A,100,150,130", "not a unit of length"),
        ("Pipe,From,To,Length (m),Diameter (mm),C\nP,R,A,100,5,150,130", "more cells than"),
        ("Pipe,From,To,Length (m),Diameter (mm),Roughness\nP,R,A,100,150,0.1", "no Hazen-Williams C"),
        ("Pipe,From,To,Length (m),Diameter (mm),Material\nP,R,A,100,150,bamboo", "bamboo"),
    ],
)
def test_a_doubtful_table_is_refused(write, tmp_path, pipes, cause):
    write("Node,Type,Elevation (m),Demand (L/s)\nR,reservoir,50,\nA,junction,0,10", "t/a.csv")
    write(pipes, "t/b.csv")
    with pytest.raises(wdnkit.InputError, match=cause):
        wdnkit.read(tmp_path / "t")


def test_a_pump_listed_among_nodes_is_not_taken_for_a_junction(write, tmp_path):
    write("Node,Type,Elevation (m),Demand (L/s)\nR,reservoir,5,\nB,pump,0,\nA,junction,0,1", "t/a.csv")
    write("From,To,Length (m),Diameter (mm),C\nR,B,5,150,130\nB,A,90,150,130", "t/b.csv")
    with pytest.raises(wdnkit.InputError, match="pump B needs its pump curve"):
        wdnkit.read(tmp_path / "t")


@pytest.mark.parametrize(("heading", "is_read"), [("Demand（L/s）", True), ("Offtake (L/s)", False)])
def test_a_demand_column_is_never_dropped_silently(write, tmp_path, heading, is_read):
    write(f"Node,Type,Elevation (m),{heading}\nR,reservoir,50,\nA,junction,0,7", "t/a.csv")
    write("From,To,Length (m),Diameter (mm),C\nR,A,90,150,130", "t/b.csv")
    if is_read:
        assert wdnkit.read(tmp_path / "t").demands.base_lps.tolist() == [7]
    else:
        with pytest.raises(wdnkit.InputError, match="may hold the demands"):
            wdnkit.read(tmp_path / "t")
