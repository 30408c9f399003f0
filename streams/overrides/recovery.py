"""Faust's table recovery, with the input resumed last.

Faust resumes the input partitions, then seeks, then clears the agents' queues. Whatever was fetched
after the seek is cleared away with them, and is never fetched again.
"""

from collections import Counter
from typing import Any, cast

from faust.tables import TableManager
from faust.tables.recovery import Recovery
from faust.types import TP

from offerstream.streams.overrides.consumer import CheckpointConsumer


class OrderedRecovery(Recovery):
    async def on_recovery_completed(self, generation_id: int = 0) -> None:
        app: Any = self.app
        consumer = cast(CheckpointConsumer, app.consumer)
        rebalances = app.rebalancing_count
        self._set_recovery_ended()
        await consumer.halt()
        for table in self.tables.values():
            await table.on_recovery_completed(self.actives_for_table[table], set())
        if app.consumer_generation_id != generation_id:
            return
        await consumer.perform_seek()
        if (app.consumer_generation_id, app.rebalancing_count) != (generation_id, rebalances):
            return
        app.flow_control.resume()  # This is what clears the queues.
        consumer.resume_partitions(consumer.inputs())
        consumer.resume_flow()
        self.completed.set()
        self.tables.on_actives_ready()
        self.tables.on_standbys_ready()
        app.on_rebalance_end()
        await app._fetcher.maybe_start()

    async def _seek_offsets(
        self, consumer: Any, tps: set[TP], offsets: Counter[TP], title: str
    ) -> None:
        # The changelogs have the same fault: a fetch from before the rebalance would lose parts.
        await consumer.halt()
        await consumer.seek_wait({each: offsets[each] + 1 for each in tps})


class OrderedTableManager(TableManager):
    async def on_start(self) -> None:
        # Faust first sleeps for a second, in case more tables are declared. Ours all exist by now.
        await self._update_channels()
        await self.recovery.start()

    @property
    def recovery(self) -> Recovery:
        if self._recovery is None:
            self._recovery = OrderedRecovery(self.app, self, beacon=self.beacon, loop=self.loop)
        return self._recovery
