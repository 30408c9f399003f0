"""Whatever decodes as an event, the stages take it: one that raised would stop every restart."""

import os
from contextlib import suppress
from datetime import timedelta
from typing import get_args

import msgspec
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from msgspec import inspect

from offerstream.events import Event, InputError, ResourceRegistered, decode_event, encode_event
from offerstream.market import load_rulebook
from offerstream.market.calendar import day_end, day_start
from offerstream.market.rules.loading import SHIPPED
from offerstream.streams.intake import Intake
from offerstream.streams.pipeline import Pipeline
from offerstream.streams.setup import Setup
from tests.streams.days import DAY, first_hours, simulate, thinned
from tests.streams.service import replayed

OPENING = first_hours(thinned(simulate(4)), 0.5)
# Few names, times and days, so that events meet each other and the state that the opening built.
RESOURCES = [each.resource for each in OPENING if isinstance(each, ResourceRegistered)]
SCHEDULES = sorted({getattr(each, "schedule", None) or "other" for each in OPENING})
NAMES = st.sampled_from([*RESOURCES, "stranger", "\x1b\u2028"])
TIMES = st.one_of(
    st.integers(0, 40).map(lambda n: (day_start(DAY) + timedelta(minutes=5 * n)).isoformat()),
    st.integers(-60, 60).map(lambda n: (day_start(DAY) + timedelta(hours=n)).isoformat()),
    st.sampled_from(["1990-01-01T00:00:00+14:00", "2199-12-31T23:55:00-12:00"]),
)
DAYS = st.sampled_from(["2026-07-15", "2026-07-16", "2026-11-01", "1990-01-01", "2199-12-31"])


def numbers(kind):
    low, high = kind.ge, kind.le
    if isinstance(kind, inspect.IntType):
        return st.integers(low, high) | st.integers(max(low, 0), 26)
    edges = [each for each in (low, high, 0.0, 5e-324, 1.0, 50.0, 1500.0) if low <= each <= high]
    return st.sampled_from(edges) | st.floats(low, high) | st.floats(max(low, 0), min(high, 200))


def objects(kind):
    own = {"id": st.uuids().map(str) | st.just("again"), "schedule": st.sampled_from(SCHEDULES)}
    fields = [each for each in kind.fields if each.name not in ("v", "received")]
    required, optional = (
        {f.name: own.get(f.name, values(f.type)) for f in fields if f.required is wanted}
        for wanted in (True, False)
    )
    tag = {kind.tag_field: st.just(kind.tag)} if kind.tag else {}
    return st.fixed_dictionaries(tag | required, optional=optional)


_BY_KIND = {
    inspect.StrType: lambda _: NAMES,
    inspect.BoolType: lambda _: st.booleans(),
    inspect.NoneType: lambda _: st.none(),
    inspect.DateTimeType: lambda _: TIMES,
    inspect.DateType: lambda _: DAYS,
    inspect.IntType: numbers,
    inspect.FloatType: numbers,
    inspect.StructType: objects,
    inspect.Metadata: lambda kind: values(kind.type),
    inspect.LiteralType: lambda kind: st.sampled_from(kind.values),
    inspect.UnionType: lambda kind: st.one_of(*map(values, kind.types)),
    inspect.TupleType: lambda kind: st.tuples(*map(values, kind.item_types)),
    inspect.VarTupleType: lambda kind: st.lists(values(kind.item_type), max_size=3).map(_rising),
    inspect.DictType: lambda kind: st.dictionaries(NAMES, values(kind.value_type), max_size=4),
}


def values(kind):
    """JSON for any value of a type, read off the type so that no new field is missed."""
    return _BY_KIND[type(kind)](kind)


def _rising(items):
    # Most curves in any other order are rejected at once, and would test little.
    with suppress(TypeError):
        if items and isinstance(items[0], tuple):
            return list(zip(*map(sorted, zip(*items, strict=True)), strict=True))
    return items


MESSAGES = st.one_of(*(values(inspect.type_info(each)) for each in get_args(Event)))


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("OFFERSTREAM_TEST_EXAMPLES", "40")),
    phases=[Phase.generate],  # Shrinking a failure would take many minutes.
    suppress_health_check=list(HealthCheck),
)
@given(rules=st.sampled_from(SHIPPED), messages=st.lists(MESSAGES, min_size=10, max_size=25))
def test_no_well_typed_event_stops_a_stage_or_parts_it_from_the_replay(rules, messages):
    journal = [encode_event(each) for each in OPENING]
    for number, message in enumerate(messages):
        # The journal's own time, so that the stream goes on whatever `at` says.
        received = OPENING[-1].receipt + timedelta(minutes=7 * number)
        journal.append(msgspec.json.encode(message | {"received": received}))
    journal.append(msgspec.json.encode({"type": "clock_ticked", "id": "end", "at": day_end(DAY)}))
    pipeline = Pipeline(Setup(prefix="p", rules=load_rulebook(rules), clock="event", shards=2))
    live = [
        (write.topic.removeprefix("p."), key, value)
        for offset, message in enumerate(journal)
        for write in pipeline.take(offset, message, 0)
        for key, value, _ in write.messages
    ]
    assert list(pipeline.checkpoints())
    assert len(set(live)) == len({each[:2] for each in live})
    for name, lines in replayed(_decodable(journal), rules).items():
        assert sorted(value for table, _, value in live if table == name) == sorted(lines)


def _decodable(journal):
    intake = Intake("event")
    for position, value in enumerate(journal):
        with suppress(InputError):
            decode_event(value)
            yield from intake.take(position, value, 0)
