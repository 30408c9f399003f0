"""The explorer's own process. `relay` starts it, and sends it its settings on standard input."""

import asyncio
import gc
import logging
import os
import pickle
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

import structlog

from offerstream.events import InputError
from offerstream.streams.settings import Settings

_NICENESS = 10


def main() -> None:
    settings, descriptor, token = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_the_worker, daemon=True).start()
    # The worker comes first: for the processor, and on Linux if memory runs out.
    os.nice(_NICENESS)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    gc.set_threshold(100_000)  # Looking for cycles among a fleet's objects is slow.
    _configure_logging()
    try:
        asyncio.run(_serve(settings, socket.socket(fileno=descriptor), token))
    except (InputError, OSError) as error:
        structlog.get_logger().error("the explorer cannot go on", cause=str(error))
    except Exception:
        structlog.get_logger().exception("the explorer failed")
    os._exit(1)


async def _serve(settings: Settings, listener: socket.socket, token: str) -> None:
    # Imported late, so that they load at the lower priority.
    from offerstream.analysis.explorer import access, server
    from offerstream.streams.service.explorer.journal_history import JournalHistory

    history = await JournalHistory.opened(settings)
    await server.serve(history, listener, access.guards(listener, token))


def _exit_with_the_worker() -> None:
    """Standard input ends when the worker does, even if the worker is killed."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _configure_logging() -> None:
    """It shares the worker's log, where the worker already reports the broker's faults."""
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(),
        ],
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )


if __name__ == "__main__":
    main()
