"""The three folds in one process, stepped so that questions can be asked between markers."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import cast

from msgspec import Struct, msgpack

from offerstream.events import Decision, Event, Interval, Record
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market import Rulebook
from offerstream.market.calendar import day_at
from offerstream.market.folds.chain import Chain
from offerstream.market.folds.fold import Outputs, Rows
from offerstream.market.folds.messages import Delivered, ShardInput
from offerstream.replay.paper_trail import PaperTrail


class _Saved(Struct):
    folds: bytes
    trail: PaperTrail


class Playback:
    """While the rows of a target time are being taken, the resources stand at that time."""

    def __init__(self, chain: Chain, trail: PaperTrail | None = None) -> None:
        self.chain, self.trail = chain, trail or PaperTrail()
        # All the rows of the marker whose rows are being taken, by table.
        self.latest: dict[str, Sequence[Record]] = {}
        self._day: date | None = None

    @classmethod
    def restored(
        cls,
        rules: Rulebook,
        snapshot: bytes | None = None,
        shards: int = 1,
        tables: Collection[str] = DEFAULT_TABLES,
    ) -> "Playback":
        """Without a snapshot, it starts with an empty market."""
        if snapshot is None:
            return cls(Chain(rules, shards, tables=tables))
        saved = msgpack.decode(snapshot, type=_Saved)
        return cls(Chain(rules, shards, saved.folds, tables), saved.trail)

    def snapshot(self) -> bytes:
        return msgpack.encode(_Saved(self.chain.snapshot(), self.trail))

    def step(self, event: Event) -> Iterator[Rows]:
        """The work is done as the rows are taken. Take them all before the next step."""
        return self._carry(self.chain.router.step(event), event)

    def finish(self) -> Iterator[Rows]:
        """The log has ended: prices the approved targets that remain, and closes open hours."""
        return self._carry(self.chain.router.finish(), None)

    def _carry(self, routed: Outputs[ShardInput], event: Event | None) -> Iterator[Rows]:
        for messages in routed.rounds:
            batches = list(self.chain.carry(Outputs(rounds=[messages])))
            self.latest = dict(batches)
            if intervals := self.latest.get("intervals"):
                self.trail.last_priced = cast(Interval, intervals[-1]).target
            if isinstance(message := next(iter(messages.values()), None), Delivered):
                self.trail.note(message.event, message.now, _decision_in(self.latest))
            yield from batches
        if event and (decision := _decision_in(routed.records)):
            self.trail.note(event, decision.received, decision)
        if (clock := self.chain.router.clock) and day_at(clock) != self._day:
            self._day = day_at(clock)
            self.trail.forget_before(self._day)
        yield from routed.records.items()


def _decision_in(tables: dict[str, Sequence[Record]]) -> Decision | None:
    return cast(Decision, rows[0]) if (rows := tables.get("decisions")) else None
