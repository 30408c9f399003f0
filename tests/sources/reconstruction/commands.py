"""Runs the command, and replays a log in this process."""

import os
import subprocess
import sys
from collections import defaultdict

from offerstream.events.results import DEFAULT_TABLES
from offerstream.market import load_rulebook
from offerstream.replay.runner import replay_events


def offerstream(*arguments, **environment):
    command = [sys.executable, "-m", "offerstream.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def replayed(events, wanted=DEFAULT_TABLES):
    """Every table's rows, by its name."""
    tables = defaultdict(list)
    for table, rows in replay_events(events, load_rulebook(), tables=wanted):
        tables[table] += rows
    return tables
