import re
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_short_form_of_the_chaos_script_finds_no_record_that_differs():
    command = [sys.executable, "-m", "benchmarks.chaos", "--kills", "8", "--seed", "1"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "8 kills" in done.stdout and "records: 0 differ" in done.stdout
    assert int(re.search(r"(\d+) corrections", done.stdout)[1]) > 0
