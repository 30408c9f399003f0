"""The three folds, joined in one process."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import TypeAlias

from offerstream.events import Event, Record
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.messages import ShardInput
from offerstream.market.folds.price import Pricer
from offerstream.market.folds.route import Router
from offerstream.market.folds.shard import Shard
from offerstream.market.rules.rulebook import Rulebook

# A table's name, and its next rows.
Rows: TypeAlias = tuple[str, Sequence[Record]]


class Chain:
    """Neither the rows nor their order depends on the number of shards."""

    def __init__(self, rules: Rulebook, shards: int = 1) -> None:
        self.router = Router(rules, shards)
        self.shards = [Shard(rules, shards) for _ in range(shards)]
        self.pricer = Pricer(rules, shards)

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
