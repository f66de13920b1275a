"""Takes the README's picture: `python -m tests.dashboard.screenshot docs/dashboard.png`."""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

from testbed.twin import Twin
from tests.dashboard.browser import Dashboard, chromium

SAMPLE = Path(__file__).parents[2] / "examples" / "simulated-weekly.csv"
FIRM = {"model": "adaptive", "capacity": 40, "max_production": 25, "shrinkage": 0.05}
SCENARIO = {
    "rounds": 40,
    "market": {
        "max_price": {0: 90, 28: 105},
        "customers": {0: 45, 14: 21, 28: 42},
        "demand": "poisson",
    },
    "firms": [
        {"name": name, "unit_cost": cost, **FIRM}
        for name, cost in (("Alder", 16), ("Birch", 18), ("Cedar", 21))
    ],
}


def take(twin):
    twin.records(twin.replay(SAMPLE.read_bytes(), name=SAMPLE.name))
    run = twin.start(scenario=SCENARIO, name="Slump and recovery")
    twin.records(run)
    with chromium() as browser:
        screen = {"width": 1360, "height": 712}
        tab = Dashboard(browser, twin.url, viewport=screen, device_scale_factor=1.5)
        tab.open(run)
        tab.settle()
        chart = tab.chart("Price").bounding_box()
        tab.page.set_viewport_size(screen | {"height": int(chart["y"] + chart["height"]) + 12})
        return tab.page.screenshot(animations="disabled")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Twin(folder) as twin:
        picture = Image.open(io.BytesIO(take(twin))).convert("RGB")
    # A palette makes the file a third of the size.
    picture.quantize(dither=Image.Dither.NONE, kmeans=1).save(sys.argv[1], optimize=True)
