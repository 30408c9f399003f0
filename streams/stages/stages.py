"""The three stages: what each does with one input message. They do no I/O."""

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date, datetime
from typing import Any, Generic, NamedTuple, TypeVar

import msgspec

from offerstream.events import DeadLetter, Decision, Event
from offerstream.events.results import DEFAULT_TABLES, TABLES
from offerstream.market.calendar import DAY, day_at
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.messages import Report, ShardInput
from offerstream.market.folds.price import Pricer
from offerstream.market.folds.route import Router
from offerstream.market.folds.shard import Shard
from offerstream.streams.setup import Setup
from offerstream.streams.stages.crash_site import at_position
from offerstream.streams.stages.cuts import Cut, Snapshot, snapshot_write
from offerstream.streams.stages.intake import Intake, IntakeState
from offerstream.streams.stages.links import Receiver
from offerstream.streams.stages.outbox import Outbox, no_senders
from offerstream.streams.stages.resource_states import ResourceStates
from offerstream.streams.topics import Stage, Write

_Body = TypeVar("_Body")
_pack = msgspec.msgpack.Encoder().encode


class Envelope(msgspec.Struct, Generic[_Body], frozen=True, array_like=True):
    """What crosses a link: a fold's message or a cut, and the journal position that caused it."""

    position: int
    message: _Body | None
    cut: Cut | None = None


class Saved(NamedTuple):
    """What a stage resumes from. None starts that part empty."""

    inlet: bytes | None = None
    fold: bytes | None = None
    states: bytes | None = None


class Leap(NamedTuple):
    """One event moved the clock past several target times that had no SCED case of their own."""

    position: int
    since: datetime
    to: datetime
    stale_intervals: int


class _Stage:
    name: Stage

    def __init__(self, setup: Setup, partition: int, outbox: Outbox) -> None:
        self._setup, self._partition, self._outbox = setup, partition, outbox
        # These three grow until their reader clears them. A refusal of None is a dead letter.
        self.snapshot_writes: list[Write] = []
        self.refusals: Counter[str | None] = Counter()
        self.leaps: list[Leap] = []

    def _publish(
        self, outputs: Outputs[Any], position: int, senders_for: Callable[[str], Iterable[str]]
    ) -> None:
        for table, records in outputs.records.items():
            self._outbox.add_records(table, records, senders_for)
        for decision in outputs.records.get("decisions", ()):
            if isinstance(decision, Decision) and not decision.accepted:
                self.refusals.update({reason.code for reason in decision.reasons})
        for messages in outputs.rounds:
            for partition, message in messages.items():
                self._outbox.pass_on(partition, _pack(Envelope(position, message)))

    def _save_at(self, cut: Cut, snapshot: Snapshot, next_partitions: int) -> None:
        write = snapshot_write(self._setup.topics, cut, self.name, self._partition, snapshot)
        self.snapshot_writes.append(write)
        for partition in range(next_partitions):
            self._outbox.pass_on(partition, _pack(Envelope(cut.position, None, cut)))


class RouteStage(_Stage):
    """From the journal to the shards."""

    name = "route"

    def __init__(self, setup: Setup, partition: int, outbox: Outbox, saved: Saved) -> None:
        super().__init__(setup, partition, outbox)
        self.inlet = Intake(setup.clock, setup.skipped, saved.inlet)
        self.fold = self._router(saved.fold)

    def saved(self) -> Saved:
        return Saved(self.inlet.snapshot(), self.fold.snapshot())

    def take(
        self, offset: int, value: bytes | None, appended_ms: int, header: bytes | None
    ) -> None:
        at_position(offset, self._take, offset, value, appended_ms, header)

    def cut(self, position: int, appended_ms: int, before: IntakeState | None = None) -> None:
        """Has every partition save its state from before the message at `position`."""
        state = before or self.inlet.state
        first_day = day_at(state.clock) + DAY if state.clock else date.min
        snapshot = Snapshot(self.fold.snapshot(), _pack(state))
        self._save_at(Cut(position, first_day, appended_ms), snapshot, self._setup.shards)

    def _take(
        self, offset: int, value: bytes | None, appended_ms: int, header: bytes | None
    ) -> None:
        before = self.inlet.state
        taken = self.inlet.take(offset, value, appended_ms, header)
        after = self.inlet.state
        if after.advance != before.advance:
            self.fold = self._router(self.fold.snapshot())
        if before.clock and after.clock and day_at(before.clock) != day_at(after.clock):
            self.cut(offset, appended_ms, before)
        for reply in self.inlet.replies:
            self._outbox.add_reply(reply)
        for each in taken:
            if isinstance(each, DeadLetter):
                self._outbox.add_dead_letter(each)
                self.refusals[None] += 1
            else:
                self._step(each, offset)

    def _step(self, event: Event, position: int) -> None:
        since = self.fold.clock
        self._publish(self.fold.step(event), position, no_senders)
        stale = sum(case.target != target for target, case in self.fold.chosen.items())
        if since and stale > 1:
            self.leaps.append(Leap(position, since, event.receipt, stale))

    def _router(self, snapshot: bytes | None) -> Router:
        setup, switched = self._setup, self.inlet.state.advance
        advance = setup.advance if switched is None else switched
        return Router(setup.rules, setup.shards, snapshot, TABLES if advance else DEFAULT_TABLES)


class ResourcesStage(_Stage):
    """One shard of the fleet. The route stage decides whether there are advance prices."""

    name = "resources"

    def __init__(self, setup: Setup, partition: int, outbox: Outbox, saved: Saved) -> None:
        super().__init__(setup, partition, outbox)
        self.inlet = Receiver(Envelope[ShardInput], saved.inlet)
        self.fold = Shard(setup.rules, setup.shards, saved.fold, TABLES)
        self.states = ResourceStates(self.fold, outbox, saved.states)
        if saved.states is None:
            self.states.publish_changes(self.fold.names)

    def saved(self) -> Saved:
        return Saved(self.inlet.snapshot(), self.fold.snapshot(), self.states.snapshot())

    def take(self, offset: int, value: bytes | None, *_: object) -> None:
        for envelope in self.inlet.take(offset, value):
            if envelope.cut:
                self._save_at(envelope.cut, Snapshot(self.fold.snapshot()), next_partitions=1)
            else:
                at_position(envelope.position, self._step, envelope.message, envelope.position)

    def _step(self, message: ShardInput, position: int) -> None:
        self._publish(self.fold.step(message), position, self.fold.senders_for)
        self.states.publish_changes(self.fold.changed)


class PriceStage(_Stage):
    """Joins the shards' reports, and prices each target time."""

    name = "price"

    def __init__(self, setup: Setup, partition: int, outbox: Outbox, saved: Saved) -> None:
        super().__init__(setup, partition, outbox)
        self.inlet = Receiver(Envelope[Report], saved.inlet, senders=setup.shards)
        self.fold = Pricer(setup.rules, setup.shards, saved.fold, TABLES)

    def saved(self) -> Saved:
        return Saved(self.inlet.snapshot(), self.fold.snapshot())

    def take(self, offset: int, value: bytes | None, *_: object) -> None:
        for index, envelope in enumerate(self.inlet.take(offset, value)):
            if envelope.cut is None:
                at_position(envelope.position, self._step, envelope.message, envelope.position)
            elif index % self._setup.shards == 0:  # Every shard passes the same cut on.
                self._save_at(envelope.cut, Snapshot(self.fold.snapshot()), next_partitions=0)

    def _step(self, report: Report, position: int) -> None:
        self._publish(self.fold.step(report), position, self.fold.senders_for)
