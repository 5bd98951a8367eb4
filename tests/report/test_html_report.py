"""The HTML report, in a browser."""

import shutil

import pytest

import wdnkit
from reference import bundled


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
    """Opens a folder's report. Any console message, script error or other request fails the test."""
    page = browser.new_page()
    problems = []

    def note_other_request(request):
        if not request.url.endswith("report.html"):
            problems.append(request.url)

    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("request", note_other_request)

    def go(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield go
    page.close()
    assert problems == []


def picture(page):
    return page.evaluate("document.getElementById('map').toDataURL()")


@pytest.mark.slow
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
    page = visit(hostile.folder)
    assert page.inner_text("h1") == "=</title><script>alert(1)</script>"
    assert all(label in page.inner_text("#findings") for label in hostile.labels)
    assert page.locator("main b").count() == 0
    assert "Schematic" in page.inner_text("#map-note")
