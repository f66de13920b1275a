import base64
import re
import subprocess
import sys

import pytest

from firmtwin.reproduce.findings import SCENARIOS


def reproduce(*arguments):
    command = [sys.executable, "-m", "firmtwin", "reproduce", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=280)


@pytest.mark.slow
def test_it_prints_the_claims_and_writes_one_page_that_needs_nothing_else(tmp_path):
    out = tmp_path / "new" / "folder"
    done = reproduce("--out", out, "--seeds", 2, "--first-seed", 7, "--jobs", 2)
    assert done.returncode == 0, done.stderr
    assert "seeds 7 to 8" in done.stdout
    assert len(re.findall(r"^\d\. .*reproduced$", done.stdout, re.MULTILINE)) == 8
    assert [path.name for path in out.iterdir()] == ["report.html"]

    page = (out / "report.html").read_text()
    assert all(f"Scenario {name}<" in page for name in SCENARIOS)
    assert all(line in page for line in re.findall(r"measured: +(.*)", done.stdout))
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 9
    for source in sources:
        assert base64.b64decode(source.removeprefix("data:image/png;base64,"))[:4] == b"\x89PNG"


def test_a_folder_that_cannot_be_made_is_refused_before_any_run(tmp_path):
    (tmp_path / "file").touch()
    done = reproduce("--out", tmp_path / "file", "--seeds", 1000)
    assert done.returncode == 2
    assert "--out: cannot write" in done.stderr
    assert "Traceback" not in done.stderr
