"""Text that is reused must be the text that encoding each row would give."""

import json
from datetime import UTC, date, datetime, timedelta
from random import Random

import msgspec
import pytest

from offerstream.events import Offer, ResourceHour, ResourceInterval
from offerstream.market.row_batches import NO_TARGET, ResourceRows, UniformPrices
from offerstream.replay.json_lines import LineEncoder

NOON = datetime(2026, 7, 15, 16, tzinfo=UTC)
NAMES = ['""', '{"target":"1970-01-01T00:00:00Z"', "two\nlines", "\\", "Žemė", "A", "B", "C"]


def resource_row(rng, name):
    clocks = dict.fromkeys(("soak_ends", "min_run_ends"), rng.choice([None, NO_TARGET]))
    fields = {"target": NO_TARGET, "resource": name, "schedule": rng.choice(NAMES), **clocks}
    return ResourceInterval(
        **dict.fromkeys(ResourceInterval.__struct_fields__) | fields | {"price": rng.random()}
    )


def offer(rng, name):
    return rng.choice([None, Offer(name, "cost", ((1.0, rng.random()),), 1.0)])


TABLES = {
    "resources": (resource_row, lambda target, kept, _: ResourceRows(target, kept)),
    "prices": (lambda _, name: name, UniformPrices),
    "hours": (
        offer,
        lambda _, kept, __: [
            ResourceHour("A", date(2026, 7, 15), 1, one, other, True)
            for one, other in zip(kept, kept[::-1], strict=True)
        ],
    ),
}


@pytest.mark.parametrize(("make", "batch_of"), TABLES.values(), ids=TABLES)
def test_batches_that_share_some_of_their_parts_are_encoded_as_their_rows_are(make, batch_of):
    rng, encoder = Random(1), LineEncoder()
    parts = {name: make(rng, name) for name in NAMES}
    for number in range(300):
        # A part that is replaced is freed, so a new one may get its address.
        parts |= {name: make(rng, name) for name in rng.sample(NAMES, 3)}
        kept = [part for part in parts.values() if rng.random() < 0.8 and number % 50]
        batch = batch_of(NOON + timedelta(minutes=5 * number), kept, rng.choice([-0.5, 31.25]))
        assert encoder.encode(batch) == msgspec.json.Encoder().encode_lines(list(batch))


def test_every_bus_has_the_energy_price_and_no_other_part():
    lines = LineEncoder().encode(UniformPrices(NOON, ["A", "B"], 31.25)).splitlines()
    parts = {"lmp": 31.25, "energy": 31.25, "congestion": 0, "loss": 0}
    assert list(map(json.loads, lines)) == [
        {"target": "2026-07-15T16:00:00Z", "bus": bus, **parts} for bus in "AB"
    ]
