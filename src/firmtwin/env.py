"""A scenario as a PettingZoo environment, whose agents are its `external` firms."""

import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_SEED
from firmtwin.core.randomness import derive_seed
from firmtwin.core.wording import listed, quoted
from firmtwin.firm import Advice, Decision, Outcome
from firmtwin.firm.registry import EXTERNAL
from firmtwin.market.scenarios import ScenarioLike, load_scenario
from firmtwin.runs.local import LocalTwin
from firmtwin.runs.profiles import scenario_profiles
from firmtwin.runs.records import RoundRecord

try:
    from gymnasium import spaces
    from pettingzoo import ParallelEnv
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("firmtwin.env needs PettingZoo: install firmtwin[env]") from error

__all__ = ["OBSERVED", "MarketEnv", "parallel_env"]

OBSERVED = (
    "round",
    "price",
    "sales",
    "rivals_sales",
    "production",
    "stock_signal",
    "stock_reading",
)
"""An observation: the round to decide, then the firm's last outcome. -1 is unobserved."""

_Observations = dict[str, NDArray[np.float64]]
_Infos = dict[str, dict[str, Any]]


class MarketEnv(ParallelEnv):  # type: ignore[misc]
    """Each step is a round. An action is a production, and the reward is the round's profit.

    With `analysis=True` an action is (production, 0 or 1), where 1 pays for a count of the stock.
    """

    metadata = {"name": "firmtwin_market_v0", "render_modes": []}
    render_mode = None

    def __init__(self, scenario: ScenarioLike, analysis: bool = False) -> None:
        self.scenario = load_scenario(scenario)
        self.record: RoundRecord | None = None
        """The last round, with every firm's true figures. It is for study, not for the players."""
        players = [firm for firm in self.scenario.firms if firm.model == EXTERNAL]
        if not players:
            raise InputError(f'the scenario has no firm with model = "{EXTERNAL}"')
        self.possible_agents = [firm.name for firm in players]
        self.agents: list[str] = []
        self.action_spaces: dict[str, spaces.Space[Any]] = {
            firm.name: spaces.MultiDiscrete([int(firm.max_production) + 1, 2])
            if analysis
            else spaces.Discrete(int(firm.max_production) + 1)
            for firm in players
        }
        self.observation_spaces = {
            name: spaces.Box(-1, np.finfo(np.float64).max, (len(OBSERVED),), np.float64)
            for name in self.possible_agents
        }
        self._seed = secrets.randbelow(MAX_SEED)

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[_Observations, _Infos]:
        """Begin a run. A seed gives the market of `firmtwin run --seed`; none gives a new one."""
        self._seed = derive_seed(self._seed, "episode") if seed is None else int(seed)
        self._twin = LocalTwin(scenario_profiles(self.scenario, self._seed))
        self._round, self.record = 0, None
        self.agents = list(self.possible_agents)
        return {name: _observation(None) for name in self.agents}, {n: {} for n in self.agents}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[_Observations, dict[str, float], dict[str, bool], dict[str, bool], _Infos]:
        """Play a round. After the scenario's last one, every agent is truncated."""
        agents = self.agents
        if not agents:
            raise InputError("no run is under way: call reset()")
        if set(actions) != set(agents):
            raise InputError(f"give one action for each of {listed(agents)}")
        for name, advice in {name: self._advice(name, actions[name]) for name in agents}.items():
            self._twin.firms[name].decision = Decision(advice=advice)
        settled = self._twin.settle(self.scenario, self._seed, self._round)
        self.record = record = self._twin.play(settled)
        self._round += 1
        is_over = self._round == self.scenario.rounds
        self.agents = [] if is_over else agents
        return (
            {name: _observation(settled.outcomes[name]) for name in agents},
            {name: float(record.firms[name].profit or 0.0) for name in agents},
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, is_over),
            {name: settled.outcomes[name].model_dump(mode="json") for name in agents},
        )

    def _advice(self, agent: str, action: Any) -> Advice:
        space = self.action_spaces[agent]
        given = np.asarray(action)
        is_whole = given.dtype.kind in "iubf" and bool(np.all(np.abs(given) < 2**62))
        if not (is_whole and np.all(given % 1 == 0) and space.contains(given.astype(np.int64))):
            raise InputError(f"firm {quoted(agent)}: {quoted(action)} is not in {space}")
        production, *analysis = map(int, given.ravel())
        return Advice(production=production, analysis=any(analysis))


def _observation(outcome: Outcome | None) -> NDArray[np.float64]:
    figures = [getattr(outcome, name, None) for name in OBSERVED[1:]]
    coming = 0 if outcome is None else outcome.round + 1
    return np.array([coming, *(-1 if figure is None else figure for figure in figures)], float)


def parallel_env(scenario: ScenarioLike, analysis: bool = False) -> MarketEnv:
    """A parallel environment on a shipped name, a file or a mapping.

    >>> firm = {"unit_cost": 10, "max_production": 90, "capacity": 90}
    >>> env = parallel_env({
    ...     "market": {"max_price": 100, "customers": 200},
    ...     "firms": [firm | {"name": "me", "model": "external"},
    ...               firm | {"name": "rival", "model": "best-reply"}],
    ... })
    >>> _ = env.reset(seed=0)
    >>> [env.step({"me": 44})[1]["me"] for _ in range(2)]  # The rival gives way.
    [704.0, 1012.0]
    """
    return MarketEnv(scenario, analysis)
