"""Reads logs in order of receipt, one Operating Day at a time, without loading them."""
