"""Make the README's picture from the demo: `python docs/screenshot.py`. It needs Chromium."""

import io
import subprocess
import sys
from pathlib import Path

import httpx
from PIL import Image

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent))

from tests.support.servers import HOST, free_port, listening, until  # noqa: E402
from tests.support.web import chromium  # noqa: E402

WIDTH = 1240


def pictures(url):
    """The overview, above the incident that an alert of the drifting control leads to."""
    with httpx.Client(base_url=f"{url}/api/v1", trust_env=False) as api, chromium() as browser:

        def drift():
            found = api.get("/incidents", params={"open": True}).json().get("items", [])
            return [i for i in found if i["control"] == "copper" and "cusum.high" in i["signals"]]

        incident = until(drift, "the demo's drift", 180)[0]
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        for path, first, last in (
            ("/", ".top", ".tile"),
            (f"/incidents/{incident['id']}", ".heading", ".beside"),
        ):
            page.goto(url + path)
            start, end = (page.locator(part).first.bounding_box() for part in (first, last))
            top, bottom = (
                max(0, start["y"] - 12),
                end["y"] + end["height"] + (10 if path == "/" else 0),
            )
            clip = {"x": 0, "y": top, "width": WIDTH, "height": bottom - top}
            yield Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True)))


def main():
    port = free_port()
    command = [sys.executable, "-m", "labqc.daemon", "demo", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as demo:
        try:
            until(lambda: listening(port), "the demo")
            upper, lower = pictures(f"http://{HOST}:{port}")
        finally:
            demo.terminate()
    sheet = Image.new("RGB", (WIDTH, upper.height + 6 + lower.height), "#b9c3d0")
    sheet.paste(upper)
    sheet.paste(lower, (0, upper.height + 6))
    small = sheet.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
    small.save(DOCS / "overview.png", optimize=True)


if __name__ == "__main__":
    main()
