"""Reads a result topic so that each record comes once, across restarts and rebuilds."""
