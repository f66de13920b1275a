"""Takes the README's picture: `python -m tests.dashboard.screenshot docs/dashboard.png`."""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from testbed.twin import Twin
from tests.dashboard.browser import Dashboard, chromium

EXAMPLES = Path(__file__).parents[2] / "examples"


def take(twin):
    for name in ("simulated-weekly.csv", "simulated-till.csv"):
        run = twin.replay((EXAMPLES / name).read_bytes(), name=name)
        twin.records(run)
    with chromium() as browser:
        screen = {"width": 1360, "height": 712}
        tab = Dashboard(browser, twin.url, viewport=screen, device_scale_factor=1.5)
        tab.open(run)
        tab.view("Plan")
        tab("#firm").select_option("Loaf")
        tab("#notices summary").click()
        expect(tab.chart("Demand")).to_contain_text("Sales")
        tab.settle()
        plan = tab("#plan-firm").bounding_box()
        tab.page.set_viewport_size(screen | {"height": int(plan["y"] + plan["height"]) + 12})
        return tab.page.screenshot(animations="disabled")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Twin(folder) as twin:
        picture = Image.open(io.BytesIO(take(twin))).convert("RGB")
    # A palette makes the file a third of the size.
    picture.quantize(dither=Image.Dither.NONE, kmeans=1).save(sys.argv[1], optimize=True)
