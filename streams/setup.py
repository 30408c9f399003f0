"""The setup: everything besides the journal that decides the records.

It is stored beside the journal, so that every worker, `export` and `verify` use the same one.
"""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal, TypeAlias

import msgspec
from msgspec.structs import replace

from offerstream.events import InputError
from offerstream.market import Rulebook
from offerstream.market.rules.loading import fingerprint, stored_rulebook
from offerstream.streams.topics import StateTopics

Clock: TypeAlias = Literal["wall", "event"]

# Covers the stored setup, the checkpoints with the folds' snapshots, and the stages' messages.
STATE_FORMAT = 2
UPGRADABLE_FORMAT = 1
DEFAULT_SHARDS = 4
REBUILD = "stop the workers and run `offerstream rebuild`"


class StateError(InputError):
    """What the broker holds does not let a worker go on. The message says what to do."""


class Upgrade(msgspec.Struct, frozen=True, kw_only=True):
    """The journal before `position` was folded, at least in part, by an earlier release."""

    position: int
    at: datetime
    from_format: int
    # The end offset of each result topic when the upgrade began.
    ends: dict[str, int]

    @property
    def at_ms(self) -> int:
        return round(self.at.timestamp() * 1000)


class AdvanceSwitch(msgspec.Struct, frozen=True):
    position: int
    on: bool


class StoredSetup(msgspec.Struct, frozen=True, kw_only=True):
    """One record of the setup topic. `ready` is false while its epoch is being built."""

    format: int
    epoch: int
    ready: bool
    clock: Clock
    shards: int
    skipped: tuple[int, ...]
    rules_name: str
    fingerprint: str
    rules: msgspec.Raw
    advance: bool = False
    advance_switches: tuple[AdvanceSwitch, ...] = ()
    upgrades: tuple[Upgrade, ...] = ()
    # Set while an upgrade builds this epoch. Unlike a rebuild, any worker can finish that.
    upgrading: bool = False

    @property
    def advance_now(self) -> bool:
        return self.advance_switches[-1].on if self.advance_switches else self.advance

    def rulebook(self) -> Rulebook:
        try:
            return stored_rulebook(bytes(self.rules))
        except msgspec.DecodeError as error:
            raise StateError(
                f"the stored rulebook, {self.rules_name}, is from another release ({error}): "
                "name one with --rules"
            ) from None

    def topics(self, prefix: str) -> StateTopics:
        return StateTopics(prefix, self.epoch, self.shards)

    def setup(self, prefix: str, rules: Rulebook | None = None) -> "Setup":
        return Setup(
            prefix=prefix,
            rules=rules or self.rulebook(),
            clock=self.clock,
            shards=self.shards,
            epoch=self.epoch,
            skipped=self.skipped,
            advance=self.advance,
            advance_switches=self.advance_switches,
            upgrades=self.upgrades,
        )


@dataclass(frozen=True, kw_only=True)
class Setup:
    prefix: str
    rules: Rulebook
    clock: Clock
    shards: int
    epoch: int = 1
    skipped: tuple[int, ...] = ()  # Journal positions that an operator has set aside.
    advance: bool = False  # Whether advance prices are on, until the journal switches them.
    advance_switches: tuple[AdvanceSwitch, ...] = ()
    upgrades: tuple[Upgrade, ...] = ()

    @cached_property
    def topics(self) -> StateTopics:
        return StateTopics(self.prefix, self.epoch, self.shards)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.rules)

    @property
    def last_upgrade(self) -> Upgrade | None:
        return self.upgrades[-1] if self.upgrades else None

    def encode(self, *, ready: bool = True, upgrading: bool = False) -> bytes:
        return msgspec.json.encode(replace(self.stored(), ready=ready, upgrading=upgrading))

    def stored(self) -> StoredSetup:
        return StoredSetup(
            format=STATE_FORMAT,
            epoch=self.epoch,
            ready=True,
            clock=self.clock,
            shards=self.shards,
            skipped=self.skipped,
            rules_name=self.rules.name,
            fingerprint=self.fingerprint,
            rules=msgspec.Raw(msgspec.json.encode(self.rules)),
            advance=self.advance,
            advance_switches=self.advance_switches,
            upgrades=self.upgrades,
        )


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """A worker's options. None means as stored. `rules_source` is the text after `--rules`."""

    rules: Rulebook
    clock: Clock
    shards: int | None = None
    advance: bool | None = None
    rules_source: str | None = None


def setup_in_force(values: Iterable[bytes]) -> StoredSetup | None:
    """The first record of the latest epoch, so that workers that start together agree."""
    try:
        stored = [msgspec.json.decode(value, type=StoredSetup) for value in values]
    except msgspec.DecodeError as error:
        raise StateError(f"the setup topic holds a record that is not a setup: {error}") from None
    return max(stored, key=lambda s: (s.epoch, s.ready, len(s.advance_switches)), default=None)


def check_format(found: int, readable: int = STATE_FORMAT) -> None:
    if found != readable:
        raise StateError(
            f"the stored state has format version {found}, and this release expects version "
            f"{readable}: use the release that wrote it, or {REBUILD}"
        )


def adopt(stored: StoredSetup, prefix: str, wanted: Wanted) -> Setup:
    """The setup for a worker with these options. Raises `StateError` if they do not match."""
    if stored.format != UPGRADABLE_FORMAT:
        check_format(stored.format)
    if not stored.ready and not stored.upgrading:
        raise StateError(
            "a rebuild has not finished: wait for it, or run `offerstream rebuild` again"
        )
    rules, given = wanted.rules, shlex.quote(wanted.rules_source or wanted.rules.name)
    if not _has_rules(stored, rules):
        theirs = f"{stored.rules_name} ({stored.fingerprint})"
        raise _mismatch(prefix, "rules", theirs, f"{rules.name} ({fingerprint(rules)})", given)
    if wanted.clock != stored.clock:
        raise _mismatch(prefix, "clock", stored.clock, wanted.clock, wanted.clock)
    if wanted.shards not in (None, stored.shards):
        raise _mismatch(prefix, "shards", stored.shards, wanted.shards, wanted.shards)
    return stored.setup(prefix, rules)


def _has_rules(stored: StoredSetup, rules: Rulebook) -> bool:
    if stored.format == STATE_FORMAT:
        return stored.fingerprint == fingerprint(rules)
    # The earlier release had fewer keys, and may have cited other sections for the same values.
    theirs = stored.rulebook()
    return fingerprint(replace(theirs, sections=rules.sections)) == fingerprint(rules)


def _mismatch(prefix: str, option: str, theirs: object, mine: object, typed: object) -> StateError:
    return StateError(
        f"the state of `{prefix}` was built with --{option} {theirs}, and this worker has {mine}. "
        "Give the worker the same value or another --prefix. To change the market, stop the "
        f"workers and run `offerstream rebuild --{option}={typed}`"
    )
