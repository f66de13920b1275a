"""A twin that is published under a path prefix, with fixed ports for Prometheus."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from playwright.sync_api import expect

from testbed.twin import Twin, until
from tests.dashboard.browser import CHROMIUM, Dashboard, chromium

pytestmark = pytest.mark.slow
PREFIX = "/apps/twin"


class StrippingProxy(BaseHTTPRequestHandler):
    def do_GET(self):
        if not self.path.startswith(f"{PREFIX}/"):
            return self.send_error(404)
        with self.server.twin.http.stream("GET", self.path.removeprefix(PREFIX)) as answer:
            self.send_response(answer.status_code)
            for name in {"content-type", "location"} & answer.headers.keys():
                self.send_header(name, answer.headers[name])
            self.end_headers()
            for chunk in answer.iter_bytes():
                self.wfile.write(chunk)
        return None

    def log_message(self, *_):
        """Quiet."""


def two_free_ports():
    """The first of two in a row."""
    with socket.create_server(("127.0.0.1", 0)) as first, socket.socket() as second:
        port = first.getsockname()[1]
        try:
            second.bind(("127.0.0.1", port + 1))
        except (OSError, OverflowError):
            return None
        return port


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    with ThreadingHTTPServer(("127.0.0.1", 0), StrippingProxy) as proxy:
        url, first = f"http://127.0.0.1:{proxy.server_port}{PREFIX}", until(two_free_ports)
        flags = ("--agents", 1, "--service-ports", first)
        with Twin(tmp_path_factory.mktemp("proxy"), *flags, env={"FIRMTWIN_URL": url}) as twin:
            proxy.twin, twin.public_url, twin.first_port = twin, url, first
            proxy.handle_error = lambda *_: None  # The browser hangs up on event streams.
            threading.Thread(target=proxy.serve_forever, daemon=True).start()
            yield twin
            proxy.shutdown()


@pytest.mark.skipif(not CHROMIUM, reason="needs `chromium` on PATH")
def test_the_dashboard_and_the_docs_ask_for_nothing_outside_the_prefix(published):
    published.records("duopoly")
    with chromium() as browser:
        tab = Dashboard(browser, published.public_url)
        tab.open("duopoly")
        expect(tab("#run")).to_contain_text("firm-1")
        tab.page.goto(f"{published.public_url}/docs")
        models = tab("[id$=-list_models]")
        models.locator(".opblock-summary-control").click()
        for button in ("Try it out", "Execute"):
            models.get_by_role("button", name=button).click()
        expect(models).to_contain_text("base-stock")
        assert [each for each in tab.complaints if "data:image" not in each] == []


def test_a_redirect_keeps_the_prefix_and_a_proxy_may_leave_it_on(published):
    with httpx.Client(trust_env=False, follow_redirects=True) as client:
        answer = client.get(f"{published.public_url}/runs/duopoly/?a=1")
    assert (answer.status_code, answer.url) == (200, f"{published.public_url}/runs/duopoly?a=1")
    assert published.get(f"{PREFIX}/runs/duopoly")["id"] == "duopoly"


def test_the_market_and_the_agents_have_the_ports_that_were_asked_for(published):
    for port, name in enumerate(["market", "agent-1"], start=published.first_port):
        url = f"http://127.0.0.1:{port}"
        assert published.services()[name]["url"] == url
        assert "firmtwin_inbox_backlog" in published.http.get(f"{url}/metrics").text
