"""Real twins for tests and benchmarks: real processes on a real server, on loopback only.

Set FIRMTWIN_TEST_SERVER to a redis-server binary to use it in place of the embedded store.
"""

import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import httpx
import redis

from firmtwin.launch.embedded import EmbeddedStore
from firmtwin.launch.server_program import server_program
from firmtwin.store.connection import connect

FIRMTWIN = [sys.executable, "-m", "firmtwin"]
OTHER_SERVER = os.environ.get("FIRMTWIN_TEST_SERVER")
PATIENCE = 120


def until(condition, what="the condition", timeout=PATIENCE):
    """The condition's first true value."""
    give_up = time.monotonic() + timeout
    while time.monotonic() < give_up:
        with suppress(httpx.TransportError, redis.ConnectionError):
            if value := condition():
                return value
        time.sleep(0.05)
    raise AssertionError(f"timed out waiting for {what}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def certificate(folder, name):
    """The files of a new self-signed certificate for 127.0.0.1, and of its key."""
    paths = folder / f"{name}.crt", folder / f"{name}.key"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    subject = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-out", paths[0], "-keyout", paths[1]]
    subprocess.run([*command.split(), *subject, *files], check=True, capture_output=True)
    return paths


def environment(**settings):
    """Ours, without the developer's own FIRMTWIN_* settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("FIRMTWIN_")}
    return kept | {name: str(value) for name, value in settings.items()}


def run_command(*arguments, env=None, **options):
    """Run a command to its end."""
    command = [*FIRMTWIN, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, env=environment(**env or {}), **options
    )


class Server:
    """A Redis server of the test's own. With `restarts`, it comes back when it is killed."""

    def __init__(self, folder, *flags, restarts=False):
        self.folder, self.port = Path(folder), free_port()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.url = f"redis://127.0.0.1:{self.port}"
        self._command = [
            *(OTHER_SERVER or str(server_program()), "--bind", "127.0.0.1"),
            *("--port", str(self.port), "--dir", str(self.folder), "--save", ""),
            *("--appendonly", "yes", "--appendfsync", "always", *map(str, flags)),
        ]
        self._stopping = threading.Event()
        self.start()
        self._watcher = threading.Thread(target=self._restart_when_dead, daemon=True)
        if restarts:
            self._watcher.start()

    def start(self):
        self.process = subprocess.Popen(self._command, stdout=subprocess.DEVNULL)
        until(self._listens, "the server")

    def _listens(self):
        with socket.socket() as probe:
            return self.process.poll() is not None or not probe.connect_ex(("127.0.0.1", self.port))

    def _restart_when_dead(self):
        while not self._stopping.wait(0.05):
            if self.process.poll() is not None:
                self.start()

    def stop(self):
        self._stopping.set()
        if self._watcher.is_alive():
            self._watcher.join()
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Api:
    """The orchestrator, as a test uses it."""

    def __init__(self, url, token=None):
        self.url = url
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(base_url=url, headers=headers, timeout=PATIENCE, trust_env=False)

    def get(self, path, **params):
        response = self.http.get(path, params=params)
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, path, body=None, status=None, **params):
        response = self.http.post(path, json=body, params=params)
        assert response.status_code == status if status else response.is_success, response.text
        return response.json()

    def start(self, **request):
        return self.post("/runs", request, 201)["id"]

    def replay(self, content, **params):
        response = self.http.post("/replays", content=content, params=params)
        assert response.status_code == 201, response.text
        return response.json()["id"]

    def wait(self, run, condition):
        """The run, once the condition holds of it."""

        def look():
            response = self.http.get(f"/runs/{run}")
            if response.status_code == 503:
                return None
            view = response.raise_for_status().json()
            assert condition(view) or view["status"] != "failed", view["error"]
            return condition(view) and view

        return until(look, f"run {run}")

    def records(self, run, rounds=None):
        """The records, once the run has finished or has that many rounds."""
        if rounds is None:
            self.wait(run, lambda view: view["status"] == "finished")
        else:
            self.wait(run, lambda view: view["rounds_done"] >= rounds)
        return self.get(f"/runs/{run}/rounds", limit=100_000)

    def services(self):
        """The services that hold their lease, and the store, by name."""
        return {each["name"]: each for each in self.get("/services") if not each["standby"]}

    def wait_until_ready(self):
        until(lambda: all(each["ready"] for each in self.services().values()), "the services")

    def kill(self, name):
        """kill -9 one of this twin's own processes, once it is ready."""
        pid = until(lambda: (each := self.services().get(name)) and each["ready"] and each["pid"])
        os.kill(pid, signal.SIGKILL)
        return pid


class Twin(Api):
    """`firmtwin up` on a free port. Its standard error goes to `self.log`."""

    def __init__(self, folder, *arguments, env=None, redis_url=None, prefix=(), embedded=False):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.data, self.log = self.folder / "data", self.folder / "twin.log"
        self._server = None
        if OTHER_SERVER and not (redis_url or embedded):
            self._server = Server(self.folder / "server", restarts=True)
            redis_url = self._server.url
        self.store_flags = ["--redis", redis_url] if redis_url else ["--data", str(self.data)]
        flags = ["--port", "0", "--data", str(self.data), *self.store_flags]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*prefix, *FIRMTWIN, "up", *flags, *map(str, arguments)],
                env=environment(**env or {}),
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        self.greeting = self.process.stdout.readline()
        if not (address := re.search(r"http://\S+", self.greeting)):
            self.stop()
            raise AssertionError(f"the twin did not start:\n{self.log.read_text()}")
        if redis_url:
            self.redis_url = redis_url
        super().__init__(address[0], (env or {}).get("FIRMTWIN_TOKEN"))

    @cached_property
    def redis_url(self):
        return EmbeddedStore(self.data).url()

    @cached_property
    def redis(self):
        return connect(self.redis_url)

    def stop(self, how=signal.SIGINT):
        self.process.send_signal(how)
        self.process.wait(PATIENCE)
        self.process.stdout.close()
        if self._server:
            self._server.stop()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Services:
    """Services started one by one with `firmtwin serve`. Nothing restarts them."""

    def __init__(self, folder, redis_url, env=None):
        self.folder, self.log = Path(folder), Path(folder) / "services.log"
        self._env = {"FIRMTWIN_REDIS": redis_url, "FIRMTWIN_DATA": self.folder, **(env or {})}
        self._processes = []

    def serve(self, role, name=None, env=None, prefix=()):
        """Start one. The process gets an `api` attribute."""
        port, settings = free_port(), self._env | (env or {})
        flags = ["--port", str(port), *(["--name", name] if name else [])]
        with self.log.open("a") as log:
            process = subprocess.Popen(
                [*prefix, *FIRMTWIN, "serve", role, *flags], env=environment(**settings), stderr=log
            )
        process.api = Api(f"http://127.0.0.1:{port}", settings.get("FIRMTWIN_TOKEN"))
        self._processes.append(process)
        return process

    def ready(self, *processes):
        for process in processes or self._processes:
            until(lambda p=process: p.api.http.get("/readyz").is_success, "a service")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.wait()
