"""Data that change: corrections, withdrawals, further files and rows for coming periods."""

import io
from datetime import date, timedelta

import pytest

from firmtwin.client import ApiError, Client
from firmtwin.store.archive import export_run, import_run
from firmtwin.store.runlog import RunLog
from testbed.samples import FIRMS, as_csv, feed_rows, replayed
from testbed.trouble import frozen, step_to

ROWS = feed_rows(9)
SLIP = 5 * len(FIRMS)
WRONG = list(ROWS)
WRONG[SLIP] = ROWS[SLIP] | {name: 10 * ROWS[SLIP][name] for name in ("sales", "stock")}
GIVEN = ("advice", "sales_forecast", "sales_interval", "price_forecast", "belief")


@pytest.fixture
def client(twin):
    before = {run["id"] for run in twin.get("/runs")}
    with Client(twin.url) as opened:
        yield opened
        for run in {run.id for run in opened.runs()} - before:
            opened.delete(run)


def fed(client, rows, model="base-stock", firms=FIRMS):
    run = client.start_feed(firms, model=model, unit_cost=4).id
    client.push(run, rows)
    client.advice(run)
    return run


def saved(folder, rows, name="rows.csv"):
    (folder / name).write_bytes(rows if isinstance(rows, bytes) else as_csv(rows))
    return folder / name


def parts(records, keep):
    return [
        {firm: {k: v for k, v in own.items() if keep(k)} for firm, own in record["firms"].items()}
        for record in records
    ]


@pytest.mark.parametrize("model", ["adaptive", "base-stock"])
def test_after_a_correction_the_advice_is_that_of_a_run_that_had_the_right_row(twin, client, model):
    run, clean = fed(client, WRONG[:24], model), fed(client, ROWS[:24], model)
    before, misled = twin.records(run, 8), client.advice(run)
    assert client.correct(run, ROWS[SLIP]).corrected == 1
    assert client.advice(run) == client.advice(clean) != misled
    assert client.beliefs(run, "a").stock == client.beliefs(clean, "a").stock

    after, right = twin.records(run, 8), twin.records(clean, 8)
    assert parts(after, GIVEN.__contains__) == parts(before, GIVEN.__contains__)
    facts = ("sales", "profit", "production").__contains__
    assert parts(after, facts) == parts(right, facts) != parts(before, facts)
    [made] = client.corrections(run)
    assert (made.old.sales, made.new.sales) == (WRONG[SLIP]["sales"], ROWS[SLIP]["sales"])

    again = client.correct(run, ROWS[SLIP])
    assert (again.corrected, again.repeated, client.run(run).revision) == (0, 1, 1)
    for each in (run, clean):
        assert client.push(each, ROWS).accepted == 3
    assert twin.records(run, 9)[8] == twin.records(clean, 9)[8]


def test_a_correction_is_kept_by_an_export_and_a_fork_made_before_the_firms_relearn(twin, client):
    run, clean = fed(client, WRONG), fed(client, ROWS)
    agent = client.run(run).agents["a"]
    with frozen(twin.services()[agent]["pid"]):
        client.correct(run, ROWS[SLIP])
        assert client.advice(run, wait=0).firms["a"] is None
        with pytest.raises(ApiError, match="not caught up"):
            client.advice(run, wait=0.05)
        export_run(RunLog(twin.redis, run), file := io.BytesIO())
        copies = [import_run(twin.redis, io.BytesIO(file.getvalue()), "corrected").id]
        copies.append(client.fork(run, 9).id)
    for copy in copies:
        assert client.advice(copy) == client.advice(clean)
        assert client.corrections(copy) == client.corrections(run)
        assert twin.records(copy, 9) == twin.records(run, 9)
        assert client.correct(copy, WRONG[SLIP]).corrected == 1


@pytest.mark.parametrize("played", [4, 5, 6])
def test_a_period_is_corrected_whether_or_not_it_has_been_played(twin, client, tmp_path, played):
    run = twin.replay(as_csv(WRONG), model="base-stock", paused=True)
    step_to(twin, run, played)
    client.correct(run, ROWS[SLIP])
    assert client.advice(run).pending == 9 - played
    client.resume(run)
    assert twin.records(run)[played:] == replayed(ROWS, tmp_path, model="base-stock")[played:]


def test_a_finished_run_is_corrected_and_finishes_again(twin, client):
    run, clean = (twin.replay(as_csv(rows), model="base-stock") for rows in (WRONG, ROWS))
    twin.records(run)
    client.correct(run, [ROWS[SLIP]])
    assert client.advice(run) == client.advice(clean)
    assert client.wait(run).kind == "replay"


def test_a_late_row_joins_the_period_that_closed_without_it(twin, client):
    run = fed(client, ROWS[1:])
    client.close_period(run)
    client.advice(run)
    client.correct(run, ROWS[0])
    assert client.advice(run) == client.advice(fed(client, ROWS))
    assert twin.records(run, 9)[0]["firms"]["a"]["sales"] == ROWS[0]["sales"]
    assert client.corrections(run)[0].old is None


@pytest.mark.parametrize(
    ("bad", "status", "cause"),
    [
        ({"period": 50, "firm": "a", "sales": 1}, 409, "no rows yet"),
        ({"period": 2.5, "firm": "a", "sales": 1}, 409, "no period 2.5"),
        ({"period": 2, "firm": "z", "sales": 1}, 422, "not in this run"),
        ({"period": 2, "firm": "a", "price": 1}, 422, "needs its sales"),
        (ROWS[SLIP] | {"sales": 1}, 422, "two rows"),
    ],
)
def test_corrections_are_taken_all_or_none(client, bad, status, cause):
    run = fed(client, WRONG)
    with pytest.raises(ApiError, match=f"row 2: .*{cause}") as raised:
        client.correct(run, [ROWS[SLIP], bad])
    assert (raised.value.status, client.corrections(run)) == (status, [])


def test_advice_straight_after_a_push_is_for_the_next_period_and_names_it(client):
    run = client.start_feed(["Jam"], model="base-stock").id
    for week in range(1, 11):
        client.push(run, {"period": f"2025-W{week:02}", "sales": 100 + week})
        advice = client.advice(run)
        assert (advice.round, advice.period, advice.pending) == (week, f"2025-W{week + 1:02}", 0)
        assert advice.firms["Jam"] == client.beliefs(run, "Jam").next is not None


def test_a_receipt_flags_a_figure_far_outside_the_forecast(client):
    rows = [{"period": n, "sales": 11_500 + 150 * (n % 5), "price": 2} for n in range(16)]
    run = client.start_feed(["Jam"]).id
    assert client.push(run, rows[:15]).warnings == []
    client.advice(run)
    [flag] = client.push(run, rows[15] | {"sales": 115_000}).warnings
    assert (flag.firm, flag.field, flag.value) == ("Jam", "sales", 115_000)
    assert flag.expected == pytest.approx(11_800, rel=0.05)


def test_an_open_period_is_withdrawn_and_those_behind_it_settle(client):
    run = fed(client, [*ROWS[:3], ROWS[3] | {"period": 1.5}, *ROWS[3:6]])
    receipt = client.withdraw(run, 1.5)
    assert (receipt.withdrawn, receipt.settled, receipt.open) == (1, ["2"], [])
    assert client.advice(run) == client.advice(fed(client, ROWS[:6]))
    for period, status in ((1.5, 404), (2, 409)):
        with pytest.raises(ApiError) as raised:
            client.withdraw(run, period)
        assert raised.value.status == status


def test_a_row_dated_decades_ahead_does_not_make_the_true_ones_late(client):
    run = fed(client, [{"period": "2024-01-05", "sales": 5}], firms=["Jam"])
    receipt = client.push(run, {"period": "2142-01-12", "sales": 6})
    assert receipt.settled == [] and "years ahead" in receipt.notes[0]
    assert client.push(run, {"period": "2024-01-12", "sales": 6}).settled == ["2024-01-12"]
    assert client.withdraw(run, "2142-01-12").open == []


def test_next_weeks_file_takes_a_finished_run_further(twin, client, tmp_path):
    rows = [row for row in ROWS if (row["period"], row["firm"]) != (8, "a")]
    run = client.wait(client.replay(saved(tmp_path, ROWS[:18]), model="base-stock")).id
    assert client.add_file(run, tmp_path / "rows.csv").repeated == 18
    assert client.run(run).status == "finished"

    answer = twin.http.post(f"/runs/{run}/observations", content=as_csv(rows[9:]))
    assert answer.status_code == 202, answer.text
    assert (answer.json()["repeated"], answer.json()["settled"]) == (9, ["7", "8", "9"])
    assert twin.records(run, 9) == replayed(rows, tmp_path, model="base-stock")
    assert client.run(run).kind == "live"


def test_a_files_differing_rows_are_offered_as_corrections(client, tmp_path):
    run = client.replay(saved(tmp_path, WRONG[:18]), model="base-stock", unit_cost=4).id
    receipt = client.add_file(run, saved(tmp_path, ROWS))
    [offer] = receipt.differing
    assert (receipt.accepted, offer.held.sales) == (9, WRONG[SLIP]["sales"])
    assert client.corrections(run) == []
    client.correct(run, [offer.row])
    assert client.advice(run) == client.advice(fed(client, ROWS))
    with pytest.raises(ApiError, match=r"no firm.*new.*ignore_firms"):
        client.add_file(run, saved(tmp_path, feed_rows(10, ["a", "new"])))


def test_a_further_file_is_read_as_the_first_one_was(client, tmp_path):
    first = b"date;out;price\n19/01/2024;1.200;2,5\n26/01/2024;1.300;2,5\n"
    run = client.replay(saved(tmp_path, first), sales_column="out", model="static").id
    receipt = client.add_file(run, saved(tmp_path, b"date;out;price\n02/03/2024;1.400;3\n"))
    assert receipt.settled == ["2024-03-02"]
    client.advice(run)
    assert [r.firms["firm"].sales for r in client.rounds(run)] == [1200, 1300, 1400]


def test_order_lines_added_in_two_files_give_the_advice_of_one(client, tmp_path):
    start = date(2025, 3, 3)
    lines = [
        {
            "order": f"A{n}{k}",
            "date": start + timedelta(n),
            "product": product,
            "quantity": k + n % 3,
        }
        for n in range(35)
        for k, product in enumerate(["Jam", "Jam", "Tea"], start=1)
        if product == "Jam" or n < 21
    ]
    options = {"every": "week", "order_lines": True, "price": 2, "model": "base-stock"}
    run = client.replay(saved(tmp_path, lines[:66]), **options).id  # It ends on a Tuesday.
    receipt = client.add_file(run, saved(tmp_path, lines[63:]))
    assert (receipt.settled, receipt.differing) == (["2025-03-31"], [])
    whole = client.replay(saved(tmp_path, lines), **options)
    assert client.advice(run) == client.advice(whole)
    assert client.corrections(run)[0].old.partial


def test_a_file_with_drivers_and_a_push_of_its_plans_and_rows_give_the_same_records(
    twin, client, tmp_path
):
    rows = [
        {"period": n, "sales": 100 + 80 * (n % 3 == 0), "ad": int(n % 3 == 0)} for n in range(9)
    ]
    run = client.start_feed(["firm"], unit_cost=4).id
    for row in rows:
        drivers = {"period": row["period"], "drivers": {"ad": row["ad"]}}
        client.push(run, drivers)
        client.push(run, drivers | {"sales": row["sales"]})
        if row["period"] % 2:  # The next plan then comes after this round's record.
            twin.records(run, row["period"] + 1)
    from_file = twin.replay(as_csv(rows), drivers="ad", unit_cost=4)
    assert twin.records(run, 9) == twin.records(from_file)
    assert twin.records(from_file) == replayed(rows, tmp_path, drivers="ad", unit_cost=4)


def test_a_plan_reaches_the_firms_whether_it_comes_before_or_after_the_period(twin, client):
    rows = [{"period": n, "sales": 100 + 80 * (n % 2), "drivers": {"ad": n % 2}} for n in range(7)]
    plan = {"period": 7, "drivers": {"ad": 1}}
    early, late = (fed(client, batch, firms=["Jam"]) for batch in ([*rows, plan], rows))
    assert client.push(late, plan).planned == 1
    assert client.push(late, plan).repeated == 1
    assert client.advice(late) == client.advice(early)
    outcomes = [
        list(RunLog(twin.redis, run).entries("outcomes", 0, stop=7)) for run in (early, late)
    ]
    assert outcomes[0] == outcomes[1] and '"ahead":[{"period":"7"' in outcomes[0][-1][1]
    assert client.withdraw(late, 7).withdrawn == 1
    assert '"ahead":[]' in RunLog(twin.redis, late).entries_at("outcomes", 0, [6])[0]


def test_a_thinned_series_keeps_its_spikes_and_follows_a_correction(twin, client):
    rows = [{"period": n, "sales": {37: 900, 123: 2}.get(n, 100 + n % 7)} for n in range(200)]
    run = fed(client, rows, "static", ["Jam"])
    series = twin.get(f"/runs/{run}/series", firm="Jam", points=11)
    assert series["rounds"] == [0, 37, 40, 60, 80, 100, 123, 140, 160, 180, 199]
    assert (max(series["sales"]), min(series["sales"])) == (900, 2)
    client.correct(run, {"period": 37, "sales": 100})
    assert twin.get(f"/runs/{run}/series", firm="Jam", points=11)["rounds"][1] == 20


def test_a_run_is_renamed_and_a_step_refuses_a_body(twin, client):
    run = client.start("duopoly", model="static", paused=True)
    assert client.rename(run, "Spring <b>").name == client.run(run).name == "Spring <b>"
    assert "takes no body" in twin.post(f"/runs/{run.id}/step", {"production": 5}, 422)["detail"]
    assert twin.post(f"/runs/{run.id}/step", {})["rounds_done"] == 1
