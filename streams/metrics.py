"""The worker's Prometheus metrics."""

from prometheus_client import Counter, Gauge

from offerstream.streams.runner import StageRunner

LAG = Gauge(
    "offerstream_lag_messages",
    "Input messages that a partition of this worker has still to fold.",
    ["stage", "partition"],
)
READY = Gauge("offerstream_ready", "1 if this worker has recovered and hears from the broker.")
INTERVAL_AGE = Gauge(
    "offerstream_last_interval_age_seconds",
    "Time since the target time of the latest published interval. NaN before the first.",
)
HELD = Gauge(
    "offerstream_held_events", "1 while an event far ahead of the market clock awaits the next."
)
_REJECTIONS = Counter(
    "offerstream_rejections", "Events that this worker rejected, once for each reason.", ["code"]
)
_DEAD_LETTERS = Counter("offerstream_dead_letters", "Journal messages that this worker set aside.")


def count_refusals(runner: StageRunner) -> None:
    for code, count in runner.refusals.items():
        (_DEAD_LETTERS if code is None else _REJECTIONS.labels(code)).inc(count)
    runner.refusals.clear()
