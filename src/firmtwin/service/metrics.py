"""Prometheus metrics. No label holds a run or a firm, so their number is fixed."""

from prometheus_client import Counter, Gauge, Histogram

_SECONDS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 60)

ROUND_SECONDS = Histogram(
    "firmtwin_round_seconds", "From a round's tick to its record (orchestrator)", buckets=_SECONDS
)
ROUND_LAG_SECONDS = Histogram(
    "firmtwin_round_lag_seconds", "How late a paced round began (orchestrator)", buckets=_SECONDS
)
FEED_LAG = Gauge("firmtwin_feed_lag_rounds", "Complete periods not yet recorded (orchestrator)")
PRICE_FORECAST_ERROR = Histogram(
    "firmtwin_price_forecast_error",
    "|forecast - price| / |price|, per firm and round (orchestrator)",
    buckets=(0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1),
)
MISSED_DEADLINES = Counter("firmtwin_missed_deadlines", "Decisions not in time (orchestrator)")
MODEL_SECONDS = Histogram(
    "firmtwin_model_seconds", "One firm's learning and deciding (agent)", buckets=_SECONDS
)
REPLAYED_ROUNDS = Counter("firmtwin_replayed_rounds", "Outcomes taken from the log (agent)")
SOURCE_FAILURES = Counter("firmtwin_source_failures", "Failed reads of a source (market)")
INBOX_BACKLOG = Gauge("firmtwin_inbox_backlog", "Messages waiting for this service")
RESTARTS = Gauge("firmtwin_restarts", "Processes that held this service's name before this one")
