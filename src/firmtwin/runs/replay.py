"""A twin on recorded periods, in one process."""

from collections.abc import Iterable, Iterator, Mapping

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_SEED
from firmtwin.feeds.rows import Period
from firmtwin.market.recorded import settle_period
from firmtwin.runs.local import LocalTwin
from firmtwin.runs.profiles import FirmSettings, feed_profile
from firmtwin.runs.records import RoundRecord


def feed_twin(settings: Mapping[str, FirmSettings], seed: int) -> LocalTwin:
    """The firms of a feed, before its first period."""
    if not isinstance(seed, int) or not 0 <= seed <= MAX_SEED:
        raise InputError(f"seed: give a whole number from 0 to {MAX_SEED}")
    return LocalTwin(feed_profile(name, own, seed) for name, own in settings.items())


def replay_periods(twin: LocalTwin, periods: Iterable[Period]) -> Iterator[RoundRecord]:
    """Play a round for each period. The twin then holds its advice for the coming one."""
    profiles = {name: firm.profile for name, firm in twin.firms.items()}
    entered: list[str] = []
    for round, period in enumerate(periods):
        settled = settle_period(round, period, profiles, entered)
        entered = list(settled.settlement.firms)
        yield twin.play(settled)
