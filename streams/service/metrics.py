"""The worker's Prometheus metrics, and its warnings about what the stages found."""

import structlog
from prometheus_client import Counter, Gauge

from offerstream.streams.stages.runner import StageRunner

LAG = Gauge(
    "offerstream_lag_messages",
    "Input messages that a partition of this worker has not processed yet.",
    ["stage", "partition"],
)
SENDER_LAG = Gauge(
    "offerstream_sender_lag_messages",
    "Messages on a sender's topic that are not in the journal yet.",
    ["sender"],
)
OPEN_TRANSACTION = Gauge(
    "offerstream_open_transaction_seconds",
    "For how long an open transaction has held back the journal or a sender's topic.",
    ["topic"],
)
READY = Gauge("offerstream_ready", "1 if /ready answers 200.")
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

_log = structlog.get_logger()


def report_findings(runner: StageRunner, offset: int) -> None:
    """Counts and logs what the runner found in its input up to `offset`."""
    work = runner.work
    if work.refusals[None]:
        _log.warning("set a message aside as a dead letter", at_or_before=offset)
    for code, count in work.refusals.items():
        (_DEAD_LETTERS if code is None else _REJECTIONS.labels(code)).inc(count)
    for leap in work.leaps:
        _log.warning(
            "the market clock leapt, and left intervals stale: they had no SCED case of their own",
            position=leap.position,
            clock_was=leap.since.isoformat(),
            clock_is=leap.to.isoformat(),
            stale_intervals=leap.stale_intervals,
        )
    work.refusals.clear()
    work.leaps.clear()
