"""Small markets around one paper firm, whose rival follows a rule and so costs no time."""

import firmtwin
from firmtwin.firm import Outcome
from firmtwin.firm.paper import PaperFirm
from firmtwin.runs.profiles import FirmSettings, feed_profile, scenario_profiles


def scenario(rounds=15, market=None, **own):
    return firmtwin.load_scenario(
        {
            "rounds": rounds,
            "market": {"max_price": 30, "customers": 10} | (market or {}),
            "firms": [
                {"name": "own", "unit_cost": 16} | own,
                {"name": "rival", "unit_cost": 17, "model": "static"},
            ],
        }
    )


def history(seed=100, **settings):
    """The firm's part of each round record."""
    return [record["firms"]["own"] for record in firmtwin.simulate(scenario(**settings), seed)]


def column(records, name):
    return [record[name] if name in record else record["belief"][name] for record in records]


def simulated_firm(**settings):
    return PaperFirm(scenario_profiles(scenario(**settings), 100)[0])


def real_firm(**settings):
    return PaperFirm(feed_profile("own", FirmSettings(model="paper", **settings), 100))


def outcome(round=0, **figures):
    """By default, a round at the Nash equilibrium."""
    usual = {"price": 21, "sales": 5, "rivals_sales": 4, "production": 5, "stock_signal": 0}
    return Outcome(round=round, **usual | figures)


def row(round=0, **figures):
    """A period of a feed that has sales and a price, and whatever else is given."""
    usual = {"price": 2.5, "sales": 20_000, "rivals_sales": 70_000, "production": None}
    return Outcome(round=round, analysis="stock_reading" in figures, **usual | figures)
