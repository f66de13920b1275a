"""The manual's `console` and `python` examples, run in order against a real twin."""

import json
import re
import shutil
import subprocess
import sys
import threading
import tomllib
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import firmtwin
from firmtwin.service.sources import load_sources
from testbed.twin import Twin, environment, until

ROOT = Path(__file__).parents[1]
WAYS_IN = ("analyst", "engineer", "researcher")
REFERENCE = ("api", "feeds", "fit", "live-feeds", "strategy", "sweeps")
PAGES = ["README.md", *(f"docs/{page}.md" for page in (*WAYS_IN, *REFERENCE))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    return [(language, text) for language, text in found if language in languages]


def agrees(shown, real):
    """The manual may leave fields out, and round numbers to the digits that it shows."""
    if isinstance(shown, dict):
        return isinstance(real, dict) and all(
            k in real and agrees(shown[k], real[k]) for k in shown
        )
    if isinstance(shown, list):
        return isinstance(real, list) and len(shown) == len(real) and all(map(agrees, shown, real))
    if isinstance(shown, float) and isinstance(real, float):
        return shown == round(real, len(str(shown).partition(".")[2]))
    return shown == real


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A reader's folder, with the samples, a server for them, and a twin."""
    if not shutil.which("curl"):
        pytest.skip("the manual's examples need curl")
    folder = tmp_path_factory.mktemp("manual")
    examples = shutil.copytree(ROOT / "examples", folder / "examples")
    handler = partial(SimpleHTTPRequestHandler, directory=examples)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        feeds = examples / "feeds.toml"
        feeds.write_text(feeds.read_text().replace("8080", str(server.server_port)))
        with Twin(folder, "--feeds", feeds, "--agents", 1) as twin:
            (folder / ".firmtwin/store").mkdir(parents=True)
            (folder / ".firmtwin/store/address").write_text(twin.redis_url)
            yield twin
        server.shutdown()


def output_of(twin, *command):
    command = [part.replace("localhost:8000", twin.url.removeprefix("http://")) for part in command]
    path = f"{Path(sys.executable).parent}:{environment()['PATH']}"
    env = environment(PATH=path, NO_PROXY="*", no_proxy="*")
    done = subprocess.run(command, cwd=twin.folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def check_command(twin, command, shown):
    if not command.startswith("curl"):
        words = " ".join(output_of(twin, "sh", "-c", command).split())
        for piece in shown.split("..."):
            assert " ".join(piece.split()) in words
        return
    expected = json.loads(re.sub(r",\s*\.\.\.", "", shown))
    if re.search(r" -d | --data", command):
        real = json.loads(output_of(twin, "sh", "-c", command))
        assert agrees(expected, real), real
    else:  # A reader types more slowly than we do.
        until(lambda: agrees(expected, json.loads(output_of(twin, "sh", "-c", command))), command)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_the_examples_give_what_the_page_shows(home, page):
    examples = blocks(page, "console", "python")
    assert examples
    for language, text in examples:
        if language == "python":
            output_of(home, sys.executable, "-c", text)
        else:
            for example in re.split(r"^\$ ", text, flags=re.M)[1:]:
                check_command(home, *example.split("\n", 1))


def test_the_scenario_in_the_manual_runs():
    [(_, text)] = blocks("docs/scenarios.md", "toml")
    assert len(list(firmtwin.simulate(tomllib.loads(text)))) == 40


def test_the_sources_in_the_manual_load(tmp_path, monkeypatch):
    monkeypatch.setenv("ERP_TOKEN", "a")
    monkeypatch.setenv("TILL_PASSWORD", "b")
    path = tmp_path / "feeds.toml"
    path.write_text("".join(text for _, text in blocks("docs/live-feeds.md", "toml")))
    assert list(load_sources(path)) == ["erp", "tills"]


@pytest.mark.parametrize(
    "page", [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
