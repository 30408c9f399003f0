"""Replay of a log in one process."""
