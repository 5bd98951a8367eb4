"""The Hardy Cross worksheet whose formulas recalculate."""

import shutil
import subprocess
from itertools import takewhile

import openpyxl
import pytest
from pytest import approx

import wdnkit
from reference import bundled
from samples import SCENARIOS, random_model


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


def model_named(name, write):
    if name == "Net1":
        return bundled(name)
    if name == "random":
        return write(random_model(1, False))
    return SCENARIOS / f"{name}.toml"


@pytest.mark.parametrize("source", ["two_loops", "three_reservoirs", "Net1", "random"])
@pytest.mark.slow
def test_the_worksheet_recalculates_to_the_solvers_flows(tmp_path, write, source):
    sheet = wdnkit.hardy_cross(model_named(source, write))
    wdnkit.save(sheet, tmp_path / "sheet.xlsx")
    expected = approx(sheet.problem.display.value(sheet.links.flow_lps, "flow").to_dict(), abs=0.01)
    assert final_flows(tmp_path / "sheet.xlsx") == expected

    def change_guesses(page):
        for cell in page["G"][5 : 5 + len(sheet.links)]:
            is_formula = cell.data_type == "f"
            if not is_formula:
                cell.value = 1.7 * cell.value + 5

    assert recalculated(tmp_path / "sheet.xlsx", change_guesses) == expected


@pytest.mark.slow
def test_the_worksheet_follows_a_changed_k(tmp_path, write):
    wdnkit.save(wdnkit.hardy_cross(SCENARIOS / "two_loops.toml"), tmp_path / "sheet.xlsx")
    changed = wdnkit.hardy_cross(
        write((SCENARIOS / "two_loops.toml").read_text().replace("k = 200", "k = 900"), "p.toml")
    )
    flows = recalculated(tmp_path / "sheet.xlsx", lambda page: page.cell(6, 4, 900))
    assert flows == approx(changed.links.flow_lps.to_dict(), abs=0.01)
