"""One resource's state at the market's present time."""

from datetime import datetime

from offerstream.analysis.past import advance, shard_holding
from offerstream.analysis.resource_names import unknown_resource
from offerstream.market.calendar import show_time
from offerstream.market.resource_view import ResourceView
from offerstream.replay.playback import Playback


def resource_state(playback: Playback, name: str, at: datetime | None) -> ResourceView:
    """With `at`, it first moves the playback's clock to that time."""
    if at:
        advance(playback, at)
    chain, now = playback.chain, playback.chain.router.clock
    if now is None or (view := shard_holding(chain, name).describe(name, now)) is None:
        raise unknown_resource(chain, name, f"at {show_time(now)}" if now else "yet")
    return view
