"""Garbage collection for the commands that run the folds."""

import atexit
import gc

# A replay runs little but the folds, so it can wait for more objects than a large fleet has.
REPLAY_THRESHOLD = 5_000_000


def collect_garbage_rarely(threshold: int = 100_000) -> None:
    """The folds make no cycles, and looking for cycles among a fleet's objects is slow."""
    gc.freeze()
    gc.set_threshold(threshold)
    atexit.register(gc.freeze)  # Python would look several more times as it exits.
