"""The limits on what is live at once."""

from typing import Any

from firmtwin.core.errors import TooManyRunsError
from firmtwin.core.limits import MAX_LIVE_FIRMS, MAX_LIVE_RUNS, MAX_LIVE_SCENARIO_BYTES
from firmtwin.store import keys
from firmtwin.store.spec import RunSpec


def check_room(client: Any, spec: RunSpec) -> None:
    """Refuse a run that would take the live runs, together, past what the services can hold."""
    if len(live := client.smembers(keys.LIVE_RUNS)) >= MAX_LIVE_RUNS:
        raise TooManyRunsError(
            f"the limit of {MAX_LIVE_RUNS} live runs is reached: delete one, or let one finish"
        )
    with client.pipeline(transaction=False) as pipeline:
        for run in map(keys.RunKeys, live):
            pipeline.hlen(run.profiles).strlen(run.spec)
        sizes = pipeline.execute()
    remedy = "delete a run, or let one finish"
    if (firms := sum(sizes[::2]) + len(spec.firms)) > MAX_LIVE_FIRMS:
        raise TooManyRunsError(
            f"the live runs would have {firms:,} firms, over the limit of {MAX_LIVE_FIRMS:,}: "
            f"{remedy}"
        )
    if sum(sizes[1::2]) + len(spec.model_dump_json()) > MAX_LIVE_SCENARIO_BYTES:
        raise TooManyRunsError(
            "the live runs' scenarios would pass the limit of "
            f"{MAX_LIVE_SCENARIO_BYTES // 2**20} MB: {remedy}"
        )
