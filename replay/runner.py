"""Replays events through the folds."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing

from offerstream.events import Event
from offerstream.market import Rulebook
from offerstream.market.folds.chain import Chain, Rows
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.messages import ShardInput
from offerstream.market.folds.route import Router
from offerstream.replay.ahead import ahead
from offerstream.replay.logs import LogPath, Progress, read_logs
from offerstream.replay.pooled import PooledPricer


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
        for routed, fractions in steps:
            yield from chain.carry(routed)
            for done in fractions:
                progress(done)


def _routed(
    paths: Sequence[LogPath], router: Router
) -> Iterator[tuple[Outputs[ShardInput], tuple[float, ...]]]:
    """Each step's outputs, with the progress that reading has reported since the last."""
    fractions: list[float] = []
    for event in read_logs(paths, fractions.append):
        yield router.step(event), tuple(fractions)
        fractions.clear()
    yield router.finish(), ()
