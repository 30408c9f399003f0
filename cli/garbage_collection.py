"""Garbage collection for the commands that run the folds."""

import gc


def collect_garbage_rarely() -> None:
    """The folds make no cycles, and looking for cycles among a fleet's objects is slow."""
    gc.freeze()
    gc.set_threshold(100_000)
