"""A user's own system, as the market service polls it."""

import json
import threading
import time
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit


class Seen(NamedTuple):
    at: float
    query: dict
    key: str | None
    target: str


class Reply(NamedTuple):
    body: object = ()
    status: int = 200
    headers: dict = {}
    delay: float = 0


class Erp(ThreadingHTTPServer):
    """`answers[name]` turns the cursor into the reply for /name; `seen[name]` lists the asking."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.answers, self.seen = {}, defaultdict(list)
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def handle_error(self, *_):
        """The twin hangs up on slow answers, as it should."""

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        name, query = address.path[1:], dict(parse_qsl(address.query))
        self.server.seen[name].append(
            Seen(time.monotonic(), query, self.headers["X-Key"], self.path)
        )
        reply = self.server.answers.get(name, lambda _: Reply())(query.get("after"))
        time.sleep(reply.delay)
        body = reply.body if isinstance(reply.body, bytes) else json.dumps(reply.body).encode()
        self.send_response(reply.status)
        for header in (reply.headers | {"Content-Length": str(len(body))}).items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        """Quiet."""
