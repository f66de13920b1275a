"""The stated limits. Input past one is refused before any work is done."""

MAX_FIRMS = 2_000
MAX_ROUNDS = 1_000_000
MAX_NAME_LENGTH = 200
MAX_MODEL_OPTIONS = 100
MAX_QUANTITY = 10**12
"""Customers, capacity and production of a simulated market."""
MAX_MONEY = 1e15
MIN_FIGURE = 1e-100
"""Apart from 0. The square of a much smaller figure underflows."""
MAX_LEAD_TIME = 104
MAX_SHELF_LIFE = 1_000
"""Rounds. A plan follows the goods of each round on their own, so both bound its work."""
MAX_SEED = 2**63 - 1

MAX_LIVE_RUNS = 200
MAX_LIVE_FIRMS = 5_000
"""Over all live runs: each firm's model takes about 0.3 MB in its agent service."""
MAX_LIVE_SCENARIO_BYTES = 16 * 2**20
"""Over all live runs: the services hold each one's schedules and plans in memory."""
MAX_FIRM_ROUNDS = 10_000_000
"""Firms x rounds of a run in the store."""
MAX_LOOKAHEADS = 16
MAX_EVENT_STREAMS = 200
"""At once and for each token, as are the look-aheads."""

MAX_JSON_BYTES = 8 * 2**20
MAX_JSON_SECONDS = 60
MAX_UPLOAD_SECONDS = 600
MAX_REQUEST_VALUES = 100_000
MAX_PUSH_VALUES = 500_000
MAX_JSON_DEPTH = 32
MAX_ROWS_PER_PUSH = 50_000
MAX_OPEN_PERIODS = 10_000
MAX_OPEN_ROWS = 100_000
MAX_SET_ASIDE = 10_000
MAX_RECORDS_PER_PAGE = 100_000
