"""Rulebooks: every threshold, deadline and switch, with its section."""
