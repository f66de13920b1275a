"""The store's files, Redis passwords and TLS, and what a request cannot reach."""

import os
import shutil
import stat
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote

import psutil
import pytest

import testbed.twin
from firmtwin.launch.embedded import EmbeddedStore
from firmtwin.launch.server_program import server_program
from firmtwin.store.connection import connect
from testbed.twin import Server, Twin, certificate, free_port, run_command, until
from tests.safety.guarded import OWN, SECRETS, SOURCE_SECRETS, Listener, filled, market

PASSWORD = "p@ss/w0rd#7fq"
NOBODY = 65534


def command_lines(twin):
    family = psutil.Process(twin.process.pid).children(recursive=True)
    return " ".join(part for process in family for part in process.cmdline())


def test_no_secret_reaches_a_log_an_answer_the_store_or_a_command_line(tidy, routes):
    shown = []
    run = tidy.start(feed={"firms": [OWN], "model": "static", "source": "shop"})
    # A server that quotes the request in its error page, and one that sends no valid HTTP.
    echo = " ".join(SOURCE_SECRETS.values()).encode()
    for reply, cause in (((500, echo), "HTTP 500"), ((1, echo), "failed")):
        tidy.shop.reply = reply
        shown.append(tidy.wait(run, lambda view, c=cause: c in (view["feed"]["error"] or "")))
    tidy.shop.reply = 200, b""
    path, headers = tidy.shop.requests[-1]
    assert SOURCE_SECRETS["key"] in path
    assert headers["X-Key"] == SOURCE_SECRETS["header"]

    for role, method, route in routes:
        if method == "GET" and not route.endswith("/events"):
            shown.append(tidy.ask("operator", method, filled(route, id=run, firm=OWN), role).text)
    shown.append(tidy.post("/runs", {"feed": {"firms": [OWN], "source": "other"}}, 422))
    shown.append(tidy.ask(None, "GET", "/runs", headers={"Authorization": SECRETS[0]}).text)
    shown += [tidy.log.read_text(), command_lines(tidy)]
    shown += [file.read_bytes() for file in tidy.data.rglob("*") if file.is_file()]
    assert "source shop" in tidy.log.read_text()
    everything = "".join(map(str, shown))
    assert [secret for secret in SECRETS if secret in everything] == []


def test_no_request_reads_a_file_or_calls_a_url(tidy, routes, tmp_path):
    marker = "marker-6t0p"
    (tmp_path / "s.toml").write_text(
        f'[market]\nmax_price = 9\ncustomers = 1\n[[firms]]\nname = "{marker}"\nunit_cost = 1\n'
    )
    (tmp_path / "rows.csv").write_text(f"period,firm,sales,price\n1,{marker},1,2\n")
    files = [str(tmp_path / name) for name in ("s.toml", "rows.csv")]
    with Listener((200, (tmp_path / "rows.csv").read_bytes())) as listener:
        urls = [f"{scheme}://{listener.address}/0" for scheme in ("http", "redis")]
        climbs = [f"{'../' * 12}{file[1:]}" for file in files]
        answers = []
        for place in (*files, f"file://{files[1]}", *climbs, climbs[0][:-5], *urls):
            source = {"kind": "poll", "url": place}
            for body in (
                {"scenario": place},
                {"scenario": {"$ref": place}},
                {"scenario": "duopoly", "model": place},
                {"feed": place},
                *({"feed": {"firms": [OWN], "source": given}} for given in (place, source)),
                *({"feed": {"firms": [OWN], key: place}} for key in ("url", "file", "path")),
            ):
                answers.append(tidy.http.post("/runs", json=body))
            answers.append(tidy.http.post("/replays", content=place))
            for key in ("source", "firms", "encoding", "model", "url", "path"):
                rows = "period,firm,sales,price\n1,a,1,2\n"
                answers.append(tidy.http.post("/replays", params={key: place}, content=rows))
        assert {answer.status_code for answer in answers} == {422}

        folders = {route.rpartition("/")[0] for _, method, route in routes if method == "GET"}
        for folder in {filled(folder, id="duopoly") for folder in folders}:
            for place in (files[1], climbs[1]):
                escaped = quote(place, safe="").replace(".", "%2e")
                answers.append(tidy.http.get(f"{folder}/{escaped}"))
        assert not any(marker in answer.text for answer in answers)
        assert listener.connections == 0


@pytest.mark.skipif(bool(testbed.twin.OTHER_SERVER), reason="the twin has no embedded store")
def test_the_store_and_the_snapshots_are_the_owners_alone(tidy):
    tidy.records(tidy.start(scenario=market([OWN], rounds=110)))
    until(lambda: list(tidy.data.rglob("*.snapshot")), "a snapshot")
    socket = Path(tidy.redis_url.removeprefix("unix://"))
    assert stat.S_IMODE(socket.stat().st_mode) == 0o600
    assert stat.S_IMODE(socket.parent.stat().st_mode) == 0o700
    for file in (each for each in tidy.data.rglob("*") if not each.is_dir()):
        folders = [each for each in file.parents if each.is_relative_to(tidy.data)]
        assert any(not folder.stat().st_mode & 0o077 for folder in folders), file


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
@pytest.mark.parametrize("name", ["data", "d" * 120], ids=["short path", "long path"])
def test_another_user_cannot_open_the_store_even_in_a_folder_left_open(name):
    def may(test, path):
        as_nobody = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
        return not subprocess.run(["test", test, path], **as_nobody).returncode

    with tempfile.TemporaryDirectory() as shared:
        store = EmbeddedStore(Path(shared, name))
        store.folder.mkdir(parents=True)
        for folder in (store.folder, store.folder.parent, Path(shared)):
            folder.chmod(0o755)
        if not may("-r", store.folder):
            pytest.skip("the temporary folder is closed to others anyway")
        with store.running():
            assert not may("-w", store.url().removeprefix("unix://"))
            assert not any(may("-r", path) for path in (store.folder, *store.folder.rglob("*")))


@pytest.fixture
def tls_server(tmp_path, monkeypatch):
    """Debian's Redis if it is there, with a password, and TLS on `tls_port`."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    # Redis is one program that acts on the name it is called by.
    program = tmp_path / "redis-server"
    program.symlink_to(shutil.which("redis-check-rdb") or server_program())
    monkeypatch.setattr(testbed.twin, "OTHER_SERVER", str(program))
    (cert, key), port = certificate(tmp_path, "store"), free_port()
    flags = ["--tls-port", port, "--tls-cert-file", cert, "--tls-key-file", key]
    flags += ["--tls-auth-clients", "no", "--requirepass", PASSWORD]
    with Server(tmp_path / "server", *flags) as server:
        if server.process.poll() is not None:
            pytest.skip("this Redis server has no TLS")
        server.tls_port, server.certificate = port, cert
        yield server


def tls_url(server, password=PASSWORD, certificate=None):
    address = f"127.0.0.1:{server.tls_port}/2?ssl_ca_certs={certificate or server.certificate}"
    return f"rediss://default:{quote(password, safe='')}@{address}"


@pytest.mark.slow
def test_a_twin_runs_over_tls_with_a_password_and_never_shows_it(tls_server, tmp_path):
    url = tls_url(tls_server)
    env = {"FIRMTWIN_LOG_LEVEL": "debug"}
    with Twin(tmp_path / "twin", "--agents", 1, redis_url=url, env=env) as twin:
        assert len(twin.records("duopoly")) == 25
        assert twin.services()["store"]["url"] == f"rediss://127.0.0.1:{tls_server.tls_port}/2"
        shown = [twin.services(), command_lines(twin)]

        with connect(url) as admin:
            admin.config_set("requirepass", "changed")
            admin.client_kill_filter(_type="normal")
        until(lambda: "refused the user or password" in twin.http.get("/runs").text)
        shown += [twin.services(), until(lambda: twin.http.get("/readyz").json().get("detail"))]
        tls_server.stop()
        until(lambda: "cannot be reached" in twin.http.get("/runs").text)
        shown += [twin.services(), twin.http.get("/runs").text]
    everything = f"{shown} {twin.greeting} {twin.log.read_text()}"
    assert "w0rd" not in everything


@pytest.mark.slow
def test_a_wrong_password_or_certificate_is_refused_in_words(tls_server, tmp_path):
    secret = quote(PASSWORD, safe="")
    with Server(tmp_path / "old", "--rename-command", "AUTH", "") as without_auth:
        for url, cause in {
            tls_url(tls_server, "wrong-w0rd"): "refused the user or password",
            tls_url(tls_server, certificate=certificate(tmp_path, "other")[0]): "verify failed",
            tls_url(tls_server).replace("127.0.0.1", "localhost"): "verify failed",
            tls_url(tls_server).replace(secret, PASSWORD): "percent-encode",
            # It answers "unknown command", and quotes the arguments.
            without_auth.url.replace("//", f"//:{secret}@") + "?protocol=2": "unknown command",
        }.items():
            env = {"FIRMTWIN_REDIS": url}
            done = run_command("up", "--port", 0, "--data", tmp_path / "d", env=env, timeout=60)
            assert done.returncode == 2
            assert cause in done.stderr
            assert "w0rd" not in done.stderr
            assert "Traceback" not in done.stderr
