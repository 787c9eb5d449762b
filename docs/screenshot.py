"""Make the README's picture from simulated data: `python docs/screenshot.py`. Needs Chromium."""

import io
import random
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent))

from tests.support.labs import DAY  # noqa: E402
from tests.support.panels import panel_tables, run  # noqa: E402
from tests.support.real_labs import close_all  # noqa: E402
from tests.support.web import Site, chromium  # noqa: E402

WIDTH = 1240
LEVELS = {  # in mg/kg, roughly those of a soil
    **{"Li": 15, "Be": 2.4, "Sc": 13, "V": 99, "Cr": 65, "Mn": 1400, "Co": 17, "Ni": 24},
    **{"Cu": 47, "Zn": 98, "Ga": 16, "As": 18, "Rb": 44, "Sr": 290, "Y": 38, "Zr": 500},
    **{"Nb": 10, "Mo": 2, "Cd": 0.3, "Sn": 1.6, "Sb": 7.8, "Cs": 1, "Ba": 700, "La": 28},
    **{"Ce": 71, "Nd": 26, "Yb": 3.9, "W": 0.6, "Tl": 0.3, "Pb": 22, "Th": 5.6, "U": 2.2},
}
# By day, how far each element is from its level: zinc drifts, and a vial has lead in it.
FAULTS = {60: {"Pb": 1.2}, 63: {"Zn": 1.03}, 64: {"Zn": 1.05}, 65: {"Zn": 1.075}}
LAST_DAY = 66


def simulate(site):
    """Ten weeks of runs. In the last, the nebuliser is partly blocked."""
    chance = random.Random(5725)
    for day in range(LAST_DAY + 1):
        common = chance.gauss(0.87 if day == LAST_DAY else 1, 0.008)
        values = {
            name: f"{level * common * FAULTS.get(day, {}).get(name, 1) * chance.gauss(1, 0.02):.4g}"
            for name, level in LEVELS.items()
        }
        close_all(site.lab, "Contaminated vial", "Prepared afresh")
        run(site.lab, values, after=DAY, control="soil", elements=LEVELS, instrument="icp-ms")


def pictures(site):
    """The latest rows of the grid, above the top of the failed run's page."""
    failed = site.get("/runs", limit=1)["items"][0]["id"]
    with chromium() as browser:
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        for path, first, last in (
            ("/runs", ".top", ".grid tbody tr:nth-child(11)"),
            (f"/runs/{failed}", ".heading", ".readings tbody tr:nth-child(8)"),
        ):
            page.goto(site.url + path)
            start, end = (page.locator(part).first.bounding_box() for part in (first, last))
            top, bottom = max(0, start["y"] - 12), end["y"] + end["height"]
            clip = {"x": 0, "y": top, "width": WIDTH, "height": bottom - top}
            yield Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True)))


def main():
    tables = panel_tables('unit = "mg/kg"', ("soil",), LEVELS)
    with tempfile.TemporaryDirectory() as folder, Site(folder, tables) as site:
        simulate(site)
        upper, lower = pictures(site)
    sheet = Image.new("RGB", (WIDTH, upper.height + 6 + lower.height), "#b9c3d0")
    sheet.paste(upper)
    sheet.paste(lower, (0, upper.height + 6))
    sheet.save(DOCS / "overview.png", optimize=True)


if __name__ == "__main__":
    main()
