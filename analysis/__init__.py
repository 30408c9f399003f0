"""Answering questions about a log: explain, diff, check, position, the report and the explorer."""
