"""Brings the warnings of Faust and aiokafka, which use the standard library, into our log."""

import logging
from time import monotonic

import structlog

from offerstream.cli.terminal import configure_logging

_QUIET_S = 10
# These appear at every start or rebalance, and do not mean that anything is wrong.
_ROUTINE = (
    "Topic creation disabled",
    "Missing sensor state",
    "Heartbeat failed for group",
    "GroupCoordinatorNotAvailableError",
    "is not available during auto-create",
)


class _Bridge(logging.Handler):
    """Logs each kind of warning at most every 10 s. Without a broker, aiokafka repeats them."""

    def __init__(self) -> None:
        super().__init__()
        self._said_at: dict[tuple[str, int], float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        source, text = (record.pathname, record.lineno), record.getMessage()
        if any(each in text for each in _ROUTINE):
            return
        if source not in self._said_at or monotonic() - self._said_at[source] > _QUIET_S:
            self._said_at[source] = monotonic()
            structlog.get_logger().log(record.levelno, text, source=record.name)


def configure_live_logging() -> None:
    configure_logging()
    logging.basicConfig(level=logging.WARNING, handlers=[_Bridge()])
