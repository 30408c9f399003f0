"""Every acceptance case through the live stages, which restart from checkpoints at each event."""

import json
from collections import defaultdict
from datetime import timedelta
from operator import attrgetter

import pytest

from offerstream.events import ClockTicked, decode_event, encode_event
from offerstream.events.results import TABLES
from offerstream.market import load_rulebook
from offerstream.market.calendar import day_at
from offerstream.streams.journal.result_topics import key_fields, operating_day
from offerstream.streams.setup import Setup
from offerstream.streams.stages.pipeline import Pipeline
from tests.streams.service import replayed


def journal_of(case):
    """The case's events in order, and then ticks that close its last days."""
    events = sorted(map(decode_event, map(json.dumps, case["events"])), key=attrgetter("receipt"))
    end = events[-1].receipt
    return events + [ClockTicked(id=f"end-{h}", at=end + timedelta(hours=h)) for h in (25, 50)]


def published(events, rules):
    """Yields each record's table, key and value, with the days on which the clock then stood."""
    setup = Setup(prefix="p", rules=load_rulebook(rules), clock="event", shards=3, advance=True)
    stored = defaultdict(dict)
    for position, event in enumerate(events):
        pipeline = Pipeline(setup, stored)
        before = pipeline.route.inlet.clock or event.receipt
        writes = list(pipeline.take(position, encode_event(event), 0))
        days = day_at(before), day_at(pipeline.route.inlet.clock)
        for write in writes:
            if (table := write.topic.removeprefix("p.")) in TABLES:
                yield from ((table, key, value, days) for key, value, _ in write.messages)
        for write in pipeline.checkpoints():
            stored[write.topic, write.partition] = {
                key: value for key, value, _ in write.messages if value
            } or stored[write.topic, write.partition]


@pytest.mark.parametrize(
    "group", ["core", "rules", "pricing", "combined", "senders", "tables", "dated"]
)
def test_the_stages_give_the_replays_records_each_on_its_own_day(shared, group):
    paths = sorted((shared / "cases").glob(f"{group}-*.json"))
    assert paths
    for path in paths:
        case = json.loads(path.read_text())
        events, rules = journal_of(case), case.get("rules", "soak-2020")
        live = defaultdict(list)
        for table, key, value, (first, last) in published(events, rules):
            live[table].append(value)
            # `verify --from --to` replays only those days, so it would miss any other record.
            day = operating_day(key_fields(table, json.loads(key)))
            assert first <= day <= last, (path.name, table, key)
        for table, lines in replayed(events, rules, TABLES).items():
            assert sorted(live[table]) == sorted(lines), (path.name, table)
