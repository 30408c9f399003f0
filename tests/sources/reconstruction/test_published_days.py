"""Reconstructions of published cases, held against figures from outside."""

import csv
import json
from datetime import date

import numpy as np
import pytest

from offerstream.events import ScedSolved
from offerstream.market import load_rulebook
from offerstream.sources.importers.pglib import read_case
from tests.sources.reconstruction.commands import replayed
from tests.sources.reconstruction.made_up import DAY, made, only


def energy_prices(shared, name, day=DAY):
    """A case's first day by hour and interval, once it has met its load with nothing amiss."""
    path = shared / "data" / "pglib-uc" / f"{name}.json"
    events, _ = made(*read_case(path, day, 1, load_rulebook())[0])
    totals = [sum(each.dispatch_mw.values()) for each in only(events, ScedSolved)]
    demand = json.loads(path.read_text())["demand"][:24]
    assert np.reshape(totals, (24, 12)).mean(axis=1) == pytest.approx(demand, abs=0.5)
    tables = replayed(events, ("decisions", "intervals", "notices"))
    assert {each.accepted for each in tables["decisions"]} == {True}
    assert tables["notices"] == []
    return np.reshape([each.energy_price for each in tables["intervals"]], (24, 12))


@pytest.mark.parametrize(
    "name", ["2015-01-01_lw", "2015-04-01_hw", "2015-07-01_lw", "2015-10-01_hw", "2015-11-02_hw"]
)
def test_a_ferc_day_has_at_most_three_intervals_above_100_dollars(shared, name):
    assert (energy_prices(shared, name) > 100).sum() <= 3


def test_the_rts_gmlc_day_is_near_the_plexos_solution_and_has_few_false_zeros(shared):
    day = date(2020, 7, 6)
    with (shared / "data" / "rts-gmlc" / "PLEXOS_DA_solution_price.csv").open() as file:
        plexos = np.array([float(row[1]) for row in csv.reader(file) if str(day) in row[0]])
    prices = energy_prices(shared, "rts_gmlc_2020-07-06", day)
    assert ((prices <= 0) & (plexos[:, None] > 10)).sum() <= 3
    assert np.abs(prices.mean(axis=1) - plexos).mean() <= 1
