"""Planning speed against compiled pymdp, on one thread, and memory at horizon 6.

    python benchmarks/planning.py

Needs the `crosscheck` extra, and Linux. Exits with status 1 if a target is missed.
"""

# ruff: noqa: E402
import os

# Before NumPy and JAX start their thread pools.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import multiprocessing
import re
import statistics
import sys
import time
from pathlib import Path

import numpy as np

from firmtwin.inference import Model, plan

STATES, OUTCOMES, ACTIONS = (11, 2, 2), (11, 7, 4, 2), (7, 1, 2)
PRECISION = 16.0
TARGET_RATIOS = {3: 30, 4: 100}
TARGET_MEGABYTES = 500
REPEATS = 15


def random_arrays(forgetting=(1, 2)):
    """The paper's shape. Every table is dense and random; the factors named forget their past."""
    rng = np.random.default_rng(0)

    def columns(*shape):
        table = rng.random(shape)
        return table / table.sum(axis=0)

    B = [columns(states, states, actions) for states, actions in zip(STATES, ACTIONS, strict=True)]
    for factor in forgetting:
        B[factor][:] = B[factor][:, :1]
    return {
        "A": [columns(outcomes, *STATES) for outcomes in OUTCOMES],
        "B": B,
        "C": [rng.normal(size=outcomes) for outcomes in OUTCOMES],
        "D": [columns(states) for states in STATES],
    }


def compiled_pymdp(arrays, horizon):
    """A call that returns pymdp's posterior over policies, in its default single precision."""
    import jax
    from pymdp import control

    A, B, C, D = ([jax.numpy.asarray(x) for x in arrays[name]] for name in "ABCD")
    policies = control.construct_policies(list(STATES), list(ACTIONS), horizon)
    prior = jax.numpy.full(len(policies), 1 / len(policies))
    dependencies = [[0, 1, 2]] * len(A), [[0], [1], [2]]

    @jax.jit
    def posterior(policies, beliefs, A, B, C, prior):
        return control.update_posterior_policies(
            policies, beliefs, A, B, C, prior, None, None, *dependencies, gamma=PRECISION
        )[0]

    return lambda: posterior(policies, D, A, B, C, prior).block_until_ready()


def compiled_agent(arrays, horizon):
    """The same through pymdp's Agent, which is how most people call it. It is the slower way."""
    import jax
    from pymdp.agent import Agent

    agent = Agent(**arrays, policy_len=horizon, gamma=PRECISION)
    beliefs = [jax.numpy.asarray(belief)[None, None] for belief in arrays["D"]]
    posterior = jax.jit(lambda beliefs: agent.infer_policies(beliefs)[0])
    return lambda: posterior(beliefs).block_until_ready()


def seconds_per_call(call):
    """CPU time of all threads, so that other work on the machine matters little."""
    calls, start = 0, time.process_time()
    while (elapsed := time.process_time() - start) < 0.03:
        call()
        calls += 1
    return elapsed / calls


def compare(arrays, horizon):
    """Print one row, and return the ratios. Turns alternate, so that noise hits both alike."""
    model, theirs = Model(**arrays), compiled_pymdp(arrays, horizon)

    def ours():
        return plan(model, arrays["D"], horizon=horizon, precision=PRECISION)

    def ours_in_full():
        renewed = model.replace(C=[arrays["C"][0], *model.C[1:]])
        return plan(renewed, arrays["D"], horizon=horizon, precision=PRECISION).utility

    found = ours().action_probabilities.ravel()
    difference = np.abs(found - np.asarray(theirs()).reshape(len(found), -1).sum(axis=1)).max()
    if not difference < 1e-4:
        sys.exit(f"the posteriors differ by {difference} at horizon {horizon}")
    calls = compiled_agent(arrays, horizon), theirs, ours, ours_in_full
    for call in calls:
        call()
    turns = [[seconds_per_call(call) * 1e3 for call in calls] for _ in range(REPEATS)]
    agent, slow, fast, full = (statistics.median(times) for times in zip(*turns, strict=True))
    print(
        f"| {horizon} | {len(found) ** horizon:,} | {fast:.3f} | {slow:.2f} ({slow / fast:.0f}x) "
        f"| {agent:.2f} ({agent / fast:.0f}x) | {full:.3f} |"
    )
    return {"Agent": agent / fast, "control": slow / fast}


def horizon_six(forgetting):
    """Seconds, and the peak resident megabytes of the whole process."""
    model, start = Model(**random_arrays(forgetting)), time.process_time()
    plan(model, model.D, horizon=6, precision=PRECISION)
    seconds = time.process_time() - start
    peak = re.search(r"VmHWM:\s+(\d+) kB", Path("/proc/self/status").read_text())
    return seconds, int(peak[1]) * 1024 / 1e6


def report(title, forgetting):
    print(f"\n{title}. Milliseconds a call.")
    print(
        "| horizon | policies | `plan` | pymdp `control` | pymdp `Agent` | new C, `plan`, reasons |"
    )
    ratios = {horizon: compare(random_arrays(forgetting), horizon) for horizon in (2, 3, 4)}
    with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
        seconds, megabytes = fresh_process.apply(horizon_six, [forgetting])
    print(f"horizon 6: {seconds:.2f} s, peak memory of the process {megabytes:.0f} MB")
    return ratios, megabytes


def main():
    ratios, megabytes = report("The paper's shape: two of the three factors forget", (1, 2))
    report("The same shape, but no factor forgets (no target)", ())
    verdicts = {
        f"{target} times `{way}` at horizon {horizon}": ratio >= target
        for horizon, target in TARGET_RATIOS.items()
        for way, ratio in ratios[horizon].items()
    }
    verdicts[f"horizon 6 under {TARGET_MEGABYTES} MB"] = megabytes < TARGET_MEGABYTES
    print()
    for target, met in verdicts.items():
        print(f"{target}: {'met' if met else 'MISSED'}")
    return 0 if all(verdicts.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
