"""One contract for every way in which rows arrive, then what is special to poll and stream."""

import itertools
import json
import random

import pytest

from firmtwin.core.errors import InputError
from firmtwin.service.sources import load_sources
from testbed.samples import FIRMS, as_csv, feed_rows, replayed
from testbed.twin import Twin, until
from tests.services.erp import Erp, Reply

NAMES = [f"source-{number}" for number in range(45)]
SIGNED = "/signed?b=%2f+1&a&sig=x%3D"
_unused = iter(NAMES)


@pytest.fixture(scope="module")
def erp():
    with Erp() as server:
        yield server


@pytest.fixture(scope="module")
def twin(tmp_path_factory, erp):
    folder = tmp_path_factory.mktemp("sources")
    tables = [
        f'[poll-{name}]\nkind = "poll"\nurl = "{erp.url}/{name}?tenant=7"\nevery = 0.1\n'
        f'headers = {{ X-Key = "${{ERP_KEY}}" }}\n'
        f'[stream-{name}]\nkind = "stream"\nstream = "{name}"\n'
        for name in NAMES
    ]
    tables.append(
        f'[signed]\nkind = "poll"\nurl = "{erp.url}{SIGNED}"\nevery = 0.1\n'
        "cursor_parameter = false\n"
        f'[named]\nkind = "poll"\nurl = "{erp.url}/named"\nevery = 0.1\n'
        'period_column = "when"\nsales_column = "out"\ndate_order = "mdy"\n'
    )
    (folder / "feeds.toml").write_text("".join(tables))
    flags = ["--feeds", folder / "feeds.toml", "--agents", 1]
    # httpx itself cannot start with these two. The proxy is never used.
    proxies = {"no_proxy": "::1/128,127.0.0.0/8", "all_proxy": erp.url.replace("http", "socks4")}
    with Twin(folder, *flags, env={"ERP_KEY": "sesame", **proxies}) as running:
        yield running


@pytest.fixture
def name(twin):
    """A source that no other test has used."""
    yield next(_unused)
    for run in twin.get("/runs"):
        twin.http.delete(f"/runs/{run['id']}")


def live(twin, source=None, model="static"):
    return twin.start(feed={"firms": FIRMS, "source": source, "model": model})


def as_fields(row):
    return {field: "" if value is None else value for field, value in row.items()}


def by_file(twin, erp, name, rows, model):
    return twin.replay(as_csv(rows), model=model)


def by_push(twin, erp, name, rows, model):
    run = live(twin, model=model)
    for row in rows:
        twin.post(f"/runs/{run}/observations", row, 202)
    return run


def by_poll_in_pages(twin, erp, name, rows, model):
    def page(cursor):
        start = int(cursor or 0)
        return Reply({"rows": rows[start : start + 5], "cursor": min(start + 5, len(rows))})

    erp.answers[name] = page
    return live(twin, f"poll-{name}", model)


def by_poll_after_a_period(twin, erp, name, rows, model):
    erp.answers[name] = lambda after: Reply([r for r in rows if r["period"] > int(after or 0)][:9])
    return live(twin, f"poll-{name}", model)


def by_poll_of_a_whole_file(twin, erp, name, rows, model):
    erp.answers[name] = lambda _: Reply(as_csv(rows), headers={"Content-Type": "text/csv"})
    return live(twin, f"poll-{name}", model)


def by_poll_of_links_newest_first(twin, erp, name, rows, model):
    def page(cursor):
        stop = int(cursor[1:]) if (cursor or "").startswith("p") else len(rows)
        link = f'<{erp.url}/{name}?after=p{stop - 7}>; rel="next", </first>; rel="first"'
        return Reply(rows[max(stop - 7, 0) : stop], headers={"Link": link} if stop > 7 else {})

    erp.answers[name] = page
    return live(twin, f"poll-{name}", model)


def by_poll_of_data_and_next(twin, erp, name, rows, model):
    def page(cursor):
        start = int(cursor[1:]) if (cursor or "").startswith("p") else 0
        return Reply({"data": rows[start : start + 7], "next": f"?after=p{start + 7}"})

    erp.answers[name] = page
    return live(twin, f"poll-{name}", model)


def by_stream_of_fields(twin, erp, name, rows, model):
    run = live(twin, f"stream-{name}", model)
    for row in rows:
        twin.redis.xadd(name, as_fields(row))
    return run


def by_stream_of_json(twin, erp, name, rows, model):
    for row in rows:
        twin.redis.xadd(name, {"data": json.dumps(row)})
    return live(twin, f"stream-{name}", model)


@pytest.mark.parametrize(
    "deliver",
    [
        by_file,
        by_push,
        by_poll_in_pages,
        by_poll_after_a_period,
        by_poll_of_a_whole_file,
        by_poll_of_links_newest_first,
        by_poll_of_data_and_next,
        by_stream_of_fields,
        by_stream_of_json,
    ],
)
def test_the_same_rows_give_the_same_records_with_repeats_and_in_any_order_of_firms(
    twin, erp, name, tmp_path, deliver
):
    rows, rng, untidy = feed_rows(), random.Random(0), []
    for _, period in itertools.groupby(rows, lambda row: row["period"]):
        untidy += rng.sample(period := list(period), len(period))
        untidy.append(rng.choice(untidy))
    run = deliver(twin, erp, name, untidy, "adaptive")
    assert twin.records(run, 12) == replayed(rows, tmp_path)
    assert twin.get(f"/runs/{run}/set-aside") == []


@pytest.mark.parametrize("deliver", [by_poll_in_pages, by_poll_after_a_period, by_stream_of_fields])
def test_bad_entries_are_set_aside_once_and_the_rest_go_through(twin, erp, name, tmp_path, deliver):
    rows = feed_rows(3)
    bad = [rows[4] | {"sales": "many"}, rows[4] | {"firm": "z"}, rows[4] | {"price": 1}]
    run = deliver(twin, erp, name, rows[:5] + bad + rows[5:], "static")
    assert twin.records(run, 3) == replayed(rows, tmp_path, model="static")
    reasons = [each["reason"] for each in twin.get(f"/runs/{run}/set-aside")]
    assert len(reasons) == twin.get(f"/runs/{run}")["feed"]["set_aside"] == 3
    for reason, cause in zip(reasons, ["sales", "'z' is not in this run", "price"], strict=True):
        assert cause in reason
    assert twin.http.delete(f"/runs/{run}/set-aside").status_code == 204
    assert twin.get(f"/runs/{run}/set-aside") == []


def json_lines(rows):
    return "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "charset"),
    [
        (json_lines, "utf-8"),
        (lambda rows: json.dumps(rows, ensure_ascii=False), "iso-8859-1"),
        (lambda rows: as_csv(rows).decode().replace("\r\n", "\r"), "utf-8"),
        (lambda rows: as_csv(rows).decode(), "cp437"),
        (lambda rows: as_csv(rows).decode(), "utf-16-le"),
    ],
)
def test_an_answer_is_read_in_its_usual_forms(twin, erp, name, tmp_path, text, charset):
    rows, headers = feed_rows(2), {"Content-Type": f"text/plain; charset={charset}"}
    erp.answers[name] = lambda _: Reply(text(rows).encode(charset), headers=headers)
    assert twin.records(live(twin, f"poll-{name}"), 2) == replayed(rows, tmp_path, model="static")


def test_a_source_remembers_how_its_dates_read_and_sets_a_bad_cell_aside(twin, erp, name):
    header = "date,firm,sales,price\n"
    pages = {None: "25/01/2024,a,5,2\n26/01/2024,a,lots,2\n", "2024-01-25": "09/02/2024,a,6,2\n"}
    erp.answers[name] = lambda after: Reply((header + pages.get(after, "")).encode())
    run = twin.start(feed={"firms": ["a"], "source": f"poll-{name}", "model": "static"})
    assert [record["period"] for record in twin.records(run, 2)] == ["2024-01-25", "2024-02-09"]
    until(lambda: [seen.query.get("after") for seen in erp.seen[name]].count("2024-02-09") > 1)
    assert twin.get(f"/runs/{run}")["feed"]["state"] == "ok"  # On a header alone.
    [entry] = twin.get(f"/runs/{run}/set-aside")
    assert "lots" in entry["entry"]


@pytest.mark.parametrize("form", [as_csv, list])
def test_a_source_takes_the_options_of_a_file(twin, erp, name, form):
    rows = [{"when": "09/02/2024", "firm": "a", "out": 6, "price": 2}]
    erp.answers["named"] = lambda _: Reply(form(rows))
    run = twin.start(feed={"firms": ["a"], "source": "named", "model": "static"})
    [record] = twin.records(run, 1)
    assert (record["period"], record["firms"]["a"]["sales"]) == ("2024-09-02", 6)


def test_a_signed_url_is_sent_as_it_is(twin, erp, name):
    erp.answers["signed"] = lambda _: Reply(feed_rows(1))
    twin.records(live(twin, "signed"), 1)
    until(lambda: len(erp.seen["signed"]) > 2)
    assert {seen.target for seen in erp.seen["signed"]} == {SIGNED}


def test_a_link_to_another_origin_is_not_followed(twin, erp, name):
    with Erp() as other:
        erp.answers[name] = lambda _: Reply({"rows": feed_rows(1), "next": f"{other.url}/more"})
        run = live(twin, f"poll-{name}")
        view = twin.wait(run, lambda view: view["feed"]["error"] and view["rounds_done"])
        assert "another origin" in view["feed"]["error"]
        assert not other.seen


@pytest.mark.parametrize(("harm", "lost"), [("XTRIM", 4), ("XDEL", 1)])
def test_entries_that_go_before_they_are_read_show_until_cleared(twin, name, harm, lost):
    rows = [as_fields(row) for row in feed_rows(10, ["a"])]
    run = twin.start(feed={"firms": ["a"], "source": f"stream-{name}", "model": "static"})
    twin.wait(run, lambda view: "does not exist" in (view["feed"]["error"] or ""))
    for number, row in enumerate(rows[:3], start=1):
        twin.redis.xadd(name, row, f"{number}-0")
    twin.records(run, 3)
    twin.redis.xtrim(name, 1, approximate=False)  # Behind the reader, which is no loss.
    twin.wait(run, lambda view: view["feed"]["state"] == "ok")
    with twin.redis.pipeline() as at_once:
        for number, row in enumerate(rows[3:], start=4):
            at_once.xadd(name, row, f"{number}-0")
        at_once.execute_command(harm, name, *(["MAXLEN", 3] if harm == "XTRIM" else ["6-0"]))
        at_once.execute()
    twin.records(run, 10 - lost)
    feed = twin.wait(run, lambda view: view["feed"]["state"] == "failing")["feed"]
    assert f"{lost} after the id 3-0" in feed["error"]
    twin.http.delete(f"/runs/{run}/set-aside")
    twin.wait(run, lambda view: view["feed"]["state"] == "ok")


def test_bytes_that_are_no_text_are_set_aside(twin, name):
    twin.redis.xadd(name, {b"\xff": b"\xfe"})
    twin.redis.xadd(name, {"period": 1, "firm": b"caf\xe9", "sales": 1, "price": 1})
    twin.redis.xadd(name, {"data": "[" * 10_000})
    run = live(twin, f"stream-{name}")
    entries = until(lambda: twin.get(f"/runs/{run}/set-aside"))
    assert [each["id"] for each in entries] == [entry.id for entry in twin.redis.xrange(name)]


def test_a_key_that_is_no_stream_shows_as_failing(twin, name):
    twin.redis.set(name, "text")
    view = twin.wait(live(twin, f"stream-{name}"), lambda view: view["feed"]["state"] == "failing")
    assert "WRONGTYPE" in view["feed"]["error"]


def test_the_cursors_survive_a_killed_market(twin, erp, name, tmp_path):
    rows, served = feed_rows(6), []
    served += rows[:10]
    runs = [by_poll_in_pages(twin, erp, name, served, "static")]
    runs.append(by_stream_of_fields(twin, erp, name, served, "static"))
    until(lambda: erp.seen[name] and erp.seen[name][-1].query.get("after") == "10")
    twin.records(runs[1], 3)
    twin.redis.xtrim(name, 0, approximate=False)
    twin.kill("market")
    asked = len(erp.seen[name])
    served += rows[10:]
    for row in rows[10:]:
        twin.redis.xadd(name, as_fields(row))
    for run in runs:
        assert twin.records(run, 6) == replayed(rows, tmp_path, model="static")
    assert min(int(seen.query["after"]) for seen in erp.seen[name][asked:]) == 10
    assert {(seen.query["tenant"], seen.key) for seen in erp.seen[name]} == {("7", "sesame")}


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (Reply(status=500), "HTTP 500"),
        (Reply(status=302, headers={"Location": "/elsewhere"}), "HTTP 302"),
        (Reply(b'[{"period": '), "not valid JSON"),
        (Reply({"error": "no"}), "neither an array"),
        (Reply(b"<html>Sign in</html>"), "cannot be read as a table"),
    ],
)
def test_a_failing_source_shows_in_the_status_until_it_works_again(twin, erp, name, reply, cause):
    erp.answers[name] = lambda _: reply
    run = live(twin, f"poll-{name}")
    view = twin.wait(run, lambda view: view["feed"]["state"] == "failing")
    assert cause in view["feed"]["error"]
    assert cause in view["detail"]
    erp.answers[name] = lambda _: Reply(feed_rows(1))
    twin.wait(run, lambda view: view["feed"]["state"] == "ok" and view["rounds_done"] == 1)
    assert "elsewhere" not in erp.seen


def test_retry_after_is_obeyed_by_every_run_of_the_source(twin, erp, name):
    erp.answers[name] = lambda _: Reply(status=429, headers={"Retry-After": "1"})
    for _ in range(2):
        live(twin, f"poll-{name}")
    first, second = until(lambda: len(erp.seen[name]) > 1 and erp.seen[name][:2])
    assert second.at - first.at >= 1


def test_failures_back_off(twin, erp, name):
    erp.answers[name] = lambda _: Reply(status=503)
    live(twin, f"poll-{name}")
    times = [seen.at for seen in until(lambda: len(erp.seen[name]) > 2 and erp.seen[name])]
    assert times[1] - times[0] >= 0.5
    assert times[2] - times[1] >= 1


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('kind = "poll"\nurl = "file:///sesame"', "http://"),
        ('kind = "poll"\nurl = "http://localhost/${NO_SUCH_KEY}"', "NO_SUCH_KEY is not set"),
        ('kind = "poll"\nurl = "http://localhost"\nheaders = {a = "sesame\\n"}', "one line"),
        ('kind = "poll"\nurl = "http://localhost"\nheaders = {"a b" = "sesame"}', "headers"),
        ('kind = "stream"\nstream = "s"\nurl = "redis://:sesame@localhost:x"', "Redis URL"),
        ('kind = "poll"\nurl = "http://localhost"\ndate_ordre = "sesame"', "date_ordre"),
        ('kind = "mail"', "kind"),
    ],
)
def test_a_wrong_source_is_refused_without_showing_its_secrets(tmp_path, table, cause):
    (tmp_path / "feeds.toml").write_text(f"[erp]\n{table}")
    with pytest.raises(InputError, match=cause) as raised:
        load_sources(tmp_path / "feeds.toml")
    assert "sesame" not in str(raised.value)
