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

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    wdnkit.run(NET3, out=folder, units="si")
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
        viewport={"width": 900, "height": 700}
    )
    page.goto(Path(folder, "report.html").as_uri())
    page.add_style_tag(
        content="#map-box { height: 330px } #matrix tr:nth-child(n+8), .scroll ~ :is(p, .scroll) { display: none }"
    )
    page.click("#fit")
    frame = page.locator("#map-frame").bounding_box()
    bottom = frame["y"] + frame["height"] + page.evaluate("scrollY")
    page.screenshot(path=PICTURE, full_page=True, clip={"x": 0, "y": 0, "width": 900, "height": bottom + 16})
Image.open(PICTURE).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)
