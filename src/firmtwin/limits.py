"""The stated limits. Input past one is refused before any work is done."""

MAX_FIRMS = 2_000
MAX_ROUNDS = 1_000_000
MAX_NAME_LENGTH = 200
MAX_QUANTITY = 10**12
"""Customers, capacity and production of a simulated market."""
MAX_MONEY = 1e15
MAX_SEED = 2**63 - 1

MAX_LIVE_RUNS = 200
MAX_JSON_BYTES = 8 * 2**20
MAX_JSON_DEPTH = 32
MAX_ROWS_PER_PUSH = 50_000
MAX_OPEN_PERIODS = 10_000
MAX_SET_ASIDE = 10_000
MAX_RECORDS_PER_PAGE = 100_000
