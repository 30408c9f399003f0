"""Replays logs through the folds, in one process."""

from collections.abc import Iterable, Iterator

from offerstream.events import Event
from offerstream.market import Rulebook
from offerstream.market.folds.chain import Chain, Rows


def replay_events(events: Iterable[Event], rules: Rulebook, shards: int = 1) -> Iterator[Rows]:
    """Every table's rows, as they come. The events are in order of receipt."""
    chain = Chain(rules, shards)
    for event in events:
        yield from chain.step(event)
    yield from chain.finish()
