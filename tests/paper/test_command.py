import base64
import re
import subprocess
import sys

import pytest

from firmtwin import InputError
from firmtwin.cli import reproduce as command
from firmtwin.reproduce.findings import SCENARIOS


def reproduce(*arguments):
    words = [sys.executable, "-m", "firmtwin", "reproduce", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=280)


@pytest.mark.slow
def test_it_prints_the_claims_and_writes_one_page_that_needs_nothing_else(tmp_path):
    out = tmp_path / "new" / "folder"
    done = reproduce("--out", out, "--seeds", 2, "--first-seed", 7, "--jobs", 2)
    assert done.returncode == 0, done.stderr
    assert done.stdout.lstrip().startswith("The authors' runs")
    assert re.search(r"three-firm +75 of 75 +75 of 75 +75 of 75 +0 +0", done.stdout)
    assert "seeds 7 to 8" in done.stdout
    assert len(re.findall(r"^\d\. .*reproduced$", done.stdout, re.MULTILINE)) == 8
    assert [path.name for path in out.iterdir()] == ["report.html"]

    page = (out / "report.html").read_text()
    assert all(f"Scenario {name}<" in page for name in SCENARIOS)
    assert all(line in page for line in re.findall(r"measured: +(.*)", done.stdout))
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 14
    for source in sources:
        assert base64.b64decode(source.removeprefix("data:image/png;base64,"))[:4] == b"\x89PNG"


@pytest.mark.parametrize(("out", "path"), [("file", "file/report.html"), ("file/a.html",) * 2])
def test_a_report_that_cannot_be_written_is_refused_before_any_run(tmp_path, out, path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=re.escape(f"--out: cannot write {tmp_path / path}:")):
        command.reproduce(out=tmp_path / out, seeds=1000)
