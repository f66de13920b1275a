"""Who may do what, over every route of every service."""

import io
import json
import zipfile

import pytest

from firmtwin.store.keys import RunKeys
from tests.safety.guarded import HEALTH, OWN, RIVAL, ROLES, TOKENS, filled, market

SEED, LATER_PRICE, LATER_CUSTOMERS = 918273645, 47.113579, 777123457
RIVAL_COST, RIVAL_STOCK = 13.371246, 54321.75
PRIVATE = [RIVAL, *map(str, (SEED, LATER_PRICE, LATER_CUSTOMERS, RIVAL_COST, RIVAL_STOCK))]


def row(firm, period=1, **figures):
    return {"period": period, "firm": firm, "sales": 10, "price": 2.5, **figures}


@pytest.fixture(scope="module")
def runs(guarded):
    """Runs in each state that has something to give away."""
    scenario = market()
    scenario["market"] = {
        "max_price": {0: 30, 9: LATER_PRICE},
        "customers": {0: 10, 2: LATER_CUSTOMERS},
    }
    scenario["firms"][1]["unit_cost"] = RIVAL_COST
    feed = {"firms": [OWN, {"name": RIVAL, "unit_cost": RIVAL_COST}], "model": "static"}
    made = {
        "finished": guarded.start(scenario=scenario, seed=SEED),
        "failed": guarded.start(scenario=scenario, paused=True),
        "waiting": guarded.start(feed=feed),
        "failing": guarded.start(feed=feed | {"source": "shop"}),
        "foreign": guarded.start(scenario=market([RIVAL])),
    }
    guarded.redis.hset(RunKeys(made["failed"]).state, "error", f"{RIVAL} failed at {RIVAL_COST}")
    rows = [row(OWN), row(RIVAL, stock=RIVAL_STOCK), row(OWN, 2)]
    guarded.post(f"/runs/{made['waiting']}/observations", rows)
    guarded.post(f"/runs/{made['waiting']}/corrections", [row(RIVAL, stock=RIVAL_STOCK, sales=11)])
    guarded.shop.reply = 200, f"period,firm,sales,price\n1,{RIVAL},1,2\n1,{RIVAL},3,4\n".encode()
    guarded.wait(made["failing"], lambda view: RIVAL in (view["feed"]["error"] or ""))
    guarded.wait(made["waiting"], lambda view: view["waiting_for"] == [RIVAL])
    guarded.records(made["finished"])
    fork = {"round": 3, "changes": {"firms": {RIVAL: {"holding_cost": RIVAL_COST}}}}
    made["fork"] = guarded.post(f"/runs/{made['finished']}/forks", fork)["id"]
    game = scenario | {"firms": [firm | {"model": "external"} for firm in scenario["firms"]]}
    made["game"] = guarded.start(scenario=game, seed=SEED)
    holes = f"period,firm,sales,price\n1,{OWN},1,2\n1,{RIVAL},1,2\n2,{OWN},1,2\n3,{RIVAL},1,2\n"
    made["replay"] = guarded.replay(holes, model="static")
    guarded.records(made["replay"])
    yield made
    guarded.shop.reply = 200, b""
    for run in made.values():
        guarded.http.delete(f"/runs/{run}")


def first_events(twin, who, run):
    headers, lines = {"Authorization": f"Bearer {TOKENS[who]}"}, []
    with twin.anybody.stream("GET", f"{twin.url}/runs/{run}/events", headers=headers) as response:
        for line in response.iter_lines():
            lines.append(line)
            if '"waiting_for"' in line:
                break
    return "\n".join(lines)


def text_of(response):
    if not response.content.startswith(b"PK"):
        return response.text
    with zipfile.ZipFile(io.BytesIO(response.content)) as workbook:
        return "".join(workbook.read(name).decode(errors="replace") for name in workbook.namelist())


def all_that_is_shown(twin, routes, who, runs):
    """The text of every answer to a GET, by path."""
    shown = {}
    for role, method, route in routes:
        if method != "GET":
            continue
        for run in runs if "{id}" in route else runs[:1]:
            for firm in (OWN, RIVAL) if "{id}" in route else (OWN,):
                path = f"{filled(route, id=run, firm=firm)}?firm={firm}"
                if route.endswith("/events"):
                    shown[role, path] = first_events(twin, who, run)
                    continue
                if (answer := twin.ask(who, method, path, role)).status_code == 422:
                    answer = twin.ask(who, method, path.partition("?")[0], role)
                shown[role, path] = text_of(answer)
    return shown


def test_the_enumeration_finds_undocumented_routes_and_files(routes):
    for role in ROLES:
        for path in ("/docs", "/openapi.json", "/docs/files/swagger-ui.css", "/metrics"):
            assert (role, "GET", path) in routes
    assert ("market", "POST", "/runs/{id}/observations") in routes
    assert ("orchestrator", "GET", "/") in routes


@pytest.mark.parametrize("authorization", [None, "Bearer wrong"])
def test_only_the_health_checks_answer_without_a_token(guarded, routes, authorization):
    headers = {"Authorization": authorization} if authorization else {}
    unknown = [(role, "GET", path) for role in ROLES for path in ("/nothing", "/healthz/")]
    for role, method, route in routes + unknown:
        response = guarded.ask(None, method, filled(route, id="duopoly"), role, headers)
        assert response.status_code == (200 if route in HEALTH else 401), (role, route)


@pytest.mark.parametrize(
    "authorization",
    [
        "Bearer",
        TOKENS["operator"],
        f"Bearer {TOKENS['operator'][:-1]}",
        f"Bearer {TOKENS['operator']}x",
        f"Basic {TOKENS['operator']}",
        "Basic Og==",
        b"Bearer \xe9",
        b"Basic \xe9",
    ],
)
def test_a_near_miss_is_no_token(guarded, authorization):
    response = guarded.ask(None, "GET", "/runs", headers={"Authorization": authorization})
    assert response.status_code == 401
    assert response.headers["www-authenticate"].startswith("Basic")


def test_a_browser_gives_the_token_as_its_password(guarded):
    assert guarded.ask(None, "GET", "/docs", auth=("anyone", TOKENS["reader"])).status_code == 200


@pytest.mark.parametrize("who", ["reader", OWN])
def test_only_the_operator_changes_what_is_not_ones_own(guarded, routes, runs, who):
    for role, method, route in routes:
        if method in ("GET", "HEAD") or route.endswith("/lookahead"):
            continue
        path, request = filled(route, id=runs["waiting"], firm=RIVAL, name="agent-1"), {"json": {}}
        if route.endswith("/files"):
            request = {"content": f"period,firm,sales\n2,{RIVAL},1\n"}
        elif method == "DELETE":
            request = {"params": {"period": 2, "firm": RIVAL}}
        elif route.endswith(("/observations", "/corrections")):
            request = {"json": [row(RIVAL, 2)]}
        assert guarded.ask(who, method, path, role, **request).status_code == 403, (role, route)


def test_a_reader_sees_everything_and_a_firm_nothing_private(guarded, routes, runs):
    ids = list(runs.values())
    everything = "".join(all_that_is_shown(guarded, routes, "reader", ids).values())
    assert [text for text in PRIVATE if text not in everything] == []
    for where, shown in all_that_is_shown(guarded, routes, OWN, ids).items():
        assert [text for text in PRIVATE if text in shown] == [], where


def test_a_firm_sees_its_own_records_whole_and_not_the_customers(guarded, runs):
    path = f"/runs/{runs['finished']}/rounds"
    expected = [
        record | {"customers": None, "firms": {OWN: record["firms"][OWN]}}
        for record in guarded.get(path)
    ]
    assert guarded.ask(OWN, "GET", path).json() == expected
    events = first_events(guarded, OWN, runs["finished"]).splitlines()
    assert [json.loads(line[6:]) for line in events if line.startswith("data:")][:3] == expected
    assert len(guarded.ask(OWN, "GET", f"{path}.csv").text.splitlines()) == 1 + 3


def test_a_refusal_tells_a_firm_nothing_of_what_exists(guarded, routes, runs):
    for role, method, route in routes:
        if "{firm" in route:
            paths = (filled(route, id=runs["finished"], firm=firm) for firm in (RIVAL, "nobody"))
            answers = [guarded.ask(OWN, method, path, role) for path in paths]
            assert [answer.status_code for answer in answers] == [403, 403]
            assert answers[0].text == answers[1].text
    foreign, absent = (guarded.ask(OWN, "GET", f"/runs/{id}") for id in (runs["foreign"], "none"))
    assert foreign.status_code == 404
    assert foreign.text.replace(runs["foreign"], "none") == absent.text


@pytest.mark.parametrize("role", ["orchestrator", "market"])
def test_a_firm_pushes_only_its_own_rows(guarded, runs, role):
    def push(*rows):
        return guarded.ask(OWN, "POST", f"/runs/{runs['waiting']}/observations", role, json=rows)

    assert push(row(OWN, 3)).status_code == 202
    # A conflict would quote the figure that is held, and an unknown firm would list the known.
    for stranger in (row(RIVAL, stock=1), row("nobody"), row(f" {RIVAL}")):
        response = push(row(OWN, 4), stranger)
        assert response.status_code == 403
        assert not any(text in response.text for text in PRIVATE)
    assert "4" not in guarded.get(f"/runs/{runs['waiting']}")["feed"]["open_periods"]


def test_a_firm_looks_ahead_on_its_own_beliefs(guarded, runs):
    path = f"/runs/{runs['finished']}/firms/{OWN}/lookahead"
    response = guarded.ask(OWN, "POST", path, json={"horizon": 9, "futures": 10})
    assert response.status_code == 200
    assert not any(text in response.text for text in PRIVATE)


def test_a_what_if_tells_a_firm_nothing_of_a_rival(guarded, runs):
    for run in (runs["waiting"], runs["replay"], runs["finished"]):
        for change in ("demand", "nobody.price", "nobody.sales"):
            path, what_if = f"/runs/{run}/firms/{OWN}/lookahead", {change: "-10%"}
            looked = guarded.ask(OWN, "POST", path, json={"futures": 10, "what_if": what_if})
            planned = guarded.ask(OWN, "GET", f"/runs/{run}/plan?what_if={change}=-10%25")
            for answer in (looked, planned):
                assert answer.status_code < 500
                assert not any(text in answer.text for text in PRIVATE), answer.text


def test_a_firms_token_plays_its_own_external_firm(guarded, runs):
    def decide(who, firm):
        path, body = f"/runs/{runs['game']}/firms/{firm}/decision", {"round": 0, "production": 1}
        return guarded.ask(who, "POST", path, json=body).status_code

    assert [decide(OWN, RIVAL), decide("reader", OWN), decide(OWN, OWN)] == [403, 403, 202]
    assert guarded.ask(OWN, "GET", f"/runs/{runs['game']}/players").json() == [OWN]
