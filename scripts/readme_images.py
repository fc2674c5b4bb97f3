"""Remake the README's screenshot and moving picture: `./run python scripts/readme_images.py [RESULTS]`.

RESULTS is the folder that the default workflow wrote. The screenshot needs Chromium.
"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from kgflow import plots
from kgflow.storage.netcdf import open_run

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
LARGEST = 1_500_000  # bytes


def screenshot(report: Path, path: Path) -> None:
    """The top of the page, down to the end of its verdict."""
    browser_path = next(filter(None, map(shutil.which, ("chromium", "google-chrome", "chromium-browser"))), None)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=browser_path)
        page = browser.new_page(viewport={"width": 1160, "height": 800}, device_scale_factor=1.5)
        page.goto(report.resolve().as_uri())
        bottom = page.evaluate("document.querySelector('#verdict').getBoundingClientRect().bottom")
        picture = page.screenshot(full_page=True, clip={"x": 0, "y": 0, "width": 1160, "height": bottom + 16})
        browser.close()
    Image.open(io.BytesIO(picture)).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    results = Path(sys.argv[1] if sys.argv[1:] else "results")
    report, animation = IMAGES / "report.png", IMAGES / "collision.gif"
    screenshot(results / "report.html", report)
    collision = open_run(results / "accurate/data/collision.nc")
    plots.write_gif(animation, collision, "Kink–antikink collision", width=640, height=400, fps=20, max_frames=81)
    for path in (report, animation):
        print(f"{path}: {path.stat().st_size / 1e6:.2f} MB")
        if path.stat().st_size > LARGEST:
            sys.exit("That is too large for a README.")


if __name__ == "__main__":
    main()
