"""FlexTables, plain spreadsheets, GeoJSON, Python and WNTR as ways in."""

import csv
import json
import shutil

import openpyxl
import pytest
from pytest import approx

import wdnkit
from reference import bundled
from samples import CLEAN_HEADS, DATA, codes, hazen_williams, printed

FIRE = DATA / "al_rakah" / "fire"
US = {
    "(m)": ("(ft)", 1 / 0.3048),
    "(mm)": ("(in)", 1 / 25.4),
    "(L/s)": ("(gpm)", 15.850323),
    "(bars)": ("(psi)", 14.50377),
}


def rows_of(path):
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def is_number(text):
    return text.lstrip("-").replace(".", "", 1).isdigit()


def in_us_units(rows):
    units = [US.get(heading.split()[-1], (heading.split()[-1], 1)) for heading in rows[3]]
    headings = ["\n".join([*heading.split()[:-1], unit]) for heading, (unit, _) in zip(rows[3], units)]
    body = [
        [f"{float(cell) * size:,.5f}" if size != 1 else cell for cell, (_, size) in zip(row, units)] for row in rows[4:]
    ]
    return [*rows[:3], headings, *body]


FORMS = {
    "as printed": (",", "utf-8", lambda rows: rows),
    "semicolons": (
        ";",
        "cp1252",
        lambda rows: [[cell.replace(".", ",") if is_number(cell) else cell for cell in row] for row in rows],
    ),
    "US units": (",", "utf-8-sig", in_us_units),
    "no titles": ("\t", "utf-16", lambda rows: rows[3:]),
}


def assert_matches_watercad(path):
    result = wdnkit.solve(path)
    assert result.links.flow_lps.to_dict() == approx(printed("fire", "pipes")["Flow (L/s)"].to_dict(), abs=0.001)
    heads = printed("fire", "junctions")["Hydraulic Grade (m)"]
    assert result.nodes.head_m[heads.index].to_dict() == approx(heads.to_dict(), abs=0.01)
    assert len(result.network.isolation_valves) == 11
    assert set(result.network.pipes.material) == {"PVC"}


@pytest.mark.parametrize("form", FORMS)
def test_flextables_match_their_own_results(tmp_path, form):
    delimiter, encoding, change = FORMS[form]
    for number, path in enumerate(sorted(FIRE.iterdir())):
        with (tmp_path / f"table{number}.txt").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(change(rows_of(path)))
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
    assert (network.junctions.zone["J"], list(network.junctions.index[network.junctions.hydrant])) == ("Low", ["H"])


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


@pytest.mark.parametrize("name", ["town.wtg", "town.wtg.sqlite"])
def test_a_native_watercad_file_gets_directions(cli, write, name):
    ran = cli("solve", write("x", name))
    assert (ran.status, "File > Export > EPANET" in ran.err) == (2, True)


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}


def test_drawn_lines_are_snapped_split_and_measured(write):
    pipe = {"diameter_mm": 150, "material": "PVC"}
    features = [
        feature("Point", [10, 60], name="R", type="reservoir", head_m=50),
        feature("Point", [10.02, 60], name="A", elevation_m=5, demand_lps=2),
        feature("LineString", [[10.000001, 60], [10.02, 60.000002]], name="main", **pipe),
        feature("LineString", [[10.01, 60.000001, 3], [10.01, 60.01, 4]], name="spur", **pipe),
    ]
    path = write(json.dumps({"type": "FeatureCollection", "features": features}), "drawn.geojson")
    network = wdnkit.read(path)
    # At 60 degrees north a degree is 55,800 m of longitude and 111,412 m of latitude.
    assert network.pipes.length_m.to_dict() == approx({"main-1": 558, "main-2": 558, "spur": 1114.1}, abs=0.2)
    assert wdnkit.solve(network).links.flow_lps["main-1"] == approx(2, abs=1e-3)
    assert "island" in codes(wdnkit.check(wdnkit.read(path, snap="1 mm")))


def test_a_network_built_in_python():
    town = wdnkit.Builder().reservoir("R1", head="60 m")
    for label, elevation, demand in (("J1", 10, 5), ("J2", 12, 10.5), ("J3", 8, 7.25)):
        town.junction(label, elevation=f"{elevation} m", demand=f"{demand} L/s")
    for label, start, end, length, diameter, c in (
        ("P1", "R1", "J1", 500.5, 200, 130),
        ("P2", "J1", "J2", 400, 150, 120),
        ("P3", "J2", "J3", 300, 100, 120),
        ("P4", "J1", "J3", 450, 150, 130),
    ):
        town.pipe(label, start, end, length=f"{length} m", diameter=f"{diameter} mm", roughness=c)
    assert wdnkit.solve(town.build()).nodes.head_m[list(CLEAN_HEADS)].to_dict() == approx(CLEAN_HEADS, abs=0.002)


def test_to_wntr_and_back():
    import wntr

    model = wdnkit.to_wntr(bundled("Net3"))
    model.options.time.duration = 0
    theirs = wntr.sim.WNTRSimulator(model).run_sim().node["head"].iloc[0]
    assert wdnkit.solve(model).nodes.head_m.to_dict() == approx(theirs.to_dict(), abs=0.02)


def test_an_input_is_never_replaced(cli, tmp_path):
    shutil.copy(bundled("Net1"), tmp_path / "net.inp")
    assert cli("convert", "net.inp", "--out", "net.inp").status == 2
    assert (tmp_path / "net.inp").read_bytes() == bundled("Net1").read_bytes()
