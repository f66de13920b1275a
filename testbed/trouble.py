"""What the recovery tests share: a model that misbehaves on demand, and ways to look inside."""

import json
import os
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

import firmtwin
from testbed.samples import scenario
from testbed.twin import Api, until


def install_awkward_model(folder):
    """Install it as pip would. Returns the environment in which a service finds it."""
    info = folder / "awkward-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: awkward\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[firmtwin.models]\nawkward = awkward_model:AwkwardFirm")
    shutil.copy(Path(__file__).with_name("awkward_model.py"), folder)
    paths = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    return {"PYTHONPATH": os.pathsep.join(paths)}


def plain(rounds):
    """A duopoly that is quick to play, in which each round depends on all before it."""
    return scenario(model="base-stock", rounds=rounds)


def awkward(rounds, switch=""):
    """The same duopoly. `firm-2` obeys the file `switch`: "fail 5" fails from round 5 on."""
    data = plain(rounds)
    data["firms"][1] |= {"model": "awkward", "options": {"switch": str(switch)}}
    return data


def undisturbed(rounds):
    """The records of either, from one process."""
    return list(firmtwin.simulate(plain(rounds)))


def step_to(api, run, rounds):
    """Take a paused run to exactly that many rounds."""
    for _ in range(rounds - api.get(f"/runs/{run}")["rounds_done"]):
        api.post(f"/runs/{run}/step")
    return api.records(run, rounds)


def pause(api, run):
    """Pause, and return the number of rounds once none is under way."""
    api.post(f"/runs/{run}/pause")
    done = api.post(f"/runs/{run}/step")["rounds_done"]
    return api.wait(run, lambda view: view["rounds_done"] >= done)["rounds_done"]


def metric(api, service, name):
    """The present value of one of a service's samples."""
    text = Api(api.services()[service]["url"]).http.get("/metrics").text
    families = text_string_to_metric_families(text)
    return next(s.value for family in families for s in family.samples if s.name == name)


def logged(path):
    """The JSON lines of a log."""
    return [json.loads(line) for line in path.read_text().splitlines() if line.startswith("{")]


def restart(twin, name):
    """kill -9 a process of `firmtwin up`, and wait for its successor."""
    killed = twin.kill(name)
    until(lambda: (new := twin.services().get(name)) and new["ready"] and new["pid"] != killed)
    twin.wait_until_ready()


@contextmanager
def frozen(pid):
    """Stop one of the test's own processes, as a long pause of its machine would."""
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)
