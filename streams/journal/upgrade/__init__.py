"""Takes a market over from the release that wrote state format 1.

That release's checkpoints are at different points, and the work that it did after them is already
published. This release would repeat that work with other numbers. So the first worker finishes it
in one process, publishes only the keys that are missing, and saves the state as a new epoch.
"""
