"""Makes docs/report.png from the report on EPANET's Net3. Needs Chromium and the dev extra."""

import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import wdnkit

NET3 = Path(find_spec("wntr").submodule_search_locations[0], "library", "networks", "Net3.inp")
PICTURE = Path(__file__).with_name("report.png")

WINDOW = {"width": 900, "height": 700}  # about as wide as a README is shown
MARGIN = 16  # pixels under the map
COLOURS = 128  # few enough to keep the file small
# A lower map, two problems and no matrix, so that the verdict and the map fit one picture.
SHORTER_PAGE = """
#map-box { height: 330px }
.problem:nth-of-type(n+3), .problem :is(dt, dd):nth-child(n+5), section:has(#matrix) { display: none }
"""


def photograph(report: Path) -> None:
    """From the top of the page to the foot of the map."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=WINDOW)
        page.goto(report.as_uri())
        page.add_style_tag(content=SHORTER_PAGE)
        page.click("#fit")
        frame = page.locator("#map-frame").bounding_box()
        bottom = frame["y"] + frame["height"] + page.evaluate("scrollY")
        clip = {"x": 0, "y": 0, "width": WINDOW["width"], "height": bottom + MARGIN}
        page.screenshot(path=PICTURE, full_page=True, clip=clip)


def compress() -> None:
    picture = Image.open(PICTURE).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        wdnkit.run(NET3, out=folder, units="si")
        photograph(Path(folder, "report.html"))
    compress()


if __name__ == "__main__":
    main()
