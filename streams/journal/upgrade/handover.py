"""Brings the earlier release's stages to one journal position. Pure.

This release's folds may send other messages than the earlier one's did for the same event. So a
message that a shard has already had is known by what it is about, and not by its number.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import msgspec
from msgspec.structs import replace

from offerstream.events import DeadLetter, Event, Record
from offerstream.events.codec import record_key
from offerstream.events.results import DEFAULT_TABLES, TABLES
from offerstream.market.folds.messages import Delivered, Report, ShardInput
from offerstream.market.folds.price import Pricer
from offerstream.market.folds.route import Router
from offerstream.market.folds.shard import Shard
from offerstream.streams.journal.result_topics import UPGRADE_STAGE
from offerstream.streams.journal.upgrade.earlier_records import EarlierRecords
from offerstream.streams.journal.upgrade.earlier_state import EarlierState
from offerstream.streams.setup import Setup
from offerstream.streams.stages.crash_site import at_position
from offerstream.streams.stages.cuts import Snapshot
from offerstream.streams.stages.intake import Intake
from offerstream.streams.stages.outbox import Outbox, no_senders
from offerstream.streams.topics import PUBLISHED, Stage, Write

# The earlier release had no such tables. They must not disagree with an interval that it priced.
_NEW_TABLES = ("hourly_prices", "marginal_shares")
_decode_input = msgspec.msgpack.Decoder(ShardInput).decode
_decode_report = msgspec.msgpack.Decoder(Report).decode


class Handover:
    """Give it the journal from `position` on, until it refuses a message or the journal ends."""

    def __init__(self, setup: Setup, earlier: EarlierState, published: EarlierRecords) -> None:
        def saved(stage: Stage, partition: int = 0) -> bytes | None:
            checkpoint = earlier.checkpoints.get((stage, partition))
            return checkpoint.fold if checkpoint else None

        rules, shards, route = setup.rules, setup.shards, earlier.checkpoints.get(("route", 0))
        self._prefix, self._published = setup.prefix, published
        self._outbox = Outbox(setup.prefix, f"{setup.epoch}.{UPGRADE_STAGE}.0")
        self.position = route.offset if route else 0
        # What became a dead letter stays one, even if this release can read it.
        skipped = {*setup.skipped, *published.dead_letters}
        self._intake = Intake(setup.clock, skipped, route.inlet if route else None)
        if self._intake.held and self._intake.held.position in skipped:
            self._intake.state = replace(self._intake.state, held=None)
        self._router = Router(rules, shards, saved("route"), DEFAULT_TABLES)
        self._shards = [
            Shard(rules, shards, saved("resources", at), TABLES) for at in range(shards)
        ]
        self._pricer = Pricer(rules, shards, saved("price"), TABLES)
        # For each shard: what it has had that the route stage will send again, and how many of
        # its next reports the price stage has had.
        self._had: list[dict[tuple[object, ...], datetime]] = []
        self._reports_had = [max(0, link.received - link.sent) for link in earlier.to_price]
        # The latest market time that the earlier route stage reached after its checkpoint.
        self._reached = published.latest_receipt
        self._deliver_in_flight(earlier)

    def take(self, offset: int, value: bytes | None, appended_ms: int, *, must: bool) -> bool:
        """False, with nothing changed, for a message that the earlier release cannot have folded.

        With `must`, the message is taken in any case.
        """
        before = self._intake.state
        taken = self._intake.take(offset, value, appended_ms)
        if not must and self._is_untouched(offset, before.clock, taken):
            self._intake.state = before
            return False
        for each in taken:
            if isinstance(each, DeadLetter):
                self._outbox.add_dead_letter(each)
            else:
                at_position(offset, self._route, each)
        self.position = offset + 1
        return True

    def unpublished(self) -> Iterator[Write]:
        """The records since the last call whose keys the earlier release did not publish."""
        for write in self._outbox.take_writes():
            if (table := write.topic.removeprefix(f"{self._prefix}.")) in PUBLISHED:
                new = [m for m in write.messages if not self._published.has(table, m[0] or b"")]
                yield write._replace(messages=new)

    def snapshots(self) -> dict[tuple[Stage, int], Snapshot]:
        return {
            ("route", 0): Snapshot(self._router.snapshot(), self._intake.snapshot()),
            **{("resources", at): Snapshot(s.snapshot()) for at, s in enumerate(self._shards)},
            ("price", 0): Snapshot(self._pricer.snapshot()),
        }

    def _deliver_in_flight(self, earlier: EarlierState) -> None:
        for fold in self._shards:  # The earlier price stage kept no registrations.
            self._pricer.register(fold.registrations())
        for link in earlier.to_price:
            for number in range(link.received, link.sent):
                self._price(_decode_report(link.messages[number]))
        for shard, link in enumerate(earlier.to_shards):
            self._had.append({})
            for number, encoded in sorted(link.messages.items()):
                message = _decode_input(encoded)
                if number < link.sent:
                    self._fold(shard, message)
                    continue
                self._reached = max(message.now, self._reached or message.now)
                if number < link.received:
                    self._had[shard][_subject(message)] = message.now

    def _is_untouched(
        self, offset: int, clock: datetime | None, taken: Sequence[Event | DeadLetter]
    ) -> bool:
        if offset <= max(self._published.dead_letters, default=-1):
            return False
        if (reached := self._reached) is None:
            return True
        later = any(not isinstance(each, DeadLetter) and each.receipt > reached for each in taken)
        return later and clock is not None and clock >= reached

    def _route(self, event: Event) -> None:
        routed = self._router.step(event)
        self._record(routed.records)
        for messages in routed.rounds:
            for shard, message in messages.items():
                had = self._had[shard]
                is_past = had and message.now < next(reversed(had.values()))
                if not is_past and _subject(message) not in had:
                    self._fold(shard, message)

    def _fold(self, shard: int, message: ShardInput) -> None:
        outputs = self._shards[shard].step(message)
        self._record(outputs.records)
        for [report] in (each.values() for each in outputs.rounds):
            if self._reports_had[shard]:
                self._reports_had[shard] -= 1
                self._pricer.register(report.registered)
                # The earlier shard wrote these rows itself, and may have died before it did.
                rows = [replace(row, target=report.now, pricing_mw=None) for row in report.rows]
                self._record({"resources": rows})
            else:
                self._price(report)

    def _price(self, report: Report) -> None:
        records = self._pricer.step(report).records
        keys = (record_key(TABLES["intervals"], each) for each in records.get("intervals", ()))
        if any(self._published.has("intervals", key) for key in keys):
            records = {table: rows for table, rows in records.items() if table not in _NEW_TABLES}
        self._record(records)

    def _record(self, records: Mapping[str, Sequence[Record]]) -> None:
        for table, rows in records.items():
            self._outbox.add_records(table, rows, no_senders)


def _subject(message: ShardInput) -> tuple[object, ...]:
    event = message.event.id if isinstance(message, Delivered) else getattr(message, "event", None)
    return type(message), message.now, event, getattr(message, "day", None)
