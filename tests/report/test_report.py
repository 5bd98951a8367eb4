"""The HTML report, the workbook and the pictures."""

import json
import shutil
import subprocess
from itertools import takewhile

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import wdnkit
from reference import bundled
from samples import AL_RAKAH, CLEAN, SCENARIOS, random_model

HOSTILE = {"J1": "</script><b>é", "J2": "=1+1", "J3": "节点$a$"}


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    page, problems = browser.new_page(), []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("request", lambda request: request.url.endswith("report.html") or problems.append(request.url))

    def go(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield go
    page.close()
    assert problems == []


@pytest.fixture
def hostile(write, tmp_path):
    text = CLEAN.replace("R1  60", "R1 12")
    for plain, label in HOSTILE.items():
        text = text.replace(plain, label)
    write(text)
    wdnkit.run(
        write('title = "=</title><script>alert(1)</script>"\nnetwork = "model.inp"', "s.toml"), out=tmp_path / "out"
    )
    return tmp_path / "out"


def picture(page):
    return page.evaluate("document.getElementById('map').toDataURL()")


def test_the_report_works_in_a_browser(visit, tmp_path):
    wdnkit.run(bundled("Net3"), out=tmp_path)
    page = visit(tmp_path)
    assert page.inner_text("#verdict").startswith("FAIL")
    before = picture(page)
    page.select_option("#scenario", "static")
    assert picture(page) != before
    for quantity in ("velocity", "gradient", "diameter", "fire_flow"):
        page.select_option("#quantity", quantity)
    assert "Available fire flow (gpm)" in page.inner_text("#legend")
    page.select_option("#by-rule", "max_velocity")
    page.click("#findings tbody tr")
    assert (page.input_value("#scenario"), page.input_value("#quantity")) == ("peak_hour", "velocity")
    page.hover("#map")
    assert "pipe 201" in page.inner_text("#tip")
    page.select_option("#by-rule", "min_pressure")
    for _ in range(2):
        page.click("#findings th:has-text('Value')")
    values = [float(text) for text in page.locator("#findings td.n").all_inner_texts()]
    assert values == sorted(values, reverse=True)
    for heading in (
        "Hydraulic grade",
        "Tank levels",
        "Water age",
        "Pump energy",
        "Fire flow",
        "Hardy Cross",
        "SHA-256",
    ):
        assert heading in page.inner_text("main")


def test_labels_are_text_in_the_page(visit, hostile):
    page = visit(hostile)
    assert page.inner_text("h1") == "=</title><script>alert(1)</script>"
    assert all(label in page.inner_text("#findings") for label in HOSTILE.values())
    assert page.locator("main b").count() == 0
    assert "Schematic" in page.inner_text("#map-note")


def test_labels_are_text_and_numbers_are_numbers_in_tables(hostile):
    sheet = openpyxl.load_workbook(hostile / "results.xlsx")["Average nodes"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:4]] == [(label, "s") for label in HOSTILE.values()]
    assert (sheet["F1"].value, sheet["F3"].value) == ("Pressure (m)", approx(57.459 - 48 - 12, abs=0.002))
    assert (sheet.freeze_panes, bool(sheet.auto_filter.ref)) == ("B2", True)
    assert sheet["F3"].fill.fgColor.rgb != sheet["E3"].fill.fgColor.rgb
    assert (hostile / "average_nodes.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    table = pd.read_csv(hostile / "average_nodes.csv")
    assert table["id"][:3].tolist() == ["</script><b>é", "'=1+1", "节点$a$"]
    assert table.pressure_m[1] == approx(-2.541, abs=0.002)


def test_a_large_table_reads_back_like_a_small_one(tmp_path, monkeypatch):
    result = wdnkit.run(AL_RAKAH)
    wdnkit.save(result, tmp_path / "plain.xlsx")
    monkeypatch.setattr("wdnkit.formats.excel._SPLICED_FROM_CELLS", 1)
    wdnkit.save(result, tmp_path / "spliced.xlsx")
    plain, spliced = (openpyxl.load_workbook(tmp_path / f"{name}.xlsx") for name in ("plain", "spliced"))
    for name in ("Findings", "Fire pipes", "Fire nodes"):
        one, other = ([cell for row in book[name] for cell in row] for book in (plain, spliced))
        assert [cell.value for cell in other] == approx([cell.value for cell in one])
        assert [cell.fill.fgColor.rgb for cell in other] == [cell.fill.fgColor.rgb for cell in one]


def final_flows(path):
    sheet = openpyxl.load_workbook(path, data_only=True)["Hardy Cross"]
    rows = takewhile(lambda row: row[1] is not None, sheet.iter_rows(min_row=6, values_only=True))
    return {row[0]: row[7] for row in rows}


def recalculated(path, edit):
    if shutil.which("soffice") is None:
        pytest.skip("LibreOffice is not installed")
    book = openpyxl.load_workbook(path)
    edit(book["Hardy Cross"])
    book.save(path)  # without the stored values
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", path.parent / "again", path],
        check=True,
        capture_output=True,
    )
    return final_flows(path.parent / "again" / path.name)


@pytest.mark.parametrize("source", ["two_loops", "three_reservoirs", "Net1", "random"])
def test_the_worksheet_recalculates_to_the_solvers_flows(tmp_path, write, source):
    model = (
        bundled(source)
        if source == "Net1"
        else write(random_model(1, False))
        if source == "random"
        else SCENARIOS / f"{source}.toml"
    )
    sheet = wdnkit.hardy_cross(model)
    wdnkit.save(sheet, tmp_path / "sheet.xlsx")
    expected = approx(sheet.problem.display.value(sheet.links.flow_lps, "flow").to_dict(), abs=0.01)
    assert final_flows(tmp_path / "sheet.xlsx") == expected

    def change_guesses(page):
        for cell in page["G"][5 : 5 + len(sheet.links)]:
            cell.value = cell.value if cell.data_type == "f" else 1.7 * cell.value + 5

    assert recalculated(tmp_path / "sheet.xlsx", change_guesses) == expected


def test_the_worksheet_follows_a_changed_k(tmp_path, write):
    wdnkit.save(wdnkit.hardy_cross(SCENARIOS / "two_loops.toml"), tmp_path / "sheet.xlsx")
    changed = wdnkit.hardy_cross(
        write((SCENARIOS / "two_loops.toml").read_text().replace("k = 200", "k = 900"), "p.toml")
    )
    flows = recalculated(tmp_path / "sheet.xlsx", lambda page: page.cell(6, 4, 900))
    assert flows == approx(changed.links.flow_lps.to_dict(), abs=0.01)


def test_each_picture_takes_and_returns_axes():
    result, plot = wdnkit.run(bundled("Net1")), wdnkit.plot
    extended = result.scenarios["extended"].result
    for draw, arguments in (
        (plot.network_map, (result, "velocity")),
        (plot.network_map, (result, "fire_flow")),
        (plot.profile, (wdnkit.solve(bundled("Net1")), "32")),
        (plot.hydrant_curve, (wdnkit.fire_flow(bundled("Net1"), curves=True),)),
        (plot.convergence, (wdnkit.hardy_cross(SCENARIOS / "two_loops.toml"),)),
        (plot.time_series, (extended,)),
    ):
        ax = Figure().subplots()
        assert draw(*arguments, ax=ax) is ax
        assert ax.has_data()
    assert ax.lines[0].get_ydata()[0] == approx(120)


def test_results_go_to_geojson(tmp_path):
    result = wdnkit.run(bundled("Net1"), out=tmp_path)
    features = json.loads((tmp_path / "results.geojson").read_text())["features"]
    assert (len(features), features[0]["geometry"]["coordinates"]) == (11 + 13, [20, 70])
    assert features[0]["properties"]["average:pressure_m"] == approx(
        result.scenarios["average"].result.nodes.pressure_m["10"]
    )
