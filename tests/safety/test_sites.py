"""Where a twin listens, and which web pages may drive it."""

import psutil
import pytest

from firmtwin.core.errors import InputError
from firmtwin.service.settings import load_settings
from testbed.twin import Server, Services, run_command
from tests.safety.guarded import HEALTH, ROLES, filled, market


def test_everything_listens_on_loopback_only(guarded):
    family = psutil.Process(guarded.process.pid).children(recursive=True)
    sockets = [each for process in family for each in process.net_connections("inet")]
    assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"] * 3


def test_up_refuses_another_address_without_a_token(tmp_path):
    done = run_command("up", "--host", "0.0.0.0", "--port", 0, "--data", tmp_path / "d", timeout=60)
    assert (done.returncode, done.stdout) == (2, "")
    assert "set FIRMTWIN_TOKEN" in done.stderr
    assert not (tmp_path / "d").exists()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"HOST": "::"}, "needs a token"),
        ({"HOST": "localhost.example", "TOKEN": ""}, "needs a token"),
        ({"READ_TOKEN": "s3cret"}, "needs the operator's"),
        ({"TOKEN": "s3cret", "READ_TOKEN": "s3cret"}, "two tokens are the same"),
        ({"TOKEN": "s3cret "}, "FIRMTWIN_TOKEN: a token is printable"),
        ({"TOKEN": "t", "FIRM_TOKENS": "a=s3cret"}, "must be JSON"),
        ({"TOKEN": "t", "FIRM_TOKENS": '{"s3cret": "a firm"}'}, "FIRMTWIN_FIRM_TOKENS"),
        ({"ALLOWED_HOSTS": "https://twin.example"}, "no scheme, port or"),
        ({"ALLOWED_HOSTS": "twin.example:80"}, "no scheme, port or"),
        ({"URL": "https://me:s3cret@twin.example"}, "no password"),
        ({"REDIS": "redis://:123/s3cret@store.example"}, "percent-encode"),
        ({"REDIS": "rediss://s3cret#x:y@store.example"}, "percent-encode"),
    ],
)
def test_unsafe_settings_are_refused_without_showing_the_secret(monkeypatch, settings, cause):
    for name, value in settings.items():
        monkeypatch.setenv(f"FIRMTWIN_{name}", value)
    with pytest.raises(InputError, match=cause) as refusal:
        load_settings()
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize("names", ["A.example, [::2]", '["a.example", "::2"]'])
def test_allowed_hosts_are_a_plain_list_or_json(monkeypatch, names):
    monkeypatch.setenv("FIRMTWIN_ALLOWED_HOSTS", names)
    assert load_settings().allowed_hosts == ["a.example", "::2"]


@pytest.mark.parametrize(
    "headers", [{"Host": "foreign.example"}, {"Origin": "https://foreign.example"}]
)
def test_every_route_refuses_a_foreign_page_even_with_the_token(guarded, routes, headers):
    for role, method, route in routes:
        if route not in HEALTH:
            response = guarded.ask("operator", method, filled(route), role, headers)
            assert response.status_code == 403, (role, route)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "Twin.Example", "Origin": "https://twin.example"}, 200),
        ({"Sec-Fetch-Site": "same-origin", "Sec-Fetch-Dest": "empty"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, 403),
        ({"Host": "foreign.example", "Origin": "http://foreign.example"}, 403),
        ({"Host": "127.0.0.1.foreign.example"}, 403),
        ({"Host": "foreign.example", "X-Forwarded-Host": "localhost"}, 403),
        ({"Host": "["}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin(guarded, headers, status):
    for role in ROLES:
        response = guarded.ask("reader", "GET", "/openapi.json", role, headers)
        assert response.status_code == status
        assert "access-control-allow-origin" not in response.headers
        assert response.headers["x-frame-options"] == "DENY"


@pytest.mark.slow
def test_without_a_token_the_site_checks_stand_alone_and_a_proxy_gets_through(tmp_path):
    with Server(tmp_path / "server") as server, Services(tmp_path, server.url) as services:
        api = services.serve("orchestrator", env={"FIRMTWIN_URL": "https://twin.example:8443"}).api
        services.ready()

        def start(**headers):
            return api.http.post("/runs", json={"scenario": market()}, headers=headers).status_code

        assert start(Origin="https://foreign.example") == 403
        assert start(Host="foreign.example", Origin="http://foreign.example") == 403
        assert start(Origin="https://twin.example:9999") == 403
        assert api.get("/runs") == []
        assert start() == start(Origin=api.url) == 201
        assert start(Origin="https://twin.example:8443") == 201
        assert start(Host="twin.example", Origin="https://twin.example:8443") == 201
