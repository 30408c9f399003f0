"""The three folds, joined in one process."""

from collections.abc import Collection, Iterator
from operator import attrgetter

from msgspec import msgpack

from offerstream.events import Event
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market.folds.fold import Outputs, Rows
from offerstream.market.folds.messages import ShardInput
from offerstream.market.folds.price import Pricer
from offerstream.market.folds.route import Router
from offerstream.market.folds.shard import Shard
from offerstream.market.rules.rulebook import Rulebook


class Chain:
    """Neither the rows nor their order depends on the number of shards."""

    def __init__(
        self,
        rules: Rulebook,
        shards: int = 1,
        snapshot: bytes | None = None,
        tables: Collection[str] = DEFAULT_TABLES,
    ) -> None:
        """The folds skip work that none of `tables` needs, but may give rows of other tables."""
        saved: list[bytes | None] = msgpack.decode(snapshot) if snapshot else [None] * (shards + 2)
        self.router = Router(rules, shards, saved[0], tables)
        self.shards = [Shard(rules, shards, each, tables) for each in saved[1:-1]]
        self.pricer = Pricer(rules, shards, saved[-1], tables)

    def snapshot(self) -> bytes:
        """The whole state, between steps. It can go on with the same shards and tables or fewer
        tables."""
        shards = [shard.snapshot() for shard in self.shards]
        return msgpack.encode([self.router.snapshot(), *shards, self.pricer.snapshot()])

    def step(self, event: Event) -> Iterator[Rows]:
        """The work is done as the rows are taken: take them all before the next step."""
        return self.carry(self.router.step(event))

    def finish(self) -> Iterator[Rows]:
        return self.carry(self.router.finish())

    def carry(self, routed: Outputs[ShardInput]) -> Iterator[Rows]:
        """Takes what the first fold gave through the other two."""
        for messages in routed.rounds:
            answers = [self.shards[shard].step(message) for shard, message in messages.items()]
            if len(answers) == 1:
                yield from answers[0].records.items()
            else:
                for table in sorted({table for each in answers for table in each.records}):
                    rows = [row for each in answers for row in each.records.get(table, ())]
                    yield table, sorted(rows, key=attrgetter("resource"))
            for answer in answers:
                for reports in answer.rounds:
                    yield from self.pricer.step(reports[0]).records.items()
        yield from routed.records.items()
