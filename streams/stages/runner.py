"""Runs one partition of one stage: which input to fold, what to write, and in which order.

It does no I/O. The Faust agents, `rebuild`, `verify` and the fault simulation all drive this code.
"""

import zlib
from collections.abc import Mapping

from offerstream.streams.setup import REBUILD, STATE_FORMAT, Setup, StateError
from offerstream.streams.stages import checkpoints
from offerstream.streams.stages.cuts import MarketSnapshot
from offerstream.streams.stages.outbox import Outbox
from offerstream.streams.stages.stages import PriceStage, ResourcesStage, RouteStage, Saved
from offerstream.streams.topics import Message, Stage, Write

_STAGES: dict[Stage, type[RouteStage | ResourcesStage | PriceStage]] = {
    "route": RouteStage,
    "resources": ResourcesStage,
    "price": PriceStage,
}


class SkippedInputError(RuntimeError):
    """The client library passed over messages that the broker has. A restart reads them."""


class StageRunner:
    """Resumes from `stored`, its keys in the checkpoint topic, or else starts from `snapshot`.

    If `take` raises, the state is in doubt, and the runner must not be used again.
    """

    def __init__(
        self,
        setup: Setup,
        stage: Stage,
        partition: int,
        stored: Mapping[bytes, bytes],
        snapshot: MarketSnapshot | None = None,
    ) -> None:
        self.setup, self.stage, self.partition = setup, stage, partition
        self.name = f"{stage}[{partition}]"
        self.offset, self._last_crc, saved = 0, None, Saved()
        try:
            if checkpoint := checkpoints.load(stored, setup):
                self.offset, self._last_crc = checkpoint.offset, checkpoint.last_crc
                saved = Saved(checkpoint.inlet, checkpoint.fold, checkpoint.states)
            elif snapshot:
                own = snapshot.partitions[stage, partition]
                self.offset = snapshot.cut.position if stage == "route" else 0
                saved = Saved(own.intake, own.fold)
            author = f"{setup.epoch}.{stage}.{partition}"
            self._outbox = Outbox(setup.prefix, author, checkpoint.sent if checkpoint else None)
            self.work = _STAGES[stage](setup, partition, self._outbox, saved)
        except StateError:
            raise
        except ValueError as error:
            raise StateError(f"a checkpoint cannot be read ({error}): {REBUILD}") from None
        self.inlet = self.work.inlet
        self.saved_offset = self.offset
        self.stored_keys = set(stored)

    @property
    def fold(self) -> object:
        return self.work.fold

    @property
    def unsent_bytes(self) -> int:
        return self._outbox.unsent_bytes

    @property
    def resume_offset(self) -> int:
        """Where to read from. The journal's last message is read again, to check it is the same."""
        return self.offset - 1 if self.stage == "route" and self.offset else self.offset

    def take(
        self,
        offset: int,
        value: bytes | None,
        appended_ms: int,
        since: int | None = None,
        header: bytes | None = None,
    ) -> None:
        """Folds one input message. The topic has nothing to read from `since` up to `offset`."""
        crc = zlib.crc32(value or b"")
        if offset == self.offset - 1 and self._last_crc not in (None, crc):
            raise StateError(
                f"position {offset} of {self.setup.topics.source(self.stage)} is not the message "
                f"that was read before, so the topic was replaced or has lost data: {REBUILD}"
            )
        if offset < self.offset:
            return
        if (offset if since is None else since) > self.offset:
            raise SkippedInputError(
                f"{self.name} needs offset {self.offset} and was given {offset}"
            )
        self.work.take(offset, value, appended_ms, header)
        self.offset, self._last_crc = offset + 1, crc

    def flush(self, *, save: bool) -> list[list[Write]]:
        """What to write, in steps. The broker must acknowledge each step before the next is sent.

        The guarantees rest on that order: a checkpoint never gets ahead of the outputs, and an old
        one is deleted only when the new one is safe. More input may be taken meanwhile.
        """
        next_stage = self.setup.topics.source("resources" if self.stage == "route" else "price")
        outputs = self._outbox.take_writes(next_stage, self.partition)
        steps = [outputs, self.work.snapshot_writes]
        self.work.snapshot_writes = []
        if save:
            steps += self._checkpoint_steps()
        return [step for step in steps if step]

    def _checkpoint_steps(self) -> list[list[Write]]:
        saved = self.work.saved()
        checkpoint = checkpoints.Checkpoint(
            format=STATE_FORMAT,
            fingerprint=self.setup.fingerprint,
            shards=self.setup.shards,
            offset=self.offset,
            last_crc=self._last_crc,
            sent=dict(self._outbox.sent),
            inlet=saved.inlet or b"",
            fold=saved.fold or b"",
            states=saved.states or b"",
        )
        new = checkpoints.encode(checkpoint, self.partition)
        old = sorted(key for key in self.stored_keys if checkpoints.offset_of(key) < self.offset)
        self.stored_keys = self.stored_keys.difference(old).union(new)
        self.saved_offset = self.offset
        topic = self.setup.topics.checkpoints(self.stage)
        steps: list[list[Message]] = [
            [(key, part, None) for key, part in new.items()],
            [(key, None, None) for key in old],
        ]
        return [[Write(topic, self.partition, messages)] for messages in steps if messages]
