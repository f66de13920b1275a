"""A poll's certificate, proxy and waits. Every server here is the test's own, on loopback."""

import os
import ssl
import time
from email.utils import formatdate

import pytest

from firmtwin.service.sources import PollSource
from firmtwin.store.sources import Position
from firmtwin_market.sources.interface import SourceError
from firmtwin_market.sources.poll import Poll
from testbed.twin import certificate, free_port
from tests.services.erp import Erp, Reply


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


def read(url, **config):
    return Poll(PollSource(kind="poll", url=f"{url}/rows", **config)).read(Position("", {}), None)


def test_an_untrusted_certificate_is_named_and_can_be_trusted(tmp_path):
    cert, key = certificate(tmp_path, "erp")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(cert, key)
    with Erp(context) as erp:
        erp.answers["rows"] = lambda _: Reply([{"period": 1}])
        with pytest.raises(SourceError, match=r"certificate is not trusted .self.signed.*ca_file"):
            read(erp.url)
        assert len(read(erp.url, ca_file=cert).entries) == 1
        with pytest.raises(SourceError, match="ca_file is no PEM file"):
            read(erp.url, ca_file=tmp_path / "absent")


@pytest.mark.parametrize(
    ("exempt", "is_direct"),
    [
        ("::1/128", False),
        ("::1/128, 127.0.0.0/8", True),
        ("127.0.0.1", True),
        ("a,*", True),
        ("", False),
    ],
)
def test_no_proxy_takes_addresses_and_networks(monkeypatch, exempt, is_direct):
    with Erp() as erp, Erp() as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy.url)
        monkeypatch.setenv("NO_PROXY", exempt)
        read(erp.url)
        assert (bool(erp.seen), bool(proxy.seen)) == (is_direct, not is_direct)


@pytest.mark.parametrize(("exempt", "is_direct"), [(".LocalHost", True), ("host", False)])
def test_no_proxy_takes_whole_domains(monkeypatch, exempt, is_direct):
    with Erp() as erp, Erp() as proxy:
        monkeypatch.setenv("ALL_PROXY", proxy.url.removeprefix("http://"))
        monkeypatch.setenv("NO_PROXY", exempt)
        read(erp.url.replace("127.0.0.1", "localhost"))
        assert (bool(erp.seen), bool(proxy.seen)) == (is_direct, not is_direct)


@pytest.mark.parametrize(
    ("scheme", "cause"), [("socks5", "its proxy, refused"), ("socks4", "ALL_PROXY is no http")]
)
def test_a_proxy_that_does_not_work_fails_the_source_in_words(monkeypatch, scheme, cause):
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://user:sesame@127.0.0.1:{free_port()}")
    with Erp() as erp, pytest.raises(SourceError, match=cause) as raised:
        read(erp.url)
    assert "sesame" not in str(raised.value)


def test_a_slow_answer_is_given_up():
    with Erp() as erp, pytest.raises(SourceError, match=r"no answer within 0\.1 s"):
        erp.answers["rows"] = lambda _: Reply(delay=0.5)
        read(erp.url, timeout=0.1)


def test_retry_after_may_be_a_date():
    later = {"Retry-After": formatdate(time.time() + 600, usegmt=True)}
    with Erp() as erp, pytest.raises(SourceError) as raised:
        erp.answers["rows"] = lambda _: Reply(status=429, headers=later)
        read(erp.url)
    assert 500 < raised.value.retry_after <= 600


def test_pages_before_a_failure_are_kept_and_the_next_read_goes_on_there():
    with Erp() as erp:
        erp.answers["rows"] = lambda _: Reply({"data": [{"period": 1}], "next": "more"})
        erp.answers["more"] = lambda _: Reply(status=503)
        batch = read(erp.url)
    assert (len(batch.entries), batch.next_page) == (1, f"{erp.url}/more")
    assert "503" in str(batch.failure)
