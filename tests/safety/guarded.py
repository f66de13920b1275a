"""A twin with every kind of token and secret, under a memory cap, and the routes that it serves."""

import importlib
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import psutil
from fastapi.routing import iter_route_contexts

from firmtwin.service.settings import Settings
from testbed.twin import PATIENCE, Twin

OWN, RIVAL = "own", "rival-zq7"
TOKENS = {who: f"t0ken-of-{n}-k3x" for n, who in enumerate(["operator", "reader", OWN, RIVAL])}
SOURCE_SECRETS = {
    "password": "pw-8h2j",
    "path": "path-5m1c",
    "key": "key-9w4d",
    "header": "hd-3v6b",
}
SECRETS = [*TOKENS.values(), *SOURCE_SECRETS.values()]
ROLES = ("orchestrator", "market", "agent")
HEALTH = ("/healthz", "/readyz")
SPARE_BYTES = 600 * 2**20
"""The address space that a service may take beyond what it has once it is up."""

_SOURCES = """
[shop]
kind = "poll"
url = "http://user:{password}@{address}/{path}?key={key}"
headers = {{ X-Key = "{header}" }}
every = 0.2
"""


class Listener(ThreadingHTTPServer):
    """Notes each request, and answers all with `reply`."""

    def __init__(self, reply=(200, b"")):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(handler):
                self.requests.append((handler.path, dict(handler.headers)))
                status, body = self.reply
                handler.send_response(status)
                handler.end_headers()
                handler.wfile.write(body)

            def log_message(handler, *_):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.reply, self.requests, self.connections = reply, [], 0
        self.address = f"127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def verify_request(self, *_):
        self.connections += 1
        return True

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class GuardedTwin(Twin):
    """One agent hosts every firm, so each service answers for all of them."""

    def __init__(self, folder, shop):
        self.shop, sources = shop, folder / "sources.toml"
        sources.write_text(_SOURCES.format(address=shop.address, **SOURCE_SECRETS))
        env = {
            "FIRMTWIN_TOKEN": TOKENS["operator"],
            "FIRMTWIN_READ_TOKEN": TOKENS["reader"],
            "FIRMTWIN_FIRM_TOKENS": json.dumps({firm: TOKENS[firm] for firm in (OWN, RIVAL)}),
            "FIRMTWIN_ALLOWED_HOSTS": "twin.example",
            "FIRMTWIN_LOG_LEVEL": "debug",
            # glibc reserves 64 MB of addresses for each thread's arena, and never uses them.
            "MALLOC_ARENA_MAX": "2",
        }
        super().__init__(folder, "--agents", 1, "--feeds", sources, env=env)
        self.anybody = httpx.Client(timeout=PATIENCE, trust_env=False)
        services = {each["role"]: each for each in self.services().values()}
        self.urls = {role: services[role]["url"] for role in ROLES}
        self.processes = {role: psutil.Process(services[role]["pid"]) for role in ROLES}
        for process in self.processes.values():
            if hasattr(process, "rlimit"):
                cap = process.memory_info().vms + SPARE_BYTES
                process.rlimit(psutil.RLIMIT_AS, (cap, cap))

    def ask(self, who, method, path, role="orchestrator", headers=None, **options):
        """A request with the token of `who`, or with none."""
        token = {"Authorization": f"Bearer {TOKENS[who]}"} if who else {}
        url = self.urls[role] + path
        return self.anybody.request(method, url, headers=token | (headers or {}), **options)

    def assert_unharmed(self, since):
        """No service has been restarted or has logged a crash."""
        now = self.services().values()
        assert {each["pid"] for each in now} >= {each.pid for each in self.processes.values()}
        crashes = [
            line for line in self.log.read_text()[since:].splitlines() if "Traceback" in line
        ]
        assert not crashes, crashes[0]


def routes_of(role, redis_url):
    """Each method and path of a service's app, documented or not, and each file that it serves."""
    app = importlib.import_module(f"firmtwin_{role}.app").build_app(Settings(redis=redis_url))
    routes = []
    for route in iter_route_contexts(app.routes):
        if route.methods:
            routes += [(method, route.path) for method in sorted(route.methods)]
        else:
            files = route.app.all_directories[0]
            names = (file.relative_to(files) for file in Path(files).rglob("*") if file.is_file())
            routes += [("GET", f"{route.path}/{name}") for name in names]
    return routes


def filled(path, **values):
    """A route's path with its parameters filled in; those not given become `x`."""
    return re.sub(r"\{(\w+)(:\w+)?\}", lambda match: values.get(match[1], "x"), path)


def market(firms=(OWN, RIVAL), rounds=3, **fields):
    """A scenario whose firms cost next to no time."""
    return {
        "rounds": rounds,
        "market": {"max_price": 30, "customers": 10},
        "firms": [{"name": name, "unit_cost": 16, "model": "static", **fields} for name in firms],
    }
