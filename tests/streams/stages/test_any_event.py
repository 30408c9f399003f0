"""Whatever decodes as an event, the stages take it: one that raised would stop every restart."""

import os
from contextlib import suppress
from datetime import timedelta
from typing import get_args

import msgspec
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from msgspec import inspect

from offerstream.events import Event, InputError, ResourceRegistered, decode_event, encode_event
from offerstream.events.results import TABLES
from offerstream.market import load_rulebook
from offerstream.market.calendar import day_end, day_start
from offerstream.market.rules.loading import SHIPPED
from offerstream.streams.merge.stamping import Submission, stamped
from offerstream.streams.setup import Setup
from offerstream.streams.stages.intake import Intake
from offerstream.streams.stages.pipeline import Pipeline
from offerstream.streams.stages.provenance import Merged
from offerstream.streams.topics import RESOURCE_STATES
from tests.streams.days import DAY, first_hours, simulate, thinned
from tests.streams.service import replayed

OPENING = first_hours(thinned(simulate(4)), 0.5)
# Few names, times and days, so that events meet each other and the state that the opening built.
UNITS = [each for each in OPENING if isinstance(each, ResourceRegistered)]
RESOURCES = [each.resource for each in UNITS]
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
    own["rules"] = st.sampled_from([*SHIPPED, "stranger"])
    fields = [each for each in kind.fields if each.name not in ("v", "received")]
    required, optional = (
        {f.name: own.get(f.name, values(f.type)) for f in fields if f.required is wanted}
        for wanted in (True, False)
    )
    tag = {kind.tag_field: st.just(kind.tag)} if kind.tag else {}
    return st.fixed_dictionaries(tag | required, optional=optional)


SENDERS = st.sampled_from(["operator", "stranger", *sorted({each.supplier for each in UNITS})])
# The values in `rules_changed` may be any JSON. Real keys get past the check of the key.
ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-5, 100)
    | st.floats(-1e3, 1e300)
    | NAMES
    | st.just(10**30),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(NAMES, inner, max_size=2),
    max_leaves=4,
)
RULE_KEYS = st.sampled_from(sorted(load_rulebook().sections))


def mappings(kind):
    keys = RULE_KEYS | NAMES if isinstance(kind.value_type, inspect.AnyType) else NAMES
    return st.dictionaries(keys, values(kind.value_type), max_size=4)


_BY_KIND = {
    inspect.AnyType: lambda _: ANYTHING,
    inspect.StrType: lambda kind: SENDERS if kind.pattern else NAMES,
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
    inspect.DictType: mappings,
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
    pipeline = Pipeline(
        Setup(prefix="p", rules=load_rulebook(rules), clock="event", shards=2, advance=True)
    )
    live = [
        (write.topic.removeprefix("p."), key, value)
        for offset, message in enumerate(journal)
        for write in pipeline.take(offset, message, 0)
        for key, value, _ in write.messages
        if not write.topic.endswith(RESOURCE_STATES)
    ]
    assert list(pipeline.checkpoints())
    assert len(set(live)) == len({each[:2] for each in live})
    for name, lines in replayed(_decodable(journal), rules, TABLES).items():
        assert sorted(value for table, _, value in live if table == name) == sorted(lines)


def _decodable(journal):
    intake = Intake("event")
    for position, value in enumerate(journal):
        with suppress(InputError):
            decode_event(value)
            yield from intake.take(position, value, 0)


@pytest.mark.parametrize("value", ["1" + "0" * 30, "[" * 900 + "]" * 900, "1e308", '{"b":1,"a":2}'])
def test_a_seller_cannot_stop_the_stages_with_an_odd_value_in_a_change_of_rules(value):
    pipeline = Pipeline(Setup(prefix="p", rules=load_rulebook(), clock="wall", shards=1))
    event = '{"type":"rules_changed","id":"r","at":"2026-07-15T00:00:00Z","day":"2026-08-01",'
    source = Merged(sender="elm", offset=0, appended_ms=1_784_000_000_000)
    message = f'{event}"set":{{"pricing.stale_limit_h":{value}}}}}'.encode()
    _, merged, header = stamped(Submission(source, message, broker_stamped=True), "wall")
    written = {write.topic for write in pipeline.take(0, merged, source.appended_ms, header)}
    assert "p.out.elm" in written
