"""Garbage collection for the commands that run the folds."""

import gc

# More objects than the state of 12,000 resources has. A server makes cycles, and needs fewer.
FOLDS_ONLY = 5_000_000


def collect_garbage_rarely(new_objects: int = 100_000) -> None:
    """The folds make no cycles, and looking for cycles among a fleet's objects is slow."""
    gc.freeze()
    gc.set_threshold(new_objects)
