"""Judges what sellers submit and what PJM commits. Each verdict is a row of `decisions`."""
