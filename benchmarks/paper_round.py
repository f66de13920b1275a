"""What a round of one paper firm costs, as a multiple of the bare river calls in it.

    python benchmarks/paper_round.py

A round is `observe` and `decide`: inference, the price learner, any rebuild, planning and the
reports. The river calls are recorded from that same run and replayed on their own. Building an
ensemble counts as the firm's own cost. The target is a ratio of at most 1.5.
"""

import statistics
import time
from unittest import mock

from river import ensemble
from threadpoolctl import threadpool_limits

from firmtwin import load_scenario
from firmtwin.firm.paper import PaperFirm
from firmtwin.runs.local import LocalTwin
from firmtwin.runs.profiles import scenario_profiles

TARGET = 1.5
REPEATS = 11
CASES = [("duopoly", 25), ("three-firm", 25), ("duopoly", 200)]


def first_firm(name, rounds):
    """The first firm's profile, and the outcomes that it meets."""
    scenario = load_scenario(name).overridden(rounds=rounds)
    profiles = scenario_profiles(scenario, seed=0)
    twin = LocalTwin(profiles)
    model = twin.firms[profiles[0].name].model
    with mock.patch.object(model, "observe", wraps=model.observe) as observe:
        list(twin.simulate(scenario, seed=0))
    return profiles[0], [call.args[0] for call in observe.call_args_list]


def time_rounds(profile, outcomes):
    firm = PaperFirm(profile)
    start = time.process_time()
    for outcome in outcomes:
        firm.observe(outcome)
        firm.decide(outcome.round + 1)
    return time.process_time() - start


def record_river_calls(profile, outcomes):
    calls = []

    def spy(name):
        method = getattr(ensemble.SRPRegressor, name)

        def recorded(model, *arguments):
            calls.append((model, name, arguments))
            return method(model, *arguments)

        return mock.patch.object(ensemble.SRPRegressor, name, recorded)

    with spy("learn_one"), spy("predict_one"):
        time_rounds(profile, outcomes)
    return calls


def time_river(calls):
    untrained = {id(model): model for model, _, _ in calls}
    untrained = {key: model.clone() for key, model in untrained.items()}
    bound = [(getattr(untrained[id(model)], name), arguments) for model, name, arguments in calls]
    start = time.process_time()
    for method, arguments in bound:
        method(*arguments)
    return time.process_time() - start


def main():
    print(f"{'scenario':<12}{'rounds':>7}{'round, ms':>11}{'river, ms':>11}{'ratio':>7}")
    worst = 0
    for name, rounds in CASES:
        profile, outcomes = first_firm(name, rounds)
        calls = record_river_calls(profile, outcomes)
        # Timed in turn, so that both sides meet the same load.
        pairs = [(time_rounds(profile, outcomes), time_river(calls)) for _ in range(REPEATS)]
        ratio = statistics.median(whole / river for whole, river in pairs)
        whole, river = (1000 * statistics.median(ts) / rounds for ts in zip(*pairs, strict=True))
        print(f"{name:<12}{rounds:>7}{whole:>11.2f}{river:>11.2f}{ratio:>7.2f}")
        worst = max(worst, ratio)
    print(f"target {TARGET}: {'met' if worst <= TARGET else 'missed'}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
