"""Garbage collection for the commands that run the folds."""

import atexit
import gc

# For a command that runs little but the folds. The state of 12,000 resources is fewer objects.
REPLAY_THRESHOLD = 5_000_000


def collect_garbage_rarely(threshold: int = 100_000) -> None:
    """The folds make no cycles, and looking for cycles among a fleet's objects is slow."""
    gc.freeze()
    gc.set_threshold(threshold)
    atexit.register(gc.freeze)  # Python would look several more times as it exits.
