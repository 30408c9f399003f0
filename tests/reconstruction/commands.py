"""Runs the command, and replays a log in this process."""

import os
import subprocess
import sys
from collections import defaultdict

from offerstream.market import load_rulebook
from offerstream.market.folds.chain import Chain


def offerstream(*arguments, **environment):
    command = [sys.executable, "-m", "offerstream.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def replayed(events):
    """Every table's rows, by its name."""
    chain, tables = Chain(load_rulebook("soak-2020")), defaultdict(list)
    for event in events:
        for table, rows in chain.step(event):
            tables[table] += rows
    for table, rows in chain.finish():
        tables[table] += rows
    return tables
