"""Each stated limit, and what passes them one by one, on services under a memory cap."""

import gzip
import http.client
import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import repeat
from pathlib import Path

import pytest

from firmtwin.core import limits
from firmtwin.feeds.files import MAX_FILE_BYTES
from firmtwin.lookahead.request import MAX_FUTURES, MAX_HORIZON
from testbed.twin import PATIENCE, until
from tests.safety.guarded import OWN, TOKENS, market

MB = 2**20
ROWS = "period,firm,sales,price\n1,a,1,2\n"
FEED = {"firms": [OWN], "model": "static"}
LOOKAHEAD = "/runs/duopoly/firms/firm-1/lookahead"


def names(count):
    return [f"f{number}" for number in range(count)]


def array(item, count):
    return b"[" + b",".join(repeat(item, count)) + b"]"


def keys(count):
    return dict.fromkeys(names(count), 0)


def with_market(**fields):
    return {"scenario": market() | {"market": {"max_price": 30, "customers": 10, **fields}}}


def options(model, **given):
    return {"scenario": market(model=model, options=given)}


def refused(twin, path, body, status, cause):
    """The refusal names its cause, and is short."""
    content = body if isinstance(body, bytes | str) else json.dumps(body)
    response = twin.http.post(path, content=content)
    assert response.status_code == status, response.text[:500]
    assert cause in response.json()["detail"]
    assert len(response.content) < 4000


REQUESTS = {
    "bytes": (lambda: b" " * (limits.MAX_JSON_BYTES + 1), 413, "8 MB"),
    "depth": (lambda: b"[" * 33 + b"]" * 33, 422, "32 levels"),
    "endless depth": (lambda: b'{"a":' * MB, 422, "32 levels"),
    "depth in UTF-16": (lambda: ('["\u2200",' + "[" * 5000).encode("utf-16"), 422, "32 levels"),
    "millions of items": (lambda: b'{"feed":{"firms":%s}}' % array(b"{}", 2 * MB), 413, "100,000"),
    "wrong keys": (lambda: keys(99_000), 422, "and 98,990 more"),
    "wrong keys in firms": (lambda: {"scenario": market(names(2000), **keys(45))}, 422, "more"),
    "wrong options": (
        lambda: {"feed": {"firms": ["a"], "options": keys(99_000)}},
        422,
        "100 items",
    ),
    "wrong entries": (lambda: with_market(slope=dict.fromkeys(range(99_000), "x")), 422, "more"),
    "long key": (lambda: {"feed": FEED | {"options": {"k" * MB: [1]}}}, 422, "200 characters"),
    "long text": (lambda: {"scenario": "s" * MB}, 422, "none is named"),
    "long name": (lambda: {"scenario": market(["n" * 201])}, 422, "200 characters"),
    "long number": (lambda: b'{"seed": %s}' % (b"9" * MB), 422, "thousands of digits"),
    "infinity": (lambda: b'{"scenario": "duopoly", "pace": 1e999}', 422, "pace: inf is not"),
    "half a character": (lambda: rb'{"name": "\ud800"}', 422, "name: the text is not valid"),
    "not UTF-8": (lambda: b'{"name": "\xe9"}', 422, "not UTF-8"),
    "not JSON": (lambda: b'{"seed": 1,\n}', 422, "line"),
    "a key twice": (lambda: b'{"seed": 1, "seed": 2}', 422, "'seed' twice"),
    "a round twice": (lambda: with_market(slope={"0": 1, "00": 2}), 422, "given twice"),
    "a flag for a number": (lambda: {"scenario": "duopoly", "seed": True}, 422, "seed"),
    "firms": (lambda: {"scenario": market(names(2001))}, 422, "at most 2000"),
    "firms of a feed": (lambda: {"feed": {"firms": names(90_000)}}, 422, "at most 2000"),
    "rounds": (lambda: {"scenario": "duopoly", "rounds": 10**6 + 1}, 422, "1000000"),
    "firms x rounds": (lambda: {"scenario": market(names(11), 10**6)}, 422, "10,000,000"),
    "the same in a feed": (lambda: {"feed": {"firms": names(11)}, "rounds": 10**6}, 422, "10,000,"),
    "capacity": (lambda: {"scenario": market(capacity=10**12 + 1)}, 422, "capacity"),
    "a speck": (lambda: {"feed": FEED | {"capacity": 1e-300}}, 422, "too small"),
    "price": (lambda: with_market(max_price=1e16), 422, "max_price"),
    "paper's horizon": (lambda: options("paper", horizon=5), 422, "options.horizon"),
    "adaptive's horizon": (lambda: options("adaptive", horizon=51), 422, "options.horizon"),
    "levels": (lambda: options("paper", levels=10**9), 422, "options.levels"),
}


@pytest.mark.parametrize("case", REQUESTS)
def test_a_run_past_a_limit_is_refused(tidy, case):
    body, status, cause = REQUESTS[case]
    refused(tidy, "/runs", body(), status, cause)


@pytest.mark.slow
def test_the_other_routes_have_the_same_limits(tidy):
    wide = tidy.start(scenario=market(names(11)), paused=True)
    live = tidy.start(feed=FEED)
    push, many = f"/runs/{live}/observations", keys(99_000)
    for path, body, status, cause in [
        (f"/runs/{wide}/forks", {"round": 0, "changes": {"rounds": 10**6}}, 422, "10,000,000"),
        (f"/runs/{wide}/forks", {"round": 0, "changes": {"market": many}}, 422, "more"),
        (f"/runs/{live}/forks", {"round": 0, "changes": {"new_firms": names(2000)}}, 422, "2,000"),
        (f"/runs/{live}/close", many, 422, "more"),
        (push, array(b"[]", 2 * MB), 413, "500,000 values"),
        (push, array(b"0", 50_001), 422, "50,000 rows"),
        (push, many, 422, "over 100 keys"),
        (LOOKAHEAD, {"horizon": MAX_HORIZON + 1}, 422, "horizon"),
        (LOOKAHEAD, {"futures": MAX_FUTURES + 1}, 422, "futures"),
        (LOOKAHEAD, {"plan": ["x"] * 99_000}, 422, "plan"),
        ("/replays", ROWS + "".join(f"1,{name},1,2\n" for name in names(2000)), 422, "2,000"),
    ]:
        refused(tidy, path, body, status, cause)


def test_what_is_just_within_the_limits_is_taken(tidy):
    name = '[{"' * 40 + "\\"
    body = json.dumps({"scenario": market([name], rounds=10**6), "paused": True, "seed": 1.0})
    for content in (body.ljust(limits.MAX_JSON_BYTES), body.encode("utf-16")):
        assert tidy.http.post("/runs", content=content).json()["firms"] == [name]


@pytest.mark.parametrize(
    ("path", "who", "status"),
    [("/runs", "operator", 413), ("/runs", None, 401), ("/replays", "reader", 403)],
)
@pytest.mark.parametrize("chunked", [False, True])
def test_a_refusal_reaches_a_client_that_is_still_sending(tidy, path, who, status, chunked):
    """Like urllib, it asks for the connection to be closed, and reads only once all is sent."""
    headers = {"Connection": "close", "Authorization": f"Bearer {TOKENS.get(who)}"}
    if not chunked:
        headers["Content-Length"] = 24 * MB
    connection = http.client.HTTPConnection(tidy.url.removeprefix("http://"), timeout=PATIENCE)
    connection.request("POST", path, repeat(b" " * MB, 24), headers)
    with connection.getresponse() as response:
        assert response.status == status
        assert json.load(response)["detail"]


def opened(twin, request_line, *headers, who="operator"):
    """A connection on which a request's head has been sent."""
    host, port = twin.url.removeprefix("http://").split(":")
    connection = socket.create_connection((host, port), PATIENCE)
    head = [f"{request_line} HTTP/1.1", "Host: localhost", f"Authorization: Bearer {TOKENS[who]}"]
    connection.sendall("\r\n".join([*head, *headers, "", ""]).encode())
    return connection


def status_of(connection):
    return int(connection.recv(12)[9:])


@pytest.mark.parametrize("path", ["/runs", "/replays"])
def test_a_declared_length_is_refused_before_any_of_the_body(tidy, path):
    with opened(tidy, f"POST {path}", f"Content-Length: {10**12}", "Expect: 100-continue") as one:
        assert status_of(one) == 413


def test_a_client_that_gives_up_halfway_leaves_no_trace(tidy):
    for path in ("/runs", "/replays") * 3:
        with opened(tidy, f"POST {path}", f"Content-Length: {MB}") as connection:
            connection.sendall(b" " * 50_000)
    tidy.replay(ROWS, model="static")
    refused(tidy, "/runs", b"{}".ljust(MB), 422, "either scenario or feed")


def test_a_packed_file_is_read_apart_and_gives_the_same_run(tidy):
    rows = "period,firm,sales,price\n1,é x,1,2\n3,é x,2,2\n1,b,5,2\n".encode()
    plain, packed = (tidy.replay(file, model="static") for file in (rows, gzip.compress(rows)))
    assert tidy.records(packed) == tidy.records(plain)
    assert tidy.get(f"/runs/{packed}")["warnings"] == tidy.get(f"/runs/{plain}")["warnings"] != []
    refused(tidy, "/replays?sales_column=nope", gzip.compress(rows), 422, "nope")


@pytest.mark.slow
def test_a_huge_upload_is_refused(tidy):
    chunks = repeat(b"x" * MB, MAX_FILE_BYTES // MB + 1)
    assert tidy.http.post("/replays", content=chunks).status_code == 413
    refused(tidy, "/replays", gzip.compress(b"0" * (MAX_FILE_BYTES + 1), 1), 422, "unpacks to")


@pytest.mark.slow
def test_a_file_within_its_limits_but_past_the_memory_is_refused(tidy):
    rows = "".join(f"{n // 100},f{n % 100},{n},2.5,{n},{n}\n" for n in range(1_900_000))
    file = f"period,firm,sales,price,production,stock\n{rows}"
    refused(tidy, "/replays?paused=true", file, 413, "more memory")


@pytest.mark.slow
def test_a_sparse_file_counts_as_firms_x_rounds(tidy):
    rows = "".join(f"{period},f{period % 2000},1,2\n" for period in range(5001))
    refused(tidy, "/replays", f"period,firm,sales,price\n{rows}", 422, "10,000,000")


@pytest.mark.slow
def test_a_crowd_of_the_costliest_bodies_is_refused_one_and_all(tidy):
    push = f"/runs/{tidy.start(feed=FEED)}/observations"
    lists = array(array(b"{}", 240), 1000).ljust(limits.MAX_JSON_BYTES)
    wrong = json.dumps(with_market(slope=dict.fromkeys(range(99_000), "x")))
    with ThreadPoolExecutor(40) as pool:
        asked = [(push, lists), ("/runs", wrong)] * 20
        answers = pool.map(lambda each: tidy.http.post(each[0], content=each[1]), asked)
        assert {answer.status_code for answer in answers} == {422}


@pytest.mark.slow
def test_the_largest_push_is_taken(tidy):
    run = tidy.start(feed={"firms": names(50), "model": "static"}, paused=True)
    figures = {"sales": 1000.5, "price": 2.25, "production": 900, "stock": 10, "unit_cost": 1.5}
    rows = [{"period": p, "firm": firm, **figures} for p in range(1000) for firm in names(50)]
    assert tidy.post(f"/runs/{run}/observations", rows)["accepted"] == limits.MAX_ROWS_PER_PUSH


@pytest.mark.slow
def test_live_runs_stop_at_the_limit_however_many_ask_at_once(tidy):
    tidy.records("duopoly")
    request = {"scenario": market([OWN]), "paused": True}
    with ThreadPoolExecutor(16) as pool:
        answers = list(pool.map(lambda _: tidy.http.post("/runs", json=request), range(220)))
    made = [answer.json()["id"] for answer in answers if answer.status_code != 429]
    assert len(made) == limits.MAX_LIVE_RUNS
    refused(tidy, "/replays", ROWS, 429, "200 live runs")
    refused(tidy, "/runs/duopoly/forks", {"round": 1}, 429, "200 live runs")
    tidy.http.delete(f"/runs/{made[0]}")
    tidy.start(**request)


@pytest.mark.slow
def test_live_runs_share_one_limit_on_firms_and_one_on_scenarios(tidy):
    tidy.records("duopoly")
    for count in (2000, 2000, 1000):
        last = tidy.start(scenario=market(names(count)), paused=True)
    refused(tidy, "/runs", {"feed": FEED}, 429, "5,001 firms")
    tidy.http.delete(f"/runs/{last}")
    request = with_market(max_price=dict.fromkeys(range(99_000), 30.5)) | {"paused": True}
    statuses = [tidy.http.post("/runs", json=request).status_code for _ in range(14)]
    assert set(statuses) == {201, 429}
    refused(tidy, "/runs", request, 429, "16 MB")


@pytest.mark.slow
def test_event_streams_are_counted_for_each_token_and_freed(tidy):
    line = f"GET /runs/{tidy.start(feed=FEED)}/events"

    def status(who):
        with opened(tidy, line, who=who) as connection:
            return status_of(connection)

    with ExitStack() as stack:
        held = [opened(tidy, line, who=OWN) for _ in range(limits.MAX_EVENT_STREAMS)]
        assert {status_of(stack.enter_context(each)) for each in held} == {200}
        assert (status(OWN), status("reader")) == (429, 200)
    until(lambda: status(OWN) == 200, "a free place")


@pytest.mark.slow
def test_look_aheads_past_the_limit_are_refused_while_the_rest_wait(tidy):
    tidy.records("duopoly")
    agent, body = tidy.processes["agent"], {"horizon": 1, "futures": 10}
    with ThreadPoolExecutor(limits.MAX_LOOKAHEADS + 1) as pool:
        agent.suspend()
        try:
            asked = [
                pool.submit(tidy.http.post, LOOKAHEAD, json=body)
                for _ in range(limits.MAX_LOOKAHEADS + 1)
            ]
            until(lambda: any(each.done() for each in asked), "a refusal")
        finally:
            agent.resume()
    assert sorted(each.result().status_code for each in asked) == [200] * 16 + [429]


def test_the_manual_states_each_limit():
    table = (Path(__file__).parents[2] / "docs/security.md").read_text().partition("## Limits")[2]
    stated = set(re.findall(r"\d[\d,]*(?<!,)(?: MB)?", table))
    for name, value in vars(limits).items():
        if name.startswith("MAX_") and value < 10**9:
            assert (f"{value // MB} MB" if "BYTES" in name else f"{value:,}") in stated, name
