"""Replays events through the folds."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing

from offerstream.events import Event
from offerstream.market import Rulebook
from offerstream.market.folds.chain import Chain, Rows
from offerstream.replay.pooled import PooledPricer


def replay_events(
    events: Iterable[Event], rules: Rulebook, shards: int = 1, jobs: int = 1
) -> Iterator[Rows]:
    """Every table's rows, as they come. The events are in order of receipt."""
    chain = Chain(rules, shards)
    with ExitStack() as stack:
        if jobs > 1:
            chain.pricer = stack.enter_context(closing(PooledPricer(rules, shards, jobs)))
        for event in events:
            yield from chain.step(event)
        yield from chain.finish()
