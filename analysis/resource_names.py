"""The error for a resource that the market does not know."""

from difflib import get_close_matches

from offerstream.events import InputError
from offerstream.market.folds.chain import Chain


def unknown_resource(chain: Chain, name: str, when: str) -> InputError:
    known = {each.casefold(): each for shard in chain.shards for each in shard.names}
    close = [repr(known[each]) for each in get_close_matches(name.casefold(), known)]
    hint = f"; the nearest names are {', '.join(close)}" if close else ""
    return InputError(f"the market has no resource {name!r} {when}{hint}")
