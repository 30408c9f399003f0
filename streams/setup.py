"""What, besides the journal, decides the records: the rulebook, the clock and the shard count.

It is stored beside the journal, so that every worker, `export` and `verify` use the same.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import msgspec

from offerstream.events import InputError
from offerstream.market import Rulebook
from offerstream.market.rules.loading import fingerprint, stored_rulebook
from offerstream.streams.topics import StateTopics

Clock: TypeAlias = Literal["wall", "event"]

# Covers the stored setup, the checkpoints with the folds' snapshots, and the stages' messages.
STATE_FORMAT = 1
DEFAULT_SHARDS = 4
REBUILD = "stop the workers and run `offerstream rebuild`"


class StateError(InputError):
    """What the broker holds does not let a worker go on. The message says what to do."""


class StoredSetup(msgspec.Struct, frozen=True, kw_only=True):
    """One record of the setup topic. `ready` is false while its epoch is being rebuilt."""

    format: int
    epoch: int
    ready: bool
    clock: Clock
    shards: int
    skipped: tuple[int, ...]
    rules_name: str
    fingerprint: str
    rules: msgspec.Raw

    def rulebook(self) -> Rulebook:
        try:
            return stored_rulebook(bytes(self.rules))
        except msgspec.DecodeError as error:
            raise StateError(
                f"the stored rulebook, {self.rules_name}, is of another release ({error}): "
                "name one with --rules"
            ) from None

    def topics(self, prefix: str) -> StateTopics:
        return StateTopics(prefix, self.epoch, self.shards)


@dataclass(frozen=True, kw_only=True)
class Setup:
    """`skipped` holds the journal positions that an operator has set aside."""

    prefix: str
    rules: Rulebook
    clock: Clock
    shards: int
    epoch: int = 1
    skipped: tuple[int, ...] = ()

    @cached_property
    def topics(self) -> StateTopics:
        return StateTopics(self.prefix, self.epoch, self.shards)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.rules)

    def encode(self, *, ready: bool = True) -> bytes:
        stored = StoredSetup(
            format=STATE_FORMAT,
            epoch=self.epoch,
            ready=ready,
            clock=self.clock,
            shards=self.shards,
            skipped=self.skipped,
            rules_name=self.rules.name,
            fingerprint=self.fingerprint,
            rules=msgspec.Raw(msgspec.json.encode(self.rules)),
        )
        return msgspec.json.encode(stored)


def setup_in_force(values: Iterable[bytes]) -> StoredSetup | None:
    """The first record of the latest epoch, so that workers that start together agree."""
    try:
        stored = [msgspec.json.decode(value, type=StoredSetup) for value in values]
    except msgspec.DecodeError as error:
        raise StateError(f"the setup topic holds a record that is no setup: {error}") from None
    return max(stored, key=lambda each: (each.epoch, each.ready), default=None)


def check_format(found: int) -> None:
    if found != STATE_FORMAT:
        raise StateError(
            f"the stored state has format version {found}, and this release reads version "
            f"{STATE_FORMAT}: use the release that wrote it, or {REBUILD}"
        )


def adopt(
    stored: StoredSetup, prefix: str, rules: Rulebook, clock: Clock, shards: int | None
) -> Setup:
    """The setup for a worker that was given these options. Refuses one that does not match."""
    check_format(stored.format)
    if not stored.ready:
        raise StateError(
            "a rebuild has not finished: wait for it, or run `offerstream rebuild` again"
        )
    mine = fingerprint(rules)
    comparisons = [
        ("rules", stored.fingerprint != mine, f"{stored.rules_name} ({stored.fingerprint})"),
        ("clock", stored.clock != clock, stored.clock),
        ("shards", shards not in (None, stored.shards), stored.shards),
    ]
    given = {"rules": f"{rules.name} ({mine})", "clock": clock, "shards": shards}
    for option, differs, theirs in comparisons:
        if differs:
            raise StateError(
                f"the state of `{prefix}` was built with --{option} {theirs}, and this worker has "
                f"{given[option]}: give it the same, or another --prefix, or {REBUILD} with the "
                f"new --{option}"
            )
    return Setup(
        prefix=prefix,
        rules=rules,
        clock=clock,
        shards=stored.shards,
        epoch=stored.epoch,
        skipped=stored.skipped,
    )
