"""The part of `rebuild` that folds the journal. It writes nothing to the broker."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from operator import attrgetter
from pickle import dump, load
from typing import IO

from offerstream.events import InputError
from offerstream.streams.broker.cluster import Cluster
from offerstream.streams.journal.ledger import Ledger
from offerstream.streams.journal.reading import Progress, journal_messages
from offerstream.streams.journal.verify import expect
from offerstream.streams.setup import AdvanceSwitch, Setup, StateError
from offerstream.streams.stages.cuts import MarketSnapshot
from offerstream.streams.stages.pipeline import Pipeline
from offerstream.streams.stages.provenance import (
    AdvanceSwitched,
    decode_provenance,
    provenance_header,
)
from offerstream.streams.topics import Write


class Refold:
    """The records go to the ledger, and the snapshots to a temporary file."""

    def __init__(
        self,
        setup: Setup,
        start: MarketSnapshot | None,
        existing: Mapping[str, int],
        ledger: Ledger,
        file: IO[bytes],
    ) -> None:
        self.setup, self.pipeline = setup, Pipeline(setup, snapshot=start)
        self._existing, self._ledger, self._file = existing, ledger, file
        self._ahead = setup.last_upgrade  # Until then, an earlier release published the records.

    async def fold_journal(self, cluster: Cluster, progress: Progress, skip: Iterable[int]) -> None:
        unmet = set(skip)
        async for message in journal_messages(cluster, progress, self.pipeline.position):
            unmet.discard(position := message.offset)
            if self._ahead and position >= self._ahead.position:
                self._cut_at_upgrade()
            header = provenance_header(message.headers)
            try:
                writes = list(
                    self.pipeline.take(position, message.value, message.timestamp, header)
                )
            except Exception as error:
                raise StateError(
                    f"the journal's message at position {position} cannot be processed "
                    f"({error!r}), which is a bug in offerstream. To set the message aside, "
                    f"run `offerstream rebuild --skip={position}`"
                ) from error
            if isinstance(source := decode_provenance(header), AdvanceSwitched):
                self._note(AdvanceSwitch(position, source.on))
            if not self._ahead:
                self._keep(writes)
        self._cut_at_upgrade()
        if unmet:
            raise InputError(f"--skip {min(unmet)}: the journal has no message at that position")

    def snapshots(self) -> Iterator[Write]:
        end = self._file.tell()
        self._file.seek(0)
        while self._file.tell() < end:
            yield load(self._file)

    def _note(self, switch: AdvanceSwitch) -> None:
        """The journal has every switch, even if the setup that listed them was lost."""
        known = {*self.setup.advance_switches, switch}
        self.setup = replace(
            self.setup, advance_switches=tuple(sorted(known, key=attrgetter("position")))
        )

    def _cut_at_upgrade(self) -> None:
        if point := self._ahead:
            self._ahead = None
            self._keep(list(self.pipeline.cut(point.position, point.at_ms)))

    def _keep(self, writes: list[Write]) -> None:
        expect(self._ledger, self.setup.prefix, self._existing, writes)
        for write in writes:
            if write.topic == self.setup.topics.snapshots:
                dump(write, self._file)
