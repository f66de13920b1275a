"""`firmtwin sweep` in real processes."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

from firmtwin import FirmtwinError, load_scenario
from firmtwin.sweep import build_grid, run_sweep

COMMAND = [sys.executable, "-m", "firmtwin", "sweep", "duopoly"]
GRID = ["--seeds", "2", "--rounds", "5", "--set", "firm-1.model=paper,adaptive"]
LONG = ["--seeds", "12", "--rounds", "600", "--model", "base-stock", "--set", "demand=poisson"]


def sweep(out, *options):
    command = [*COMMAND, "--out", out, *options]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def file_of(out, *options):
    result = sweep(out, *options)
    assert result.returncode == 0, result.stderr
    return out.read_bytes()


@pytest.fixture(scope="module")
def with_one_worker(tmp_path_factory):
    return file_of(tmp_path_factory.mktemp("one") / "rows.csv", *GRID, "--workers", "1")


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    return file_of(tmp_path_factory.mktemp("whole") / "rows.csv", *LONG, "--workers", "1")


@pytest.mark.slow
def test_two_workers_give_the_same_file_and_a_summary(tmp_path, with_one_worker):
    result = sweep(tmp_path / "rows.csv", *GRID, "--jobs", "2", "--summary", tmp_path / "means.csv")
    assert (tmp_path / "rows.csv").read_bytes() == with_one_worker
    assert len(with_one_worker.splitlines()) == 1 + 2 * 2 * 2
    assert "95% intervals" in result.stdout
    assert "adaptive,firm-2,profit,2," in (tmp_path / "means.csv").read_text()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["means.csv", "rows.csv"]


def local_cluster(**options):
    distributed = pytest.importorskip("distributed")
    return distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, **options)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_file(tmp_path, with_one_worker):
    with local_cluster(n_workers=2, threads_per_worker=2) as cluster:
        found = file_of(tmp_path / "rows.csv", *GRID, "--scheduler", cluster.scheduler_address)
    assert found == with_one_worker


@contextlib.contextmanager
def under_way(out, *options):
    """A sweep that has finished at least two runs."""
    journal = out.with_name(f"{out.name}.partial")
    command = [*COMMAND, "--out", out, *LONG, *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        try:
            while not (journal.exists() and journal.read_bytes().count(b"\n") > 2):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.005)
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def assert_resumes(out, uninterrupted):
    assert not out.exists()
    assert "Resuming" in sweep(out, *LONG, "--workers", "1").stderr
    assert out.read_bytes() == uninterrupted


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
@pytest.mark.parametrize("how", ["kill -9", "Ctrl-C"])
def test_an_interrupted_sweep_leaves_no_worker_and_resumes(tmp_path, uninterrupted, how):
    with under_way(tmp_path / "rows.csv", "--workers", "2") as process:
        children = psutil.Process(process.pid).children(recursive=True)
        if how == "kill -9":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=30)[1]
        deadline = time.monotonic() + 20
        while any(map(is_alive, children)):
            assert time.monotonic() < deadline
            time.sleep(0.05)
    assert len(children) >= 2
    assert_resumes(tmp_path / "rows.csv", uninterrupted)


@pytest.mark.slow
def test_a_sweep_that_loses_its_cluster_says_so_and_resumes_locally(tmp_path, uninterrupted):
    with (
        local_cluster(n_workers=1, threads_per_worker=1) as cluster,
        under_way(tmp_path / "rows.csv", "--scheduler", cluster.scheduler_address) as process,
    ):
        cluster.close()
        message = process.communicate(timeout=90)[1]
    assert process.returncode == 2
    assert "the Dask cluster at" in message
    assert_resumes(tmp_path / "rows.csv", uninterrupted)


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_named(tmp_path):
    pytest.importorskip("distributed")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        result = sweep(tmp_path / "rows.csv", "--scheduler", f"127.0.0.1:{silent.getsockname()[1]}")
    assert result.returncode == 2
    assert "no Dask scheduler answers" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("out", "options", "message"),
    [
        ("rows.csv", ["--set", "unit_cost=1,-1"], "unit_cost=-1"),
        ("rows.csv", ["--seeds", "1000000"], "2,000,000 rows"),
        ("rows.csv", ["--workers", "0"], "--workers must be"),
        ("missing/rows.csv", [], "cannot write"),
        (".", [], "not a regular file"),
        ("rows.xlsx", [], "not .xlsx"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, out, options, message):
    result = sweep(tmp_path / out, *options)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


BARE_SCHEDULER = """
import asyncio, sys
sys.modules["firmtwin"] = None
from distributed import Scheduler, Worker
async def main():
    async with Scheduler(host="127.0.0.1", dashboard_address=None, dashboard=False) as scheduler:
        async with Worker(scheduler.address, host="127.0.0.1", nthreads=1):
            print(scheduler.address, flush=True)
            await asyncio.sleep(120)
asyncio.run(main())
"""


@pytest.mark.slow
def test_a_cluster_without_firmtwin_is_named(tmp_path):
    pytest.importorskip("distributed")
    with subprocess.Popen([sys.executable, "-c", BARE_SCHEDULER], stdout=subprocess.PIPE) as bare:
        try:
            address = bare.stdout.readline().decode().strip()
            with pytest.raises(FirmtwinError, match="firmtwin is not installed on the Dask sched"):
                run_sweep(build_grid(load_scenario("duopoly"), []), [0], scheduler=address)
        finally:
            bare.kill()
