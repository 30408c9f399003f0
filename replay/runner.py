"""Replays events through the folds."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from msgspec import msgpack

from offerstream.events import Event, Record
from offerstream.market import Rulebook
from offerstream.market.folds.chain import Chain, Rows
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.messages import ShardInput
from offerstream.market.folds.route import Router
from offerstream.replay.logs import LogPath, Progress, read_logs
from offerstream.replay.prefetch import ahead
from offerstream.replay.pricing_pool import PooledPricer

_rounds = msgpack.Decoder(list[dict[int, ShardInput]])


class _Step(NamedTuple):
    """What the first fold gave for one event."""

    records: dict[str, Sequence[Record]]
    # Encoded as between live stages, which is quicker than pickling.
    rounds: bytes
    # The progress that reading has reported since the last step.
    fractions: tuple[float, ...]


def replay_events(events: Iterable[Event], rules: Rulebook, shards: int = 1) -> Iterator[Rows]:
    """Every table's rows, as they come. The events are in order of receipt."""
    chain = Chain(rules, shards)
    for event in events:
        yield from chain.step(event)
    yield from chain.finish()


def replay_logs(
    paths: Sequence[LogPath], rules: Rulebook, shards: int, jobs: int, progress: Progress
) -> Iterator[Rows]:
    """With more than one job, other processes read and route, and solve the pricing runs."""
    if jobs == 1:
        yield from replay_events(read_logs(paths, progress), rules, shards)
        return
    chain = Chain(rules, shards)
    with (
        closing(PooledPricer(rules, shards, jobs)) as chain.pricer,
        closing(ahead(_routed(paths, chain.router))) as steps,
    ):
        for step in steps:
            yield from chain.carry(Outputs(step.records, _rounds.decode(step.rounds)))
            for done in step.fractions:
                progress(done)


def _routed(paths: Sequence[LogPath], router: Router) -> Iterator[_Step]:
    fractions: list[float] = []
    for event in read_logs(paths, fractions.append):
        out = router.step(event)
        yield _Step(out.records, msgpack.encode(out.rounds), tuple(fractions))
        fractions.clear()
    out = router.finish()
    yield _Step(out.records, msgpack.encode(out.rounds), ())
