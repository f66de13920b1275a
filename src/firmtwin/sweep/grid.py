"""The grid of a sweep: one checked scenario for each combination of settings."""

import copy
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.market.scenarios.schema import Scenario, parse_scenario
from firmtwin.sweep.settings import FIRM_COUNT_KEYS, Setting, Target, find_target, parse_setting

MAX_POINTS = 10_000
MAX_FIRMS_IN_GRID = 100_000


@dataclass(frozen=True)
class Point:
    settings: dict[str, str]
    """The text of each key's value here."""
    scenario: Scenario

    @property
    def label(self) -> str:
        return _label(self.settings)


def build_grid(
    base: Scenario, settings: Iterable[str] = (), *, scale_market: bool = False
) -> list[Point]:
    """Every combination of `KEY=V1,V2` settings; the last key changes fastest.

    With `scale_market`, the market grows with the setting `firms`; see `scaled_market`.
    """
    parsed = [parse_setting(text) for text in settings]
    _check_grid(base, parsed, scale_market)
    points = []
    for texts in itertools.product(*(setting.values for setting in parsed)):
        chosen = {setting.key: text for setting, text in zip(parsed, texts, strict=True)}
        values = {setting.key: setting.values[chosen[setting.key]] for setting in parsed}
        try:
            points.append(Point(chosen, _changed(base, values, scale_market)))
        except InputError as error:
            raise InputError(f"with {_label(chosen)[:300]}: {error}") from None
    return points


def scaled_market(scenario: Scenario, factor: float) -> Scenario:
    """`factor` copies of the market side by side: the same price at the same sales per copy."""
    data = scenario.model_dump()
    market = data["market"]
    market["slope"] = {start: slope / factor for start, slope in market["slope"].items()}
    for start, customers in market["customers"].items():
        scaled = customers * factor
        market["customers"][start] = scaled if market["demand"] == "poisson" else round(scaled)
    return parse_scenario(data)


def _label(settings: dict[str, str]) -> str:
    return ", ".join(f"{key}={text}" for key, text in settings.items()) or "the scenario as given"


def _check_grid(base: Scenario, settings: list[Setting], scale_market: bool) -> None:
    keys = ["firms" if s.key in FIRM_COUNT_KEYS else s.key for s in settings]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"--set {repeated[0][:80]} is given twice; list its values in one --set")
    if scale_market and "firms" not in keys:
        raise InputError("--scale-market needs a number of firms, as in --set firms=2,5,10")
    counts = [len(base.firms)]
    if "firms" in keys:
        counts = list(settings[keys.index("firms")].values.values())
        if not all(type(count) is int and 1 <= count <= MAX_FIRMS for count in counts):
            raise InputError(f"--set firms: give whole numbers from 1 to {MAX_FIRMS}")
    points = math.prod(len(setting.values) for setting in settings)
    if points > MAX_POINTS:
        raise InputError(f"the grid has {points:,} points; the limit is {MAX_POINTS:,}")
    if (firms := points * sum(counts) // len(counts)) > MAX_FIRMS_IN_GRID:
        raise InputError(f"the grid holds {firms:,} firms; the limit is {MAX_FIRMS_IN_GRID:,}")


def _changed(base: Scenario, values: dict[str, Any], scale_market: bool) -> Scenario:
    data = base.model_dump()
    for key in FIRM_COUNT_KEYS:
        if key in values:
            data["firms"] = _resized(data["firms"], values.pop(key))
    names = [firm["name"] for firm in data["firms"]]
    keys: dict[Target, str] = {}
    for key in values:
        if (other := keys.setdefault(find_target(key, names), key)) != key:
            raise InputError(f"{other} and {key} are the same key")
    # The narrower key wins, whatever the order in which they were given.
    changes = {
        target: values[keys[target]]
        for target in sorted(keys, key=lambda target: (target.firm != "*", len(target.path)))
    }
    for target, value in changes.items():
        if target.firm is None:
            _assign(data, target.path, value)
    for position, firm in enumerate(data["firms"]):
        own = [(t.path, value) for t, value in changes.items() if t.firm in ("*", position)]
        if dict(own).get(("model",), firm["model"]) != firm["model"]:
            firm["options"] = {}  # They were the old model's.
        for path, value in own:
            _assign(firm, path, value)
    scenario = parse_scenario(data)
    return scaled_market(scenario, len(names) / len(base.firms)) if scale_market else scenario


def _assign(table: dict[Any, Any], path: tuple[str | int, ...], value: Any) -> None:
    for step in path[:-1]:
        if not isinstance(table[step], dict):
            table[step] = {0: table[step]}  # A number is a schedule from round 0.
        table = table[step]
    table[path[-1]] = copy.deepcopy(value)


def _resized(firms: list[dict[str, Any]], count: int) -> list[dict[str, Any]]:
    """The first `count` firms; past the last, copies of them in turn under new names."""
    taken = {firm["name"] for firm in firms}
    numbered = (f"firm-{number}" for number in itertools.count(len(firms) + 1))
    free_names = (name for name in numbered if name not in taken)
    copies = [
        copy.deepcopy(firms[position % len(firms)]) | {"name": next(free_names)}
        for position in range(len(firms), count)
    ]
    return firms[:count] + copies
