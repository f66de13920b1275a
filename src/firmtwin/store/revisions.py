"""Replaces sealed periods, with all that was derived from them, and has the firms learn again.

The outcomes and the facts in the records are settled afresh. Advice, forecasts and beliefs of
rounds that have been played stay as they were given. The new revision makes each firm's decision
for the coming round void, so its agent replays the outcomes and decides again.
"""

import time
from collections.abc import Mapping
from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.feeds.rows import Period
from firmtwin.market.recorded import settle_period
from firmtwin.market.settlement import Settlement
from firmtwin.runs.records import FirmRecord, RoundRecord
from firmtwin.store import keys
from firmtwin.store.capacity import check_room
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState
from firmtwin.store.transaction import Transaction

MAX_REVISED = 100_000
"""Periods x firms of one atomic step, during which the store answers nobody else."""


def revise_periods(
    log: RunLog, transaction: Transaction, state: RunState, periods: Mapping[int, Period]
) -> None:
    """Add to the transaction the replacement of these rounds' periods."""
    profiles = {profile.name: profile for profile in log.profiles()}
    if len(periods) * len(profiles) > MAX_REVISED:
        raise InputError(
            f"with {len(profiles):,} firms, one request corrects at most "
            f"{MAX_REVISED // len(profiles):,} periods: send several"
        )
    if max(periods) >= state.committed:  # The services are about to play it.
        transaction.expect(log.keys.state, "committed", state.committed)
        transaction.expect(log.keys.state, "settled", state.settled)
    for round, period in periods.items():
        log.revise(transaction, "periods", None, round, period)
        if round >= state.settled:
            continue
        record = log.read_one(RoundRecord, "records", round=round)
        entered = (record or log.settlement()).firms
        settlement, outcomes = settle_period(round, period, profiles, entered)
        for firm, name in enumerate(profiles):
            log.revise(transaction, "outcomes", firm, round, outcomes[name])
        if record is None:
            transaction.do("SET", log.keys.settlement, settlement.model_dump_json())
        elif (corrected := _with_facts(record, settlement)) != record:
            log.revise(transaction, "records", None, round, corrected)
    reopen(log, transaction, state, corrected=[*state.corrected, min(periods)])


def reopen(log: RunLog, transaction: Transaction, state: RunState, **fields: Any) -> None:
    """Change the state, and put the run back to work if it has finished or is just finishing."""
    if state.finished:
        check_room(log.client, log.spec)
        fields["hosts"] = []  # Its agents may have gone since.
    if not state.error:
        transaction.do("SADD", keys.LIVE_RUNS, log.id)
    log.change(transaction, state, finished=False, moved_at=time.time(), **fields)


def _with_facts(record: RoundRecord, settlement: Settlement) -> RoundRecord:
    firms = {
        name: record.firms[name].model_copy(update=vars(books))
        if name in record.firms
        else FirmRecord(**vars(books), advice=None, belief=None)
        for name, books in settlement.firms.items()
    }
    return record.model_copy(update={"price": settlement.price, "firms": firms})
