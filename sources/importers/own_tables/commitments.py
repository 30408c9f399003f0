"""The table of commitments, with their awards and releases."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from offerstream.events import ResourceCommitted, ResourceReleased
from offerstream.events.fields import MAX_LIST, MarketName
from offerstream.market.calendar import (
    DAY,
    NEVER,
    day_at,
    eastern,
    hour_of,
    hour_start,
    hours_between,
)
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.own_tables.building import (
    Described,
    Descriptions,
    Numbered,
    built,
)
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.reconstruction.recording import RESULTS_POSTED
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

_FIELDS = columns.plain_fields(ResourceCommitted) | {
    "released": Row.exact_time,
    "award_mw": columns.numbers_in,
    "award_price": columns.numbers_in,
}
LAYOUT = Layout(
    "a table of commitments", tuple(_FIELDS), names=columns.text_fields(_FIELDS), others="refuse"
)
# The latest that a seller may schedule itself, 1.10.9(b).
_SELF_SCHEDULE_NOTICE = timedelta(minutes=65)
_AWARD = ("award_mw", "award_price")


def commitment_rows(
    table: Table, context: Context
) -> Iterator[Numbered[ResourceCommitted] | Numbered[ResourceReleased]]:
    table.require_all("resource", "market", "start")
    readers = _FIELDS | {"resource": context.resources.read}
    commitments = Descriptions(
        "commits this resource from the same time, on other terms; say which came later in `at`"
    )

    def take(row: Row) -> None:
        fields = columns.filled(row, readers, needed=("market", "start"))
        market, start = fields["market"], fields["start"]
        fields.setdefault("at", _usual_time(market, start, fields.get("self_scheduled", False)))
        context.spellings.check(row, "constraint", fields.get("constraint"), among="constraint")
        receipt = fields.get("received", fields["at"])
        commitments.add((fields["resource"], market, start, receipt), row, fields)

    context.for_each_row(table, take)
    context.note_repeats(table, commitments.repeats)
    for events in context.errors.each(commitments.by_key.values(), _events):
        yield from events


def _usual_time(market: MarketName, start: datetime, self_scheduled: bool) -> datetime:
    if market == "day_ahead":
        return eastern(day_at(start) - DAY, RESULTS_POSTED)
    return hour_start(hour_of(start)) - _SELF_SCHEDULE_NOTICE if self_scheduled else start


def _events(
    commitment: Described,
) -> list[Numbered[ResourceCommitted] | Numbered[ResourceReleased]]:
    row, given = commitment.row, commitment.fields
    if given.get("end", NEVER) <= given["start"]:
        raise row.error("end", "this is not after `start`")
    fields = {name: value for name, value in given.items() if name not in ("released", *_AWARD)}
    if any(column in given for column in _AWARD):
        commitment.needs("end", *_AWARD)
        fields["award"] = list(zip(*(_hourly(commitment, each) for each in _AWARD), strict=True))
    made = built(ResourceCommitted, "commitment", row, fields)
    if "released" not in given:
        return [made]
    if given["released"] < made.event.receipt:
        raise row.error("released", "this is before the commitment was made")
    release = {"resource": given["resource"], "commitment": made.event.id, "at": given["released"]}
    release |= {"sender": given["sender"]} if "sender" in given else {}
    return [made, built(ResourceReleased, "release", row, release)]


def _hourly(commitment: Described, column: str) -> list[float]:
    values: list[float] = commitment.fields[column]
    hours = len(hours_between(commitment.fields["start"], commitment.fields["end"]))
    if hours > MAX_LIST:
        raise commitment.row.error("end", f"an award is limited to {MAX_LIST:,} hours")
    if len(values) not in (1, hours):
        cause = f"has {len(values)} values for {hours} hours; give one for each, or one for all"
        raise commitment.row.error(column, cause)
    return values * (hours // len(values))
