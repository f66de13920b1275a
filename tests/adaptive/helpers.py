import numpy as np

from firmtwin.firm import FirmProfile, KnownAhead, Outcome
from firmtwin.firm.adaptive import AdaptiveFirm
from firmtwin.inventory import Inventory, Supply, step
from firmtwin.market.scenarios.schema import parse_scenario
from firmtwin.runs.local import LocalTwin
from firmtwin.runs.profiles import scenario_profiles


def monopoly(customers, *, rounds=40, size=1, demand="exact", max_price=45, **settings):
    """One adaptive firm that would like to sell 17.5 x size."""
    schedule = customers if isinstance(customers, dict) else {0: customers}
    market = {
        "max_price": max_price,
        "slope": 1 / size,
        "customers": {round: count * size for round, count in schedule.items()},
        "demand": demand,
    }
    firm = {"name": "a", "model": "adaptive", "unit_cost": 10, "analysis_cost": float(size)}
    firm |= {"capacity": 30 * size, "max_production": 20 * size} | settings
    return parse_scenario({"rounds": rounds, "market": market, "firms": [firm]})


def run(scenario, seed=0):
    """The first firm after the run, and its records."""
    twin, name = LocalTwin(scenario_profiles(scenario, seed)), scenario.firms[0].name
    records = [record.firms[name] for record in twin.simulate(scenario, seed)]
    return twin.firms[name], records


def books(rounds=40, *, cover=4.0, leak=0.0, seed=0):
    """A real firm's rows. `leak` leaves the warehouse each round without being booked."""
    rng, stock, rows = np.random.default_rng(seed), 100 * cover, []
    for _ in range(rounds):
        sales = rng.normal(100, 8)
        production = 100 + leak + 0.2 * (100 * cover - stock) + rng.normal(0, 8)
        stock += production - sales - leak
        price = rng.normal(10, 0.2)
        rows.append({"price": price, "sales": sales, "production": production, "stock": stock})
    return rows


def steady(rounds=30, mean=100, **columns):
    """Whole sales with a noise of 5%, at a price of 4."""
    sales = np.random.default_rng(1).normal(mean, mean / 20, rounds).round()
    return [{"sales": sold, "price": 4.0} | columns for sold in sales.tolist()]


def outcome(round, row):
    given = {"price": None, "sales": None, "rivals_sales": None, "production": None} | row
    return Outcome(round=round, stock_reading=given.pop("stock", None), **given)


def taught(rows, **settings):
    """A real firm that has seen the rows."""
    firm = AdaptiveFirm(FirmProfile(name="firm", model="adaptive", seed=0, **settings))
    for round, row in enumerate(rows):
        firm.learn(outcome(round, row))
    return firm


def last_decision(rows, **settings):
    return taught(rows, **settings).decide(len(rows))


def schedule(rows, periods=1, **settings):
    return taught(rows, **settings).schedule([KnownAhead()] * periods)


def follow(firm, demands, *, counted=True, blocked=()):
    """Make what is advised, except in the blocked rounds. Each round's offer and step."""
    goods, supply, played = Inventory(), Supply.of(firm.beliefs.profile), []
    for round, demand in enumerate(demands):
        made = 0 if round in blocked else firm.decide(round).advice.production
        done = step(goods, supply, made, demand)
        played.append((done.sales + done.stock + done.expired, done))
        goods, stock = done.inventory, done.stock if counted else None
        row = {"price": 4.0, "sales": done.sales, "production": made, "stock": stock}
        firm.learn(outcome(round, row))
    return played


def numbers(value):
    """Every number in a dumped record, in order."""
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [number for part in parts for number in numbers(part)]
    return [value] if isinstance(value, int | float) else []
