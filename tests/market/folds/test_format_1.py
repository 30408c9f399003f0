"""The folds go on from the snapshots that the released commit writes, wherever they were taken."""

import os
import subprocess
import sys
import tarfile
from io import BytesIO

import msgspec
import pytest

from offerstream.events import encode_event
from offerstream.events.codec import record_key
from offerstream.events.results import TABLES
from offerstream.market import load_rulebook
from offerstream.market.folds.chain import Chain
from tests.conftest import ROOT
from tests.market.credits.market import market
from tests.market.histories import history
from tests.market.log import DAY, Results

RULES = load_rulebook()
# Prints the three folds' snapshots after each event of the log on standard input.
SNAPSHOTS = """
import sys, msgspec
from offerstream.events import decode_event
from offerstream.market import load_rulebook
from offerstream.market.folds.chain import Chain

chain, found = Chain(load_rulebook()), []
for line in sys.stdin.buffer:
    list(chain.step(decode_event(line)))
    folds = chain.router, *chain.shards, chain.pricer
    found.append(msgspec.msgpack.encode([fold.snapshot() for fold in folds]))
sys.stdout.buffer.write(msgspec.msgpack.encode(found))
"""


@pytest.fixture(scope="module")
def snapshots(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    command = ["git", "archive", "b0c4716", "events", "market"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder / "offerstream", filter="data")

    def take(events):
        run = subprocess.run(
            [sys.executable, "-c", SNAPSHOTS],
            input=b"\n".join(map(encode_event, events)),
            env=os.environ | {"PYTHONPATH": str(folder)},
            capture_output=True,
            check=True,
        )
        found = msgspec.msgpack.decode(run.stdout)
        assert b"unreported" not in found[-1], "these are not the released folds"
        return found

    return take


def resumed(snapshot, events):
    chain = Chain(RULES, snapshot=snapshot)
    return Results([*(rows for event in events for rows in chain.step(event)), *chain.finish()])


def test_a_day_is_settled_the_same_from_any_snapshot(snapshots):
    log = market(soak={"time_h": 1, "cost": 70, "profile_mwh": [100]})
    log.commit_day_ahead(start="14:00", end="17:00", award=[[100, 40]] * 3)
    log.commit("15:00", "17:00", end="19:00")
    for hour in range(14, 19):
        log.read(f"{hour}:00", A=100)
        log.read(f"{hour}:32", A=100)
    log.read("19:00", A=0)
    log.tick("20:00")
    events = log.events()
    # The start is 1,000, the soak 7,000, and each further hour 5,600.
    expected = [
        ("day_ahead", 1, 19200, 7200),
        ("balancing", 1, 19200, 0),
        ("balancing", 2, 11200, 5200),
    ]
    for count, snapshot in enumerate(snapshots(events), 1):
        rows = resumed(snapshot, events[count:]).rows("credits")
        assert [(r.market, r.segment, r.offer_cost, r.credit) for r in rows] == expected, count


def test_an_event_from_before_the_snapshot_is_still_known_for_a_repeat(snapshots):
    log, day = market(), {"resource": "A", "day": DAY}
    line = {"name": "LINE", "flow_mw": 1, "limit_mw": 9, "dfax": {"Z": 0.1, "A": 0.2}}
    log.solve("14:00", {"BASE": 500, "A": 100}, constraints=[line])
    log.read("14:00", BASE=500, A=100)
    log.commit("14:00", "15:00")
    log.release("14:00")
    log.tick("14:00")
    for kind, fields in {
        "offer_cancelled": day | {"schedule": "cost"},
        "limits_updated": day | {"hours": [20]},
        "cost_schedule_elected": day,
        "startup_basis_elected": day | {"basis": "cost"},
        "cost_inputs_filed": {"resource": "A"},
        "parameter_limits_set": day | {"source": "exception"},
        "regulation_offered": day
        | {"mw": 1, "capability_price": 1, "performance_price": 1, "mileage": 1},
        "synchronized_reserve_offered": day | {"mw": 1, "price": 1},
        "up_to_congestion_bid": {
            "participant": "P",
            "day": DAY,
            "source": "X",
            "sink": "Y",
            "mw": 1,
            "price": 1,
        },
        "constraint_tested": {"constraint": "LINE", "relief_mw": 1, "supply": []},
        "sced_approved": {"case": "none"},
        "bidding_windows_revised": {"day": DAY},
        "emergency_declared": {"procedure": "voltage_reduction"},
        "emergency_ended": {"procedure": "voltage_reduction"},
    }.items():
        log.add(kind, "14:00", **fields)
    events = log.events()
    assert len(set(map(type, events))) == 21, "every type of event that the release has"
    results = resumed(snapshots(events)[-1], events)
    assert (results.notices(), results.rows("decisions")) == ([], [])


@pytest.mark.parametrize("seed", range(4))
def test_any_history_goes_on_and_gives_each_key_once(snapshots, seed):
    events = history(seed).events()
    for count, snapshot in list(enumerate(snapshots(events), 1))[5::9]:
        results = resumed(snapshot, events[count:])
        assert results.rows("intervals")
        for table in TABLES.values():
            keys = [record_key(table, row) for row in results.tables[table.name]]
            assert len(set(keys)) == len(keys)
